import io

import numpy as np
import obspy
import pytest

from kawah.processing.formats.miniseed import decode_record
from kawah.service.ingest.integrity import IntegrityCheck
from tests.support.seedlink import noise


def obspy_records(encoding="STEIM2", byteorder=">"):
    written = io.BytesIO()
    trace = obspy.Trace(noise(1, 30).samples + 1, {"station": "A", "channel": "HHZ"})
    trace.write(written, "MSEED", reclen=512, encoding=encoding, byteorder=byteorder)
    return [bytearray(written.getvalue()[at : at + 512]) for at in range(0, written.tell(), 512)]


def damaged_ones(records):
    check = IntegrityCheck()
    verdicts = [check.is_damaged(each, decode_record(each)) for each in map(bytes, records)]
    return np.flatnonzero(verdicts).tolist()


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2"])
@pytest.mark.parametrize("byteorder", "<>")
def test_one_flipped_bit_among_the_samples_is_noticed(encoding, byteorder):
    records = obspy_records(encoding, byteorder)
    records[3][202] ^= 4
    assert damaged_ones(records) == [3]


@pytest.mark.parametrize("stated", [0, 999_999])
def test_a_digitiser_that_states_its_last_samples_wrongly_is_still_read(stated):
    records = obspy_records()
    for record in records:
        record[72:76] = stated.to_bytes(4)
    assert damaged_ones(records) == []


def test_plain_integers_are_not_judged():
    assert damaged_ones([*obspy_records(), *obspy_records("INT32")]) == []
