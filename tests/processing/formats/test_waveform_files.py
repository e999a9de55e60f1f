import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import obspy
import pytest

from kawah.processing.detection.continuity import join_segments
from kawah.processing.errors import InputError
from kawah.processing.formats.miniseed import encode_records
from kawah.processing.formats.waveforms import PIECE_S, WaveformFiles, read_segments
from kawah.processing.waveforms import Segment, StreamId
from tests.support.records import START_S, in_records
from tests.support.shared import data_set


def channel(station="A", code="HHZ", seconds=60, start_s=START_S):
    random = np.random.default_rng(list(f"{station}{code}".encode()))
    samples = random.integers(-30_000, 30_000, seconds * 100).astype(np.int32)
    return Segment(StreamId("XX", station, "", code), start_s, 100.0, samples)


def write(path, segments, version=2):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(r for each in segments for r in encode_records(each, 512, version)))
    return path


def assert_same(segments, expected):
    assert [each.stream for each in segments] == [each.stream for each in expected]
    for segment, other in zip(segments, expected, strict=True):
        assert segment.start_s == pytest.approx(other.start_s, abs=1e-5)
        assert np.array_equal(segment.samples, other.samples)


@pytest.mark.parametrize("name", ["ncedc", "bardarbunga-dike", "montserrat"])
def test_real_files_read_as_in_obspy(name):
    path = min((data_set(name) / "waveforms").iterdir())
    expected = [
        Segment(StreamId(*trace.id.split(".")), trace.stats.starttime.timestamp, 0, trace.data)
        for trace in obspy.read(path).sort()
    ]
    assert_same(read_segments(path), expected)


@pytest.mark.parametrize("kind", ["SAC", "GSE2", "SLIST"])
def test_other_formats_are_known_by_content(kind, tmp_path):
    expected = channel()
    header = dict(expected.stream._asdict(), starttime=START_S, sampling_rate=100)
    obspy.Trace(expected.samples, header).write(str(tmp_path / "day[1].mseed"), kind)
    (segment,) = WaveformFiles([tmp_path]).in_time_order()
    assert (segment.stream.station, segment.start_s) == ("A", START_S)
    assert np.array_equal(segment.samples, expected.samples)


@pytest.mark.parametrize("version", [2, 3])
def test_every_sample_comes_once_and_in_order(version, tmp_path):
    channels = [channel(station, code, 1500) for station in "AB" for code in ("HHN", "HHZ")]
    write(tmp_path / "one after another", channels[:2], version)
    write(tmp_path / "2023" / "interleaved", in_records(channels[2:], 200), version)
    files = pickle.loads(pickle.dumps(WaveformFiles([tmp_path, tmp_path / "2023"])))
    pieces = list(files.in_time_order())
    assert [piece.start_s for piece in pieces] == sorted(piece.start_s for piece in pieces)
    assert max(piece.end_s - piece.start_s for piece in pieces) <= PIECE_S + 0.02
    assert sum(len(piece.samples) for piece in pieces) == 4 * 150_000
    assert_same(join_segments(pieces), channels)
    reach_s = files.spans_s.min(), files.spans_s.max()
    assert reach_s == pytest.approx((START_S, START_S + 1499.99), abs=1e-3)

    span = START_S + 333.3, START_S + 1200
    parts = [each.between(*span) for each in channels]
    assert_same(join_segments(files.in_time_order(*span)), parts)
    assert_same(files.window("", "b", *span), parts[2:])
    assert files.window("YY", "B", *span) == []


def test_memory_does_not_grow_with_the_length(tmp_path):
    files = WaveformFiles([write(tmp_path / "long", [channel(seconds=20_000)])])
    tracemalloc.start()
    count = sum(len(piece.samples) for piece in files.in_time_order())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 2_000_000
    assert peak_bytes < count


def test_repeated_and_shuffled_records_are_put_right(tmp_path):
    records = in_records([channel()], 200) + in_records([channel()], 170)[5:9]
    np.random.default_rng(0).shuffle(records)
    assert_same(read_segments(write(tmp_path / "file", records)), [channel()])


def test_a_drifting_clock_is_followed(tmp_path):
    records = [
        replace(each, start_s=START_S + (each.start_s - START_S) * 1.0005)
        for each in in_records([channel(seconds=600)], 200)
    ]
    segments = read_segments(write(tmp_path / "file", records))
    assert segments[-1].end_s == pytest.approx(START_S + 600.3, abs=0.007)
    assert sum(len(segment.samples) for segment in segments) == 60_000


def test_junk_and_a_cut_record_are_skipped_with_a_warning(tmp_path, caplog):
    records = [encode_records(each)[0] for each in in_records([channel()], 100)]
    path = tmp_path / "file"
    path.write_bytes(b"".join([b"header", *records[:9], b"\xff" * 77, *records[9:]])[:-100])
    assert_same(read_segments(path), [channel().between(START_S, START_S + 59)])
    assert f"{path}: skipped 495 bytes" in caplog.text


def test_a_named_file_must_be_readable_but_a_stray_one_need_not(tmp_path, caplog):
    (tmp_path / "notes.txt").write_text("Battery changed.")
    with pytest.raises(InputError, match="no waveforms"):
        WaveformFiles([tmp_path])
    write(tmp_path / "data", [channel()])
    assert WaveformFiles([tmp_path]).streams == {channel().stream}
    assert "notes.txt" in caplog.text
    with pytest.raises(InputError, match=r"notes\.txt: not waveforms"):
        WaveformFiles([tmp_path / "notes.txt"])
    with pytest.raises(InputError, match="absent: there is no such file"):
        WaveformFiles([tmp_path / "absent"])


def test_a_pickled_stream_is_not_loaded(tmp_path):
    obspy.Trace(channel().samples).write(str(tmp_path / "stream"), "PICKLE")
    with pytest.raises(InputError, match="pickle"):
        read_segments(tmp_path / "stream")
