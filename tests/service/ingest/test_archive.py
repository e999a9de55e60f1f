import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kawah.processing.formats.miniseed import decode_record, encode_records
from kawah.processing.times import DAY_S
from kawah.processing.waveforms import Segment
from kawah.service.ingest.archive import Archive
from kawah.service.ingest.spans import Spans
from kawah.service.ingest.writer import ArchiveWriter
from tests.support.seedlink import T0, noise, stream

MIDNIGHT_S = math.ceil(T0 / DAY_S) * DAY_S - T0


def write(folder, *segments, record_length=512, version=2):
    """As a freshly started daemon would."""
    writer = ArchiveWriter(Archive(folder))
    for segment in segments:
        for record in encode_records(segment, record_length, version):
            whole = decode_record(record)
            for part in writer.new_parts(whole):
                writer.append(part, record if part is whole else None)


def files(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def read_by_obspy(folder):
    import obspy

    return obspy.Stream([trace for path in files(folder) for trace in obspy.read(path)]).sort()


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 20), st.integers(0, 20))))
def test_spans_agree_with_a_set_of_cells(changes):
    spans, cells = Spans(), set()
    for adding, start, end in changes:
        (spans.add if adding else spans.remove)(start, end)
        (cells.update if adding else cells.difference_update)(range(start, end))
    assert [cell for span in spans for cell in range(*span)] == sorted(cells)
    gaps = [cell for span in spans.missing(3, 17) for cell in range(*span)]
    assert gaps == sorted(set(range(3, 17)) - cells)


def test_obspy_reads_it_as_sds_across_midnight(tmp_path):
    from obspy import UTCDateTime
    from obspy.clients.filesystem.sds import Client

    write(tmp_path, noise(MIDNIGHT_S - 61, MIDNIGHT_S + 60))
    assert str(files(tmp_path)[0].relative_to(tmp_path)) == "2020/XX/A/HHZ.D/XX.A..HHZ.D.2020.257"
    span_s = T0 + MIDNIGHT_S, T0 + MIDNIGHT_S + 10
    (trace,) = Client(str(tmp_path)).get_waveforms("XX", "A", "", "HHZ", *map(UTCDateTime, span_s))
    (ours,) = Archive(tmp_path).window("", "a", *span_s)
    np.testing.assert_array_equal(trace.data[:-1], noise(MIDNIGHT_S, MIDNIGHT_S + 10).samples)
    np.testing.assert_array_equal(trace.data[:-1], ours.samples)


@pytest.mark.parametrize("rate_hz", [100.0, 18.8])
@pytest.mark.parametrize("seed", range(4))
def test_repeated_overlapping_and_shuffled_records_leave_each_sample_once(tmp_path, rate_hz, seed):
    generator = np.random.default_rng(seed)
    spans_s = [*np.sort(generator.uniform(-100, 100, (8, 2))), (-101, 101)]
    for start_s, end_s in spans_s:
        segment = noise(MIDNIGHT_S + start_s, MIDNIGHT_S + end_s + 1, rate_hz=rate_hz)
        write(tmp_path, segment, record_length=int(generator.choice([256, 512, 4_096])))
    kept = np.concatenate([trace.data for trace in read_by_obspy(tmp_path)])
    np.testing.assert_array_equal(kept, segment.samples)
    (joined,) = Archive(tmp_path).window("XX", "A", T0, T0 + DAY_S)
    np.testing.assert_array_equal(joined.samples, segment.samples)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("lost_bytes", "zeros"), [(1, 0), (150, 0), (470, 0), (0, 200_000)])
def test_a_torn_write_is_mended_when_the_data_comes_again(tmp_path, version, lost_bytes, zeros):
    write(tmp_path / "whole", noise(0, 400), noise(400, 420), version=version)
    write(tmp_path / "torn", noise(0, 400), version=version)
    (path,), archive = files(tmp_path / "torn"), Archive(tmp_path / "torn")
    path.write_bytes(path.read_bytes()[: -lost_bytes or None] + bytes(zeros))
    assert archive.window("XX", "A", T0, T0 + 500)[0].end_s > T0 + 390
    write(tmp_path / "torn", noise(0, 400), noise(400, 420), version=version)
    assert path.read_bytes() == files(tmp_path / "whole")[0].read_bytes()
    assert archive.window("XX", "A", T0, T0 + 500)[0].end_s == T0 + 420


def test_damage_in_the_middle_of_a_file_costs_one_record(tmp_path):
    write(tmp_path, noise(0, 60))
    (path,) = files(tmp_path)
    data = path.read_bytes()
    path.write_bytes(data[:1_024] + b"\xff" * 512 + data[1_536:])
    write(tmp_path, noise(60, 70))
    before, after = Archive(tmp_path).window("XX", "A", T0, T0 + 100)
    assert after.start_s - before.end_s < 4
    assert (before.start_s, after.end_s) == (T0, T0 + 70)


def test_drifting_stamps_and_a_new_rate_are_kept_as_they_came(tmp_path):
    drifting = [
        Segment(stream(), T0 + second * 0.999, 100.0, noise(second, second + 1).samples)
        for second in range(100)
    ]
    write(tmp_path, *drifting, noise(100, 110, rate_hz=50.0))
    segments = Archive(tmp_path).window("XX", "A", T0, T0 + 200)
    assert sum(len(segment.samples) for segment in segments) == 10_500
    assert segments[-2].end_s == pytest.approx(T0 + 99.901, abs=0.006, rel=0)
    assert segments[-1].rate_hz == 50


@pytest.mark.parametrize("code", ["..", "../../x", "/", "A.B", "*", "é", " "])
def test_codes_from_the_wire_stay_inside_the_archive(tmp_path, code):
    folder = tmp_path / "data" / "archive"
    write(folder, noise(0, 5, stream(code, "HHZ", code, code)), noise(0, 9), version=3)
    assert [len(path.relative_to(folder).parts) for path in files(tmp_path)] == [5, 5]
    if code.strip():
        assert [len(each.samples) for each in Archive(folder).window(code, code, T0, T0 + 9)] == [
            500
        ]
