import io

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kawah.processing.detection.continuity import join_segments
from kawah.processing.errors import InputError
from kawah.processing.formats.miniseed import decode_block, decode_record, encode_records
from kawah.processing.waveforms import Segment, StreamId

STREAM = StreamId("VG", "PAP", "00", "EHZ")
START_S = 1_700_000_000.123456


def segment_of(samples, rate_hz=100.0, stream=STREAM):
    return Segment(stream, START_S, rate_hz, np.asarray(samples))


def noise(count=3000):
    return np.random.default_rng(0).integers(-5000, 5000, count).astype(np.int32)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("rate_hz", [18.8, 75.19, 100.0])
@pytest.mark.parametrize(
    "samples",
    [noise(), np.int32([-(2**31), 2**31 - 1] * 200), noise() / 7, (noise() / 7).astype("f4")],
    ids=["steim", "full range", "double", "single"],
)
def test_records_give_back_what_went_in(samples, rate_hz, version):
    records = encode_records(segment_of(samples, rate_hz), 512, version)
    assert max(map(len, records)) <= 512
    (back,) = join_segments(map(decode_record, records))
    assert (back.stream, back.samples.dtype) == (STREAM, samples.dtype)
    assert back.start_s == pytest.approx(START_S, abs=1e-6)
    assert back.rate_hz == pytest.approx(rate_hz, rel=1e-7)
    assert np.array_equal(back.samples, samples)


def test_obspy_reads_our_records():
    (trace,) = obspy.read(io.BytesIO(b"".join(encode_records(segment_of(noise()), 256))))
    assert trace.id == "VG.PAP.00.EHZ"
    assert trace.stats.starttime.timestamp == pytest.approx(START_S, abs=1e-6)
    assert np.array_equal(trace.data, noise())


@pytest.mark.parametrize("channel", ["S Z", "Z", "SHZ"])
def test_old_channel_codes_keep_their_component(channel):
    written = io.BytesIO()
    obspy.Trace(noise(50), {"station": "A", "channel": channel}).write(written, "MSEED")
    segment = decode_record(written.getvalue())
    assert segment.stream.channel.replace(" ", "") == channel.replace(" ", "")
    assert decode_record(encode_records(segment)[0]).stream == segment.stream


def test_a_log_record_holds_no_samples():
    written = io.BytesIO()
    text = np.frombuffer(b"GPS locked", "S1")
    obspy.Trace(text, {"channel": "LOG"}).write(written, "MSEED", encoding="ASCII")
    assert decode_record(written.getvalue()) is None


def test_a_name_too_long_for_version_2_is_refused():
    segment = segment_of(noise(), stream=STREAM._replace(station="PAPANDAYAN"))
    with pytest.raises(InputError, match="PAPANDAYAN"):
        encode_records(segment, version=2)
    assert decode_record(encode_records(segment, version=3)[0]).stream == segment.stream


@pytest.mark.parametrize("record", [b"", b"x" * 512, encode_records(segment_of(noise()))[0][:300]])
def test_what_is_not_a_record_is_refused(record):
    with pytest.raises(InputError, match="miniSEED"):
        decode_record(record)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.sampled_from([2, 3]), st.integers(0, 100), st.integers(0, 255))
def test_any_damage_to_a_record_costs_that_record_alone(version, position, value):
    records = encode_records(segment_of(noise()), 512, version)
    sound = [decode_record(record) for record in records]
    records[3] = records[3][:position] + bytes([value]) + records[3][position + 1 :]
    segments = decode_block(b"".join(records)).segments
    for kept in sound[:3] + sound[4:]:
        parts = (each.between(kept.start_s, kept.end_s) for each in segments)
        assert any(np.array_equal(part.samples, kept.samples) for part in parts)
