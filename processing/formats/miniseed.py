"""miniSEED 2 and 3, from single records to blocks of a file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pymseed import (
    DataEncoding,
    MS3Record,
    MS3TraceList,
    PymseedError,
    nslc2sourceid,
    sourceid2nslc,
)

from kawah.processing.errors import InputError
from kawah.processing.waveforms import Samples, Segment, StreamId

_SIGNATURE = re.compile(rb"MS\x03|[0-9 \x00]{6}[DRQM][ \x00]")
_NUMERIC_SAMPLE_TYPES = ("i", "f", "d")
_LARGEST_STEIM2_STEP = 2**29 - 1
_DRIFT_TOLERANCE_SAMPLES = 0.25
# pymseed reports a malformed source identifier, or one that is not UTF-8, as a ValueError.
_DECODING_ERRORS = (PymseedError, ValueError)


class Span(NamedTuple):
    """The time that some records of one channel cover."""

    stream: StreamId
    start_s: float
    end_s: float


class Decoded(NamedTuple):
    """The samples in a block of records, and how much of the block could not be read."""

    segments: list[Segment]
    damaged_bytes: int


def decode_record(record: bytes) -> Segment | None:
    """The samples of one record, or None if it holds none, as a log record does."""
    try:
        return _segment_of(MS3Record.parse(record, unpack_data=True))
    except _DECODING_ERRORS as error:
        raise InputError(f"not a sound miniSEED record: {error}") from error


def encode_records(segment: Segment, record_length: int = 512, version: int = 2) -> list[bytes]:
    """The segment as records of at most `record_length` bytes, with no loss of precision."""
    samples, sample_type, encoding = _packing_of(segment.samples)
    if not len(samples):
        return []
    try:
        template = MS3Record(reclen=record_length, encoding=encoding)
        template.sourceid = _source_id_of(segment.stream)
        template.formatversion = version
        template.samprate = segment.rate_hz
        template.starttime = round(segment.start_s * 1e6) * 1000
        return list(template.generate(samples, sample_type))
    except _DECODING_ERRORS as error:
        raise InputError(f"{segment.stream} does not fit miniSEED {version}: {error}") from error


def find_record(data: bytes, start: int = 0) -> int | None:
    """The offset of the first whole record at or after `start`."""
    while match := _SIGNATURE.search(data, start):
        try:
            MS3Record.parse(memoryview(data)[match.start() :])
        except PymseedError:
            start = match.start() + 1
        else:
            return match.start()
    return None


def decode_block(data: bytes) -> Decoded:
    """The samples of consecutive records. A damaged record costs only itself."""
    with suppress(*_DECODING_ERRORS):
        if (segments := _decode_at_once(data)) is not None:
            return Decoded(segments, 0)
    return _decode_one_by_one(data)


def survey_block(data: bytes) -> list[Span]:
    """What consecutive records cover, read from their headers alone where those are sound."""
    with suppress(*_DECODING_ERRORS), MS3TraceList(buffer=data) as traces:
        if _reaches_the_end(traces, data):
            return [
                Span(_stream_of(trace.sourceid), _seconds(trace.earliest), _seconds(trace.latest))
                for trace in traces
                if any(run.samprate > 0 and run.samplecnt for run in trace)
            ]
    segments = _decode_one_by_one(data).segments
    return [Span(segment.stream, segment.start_s, segment.end_s) for segment in segments]


def _decode_at_once(data: bytes) -> list[Segment] | None:
    """Let libmseed join the records. None where that would hide a lost record or a drift."""
    segments = []
    with MS3TraceList(buffer=data, unpack_data=True) as traces:
        if not _reaches_the_end(traces, data):
            return None
        for trace in traces:
            for run in trace:
                if run.sampletype not in _NUMERIC_SAMPLE_TYPES or not run.samprate > 0:
                    continue
                stamped_samples = (run.endtime - run.starttime) / 1e9 * run.samprate + 1
                if abs(stamped_samples - run.numsamples) > _DRIFT_TOLERANCE_SAMPLES:
                    return None
                stream, start_s = _stream_of(trace.sourceid), _seconds(run.starttime)
                segments.append(Segment(stream, start_s, run.samprate, run.take_np_datasamples()))
    return segments


def _reaches_the_end(traces: MS3TraceList, data: bytes) -> bool:
    """libmseed stops without a word at a record that claims more bytes than there are left."""
    offset = find_record(data, max(len(data) - 2 * MS3Record.parse(data).reclen, 0))
    while offset is not None and offset < len(data):
        last = MS3Record.parse(memoryview(data)[offset:])
        offset += last.reclen
    if offset is None or (trace := traces.get_traceid(last.sourceid)) is None:
        return False
    return any(run.starttime <= last.starttime <= run.endtime for run in trace)


def _decode_one_by_one(data: bytes) -> Decoded:
    sound = list(_sound_records(data))
    segments = [segment for segment, _ in sound if segment is not None]
    return Decoded(segments, len(data) - sum(length for _, length in sound))


def _sound_records(data: bytes) -> Iterator[tuple[Segment | None, int]]:
    """Each record that can be decoded, with its length in bytes."""
    offset = 0
    while match := _SIGNATURE.search(data, offset):
        try:
            record = MS3Record.parse(memoryview(data)[match.start() :], unpack_data=True)
            segment = _segment_of(record)
        except _DECODING_ERRORS:
            offset = match.start() + 1
        else:
            offset = match.start() + record.reclen
            yield segment, record.reclen


def _segment_of(record: MS3Record) -> Segment | None:
    rate_hz = record.samprate
    if record.sampletype not in _NUMERIC_SAMPLE_TYPES or not record.numsamples:
        return None
    if not 0 < rate_hz < np.inf:
        return None
    samples = record.np_datasamples.copy()
    return Segment(_stream_of(record.sourceid), _seconds(record.starttime), rate_hz, samples)


def _packing_of(samples: Samples) -> tuple[Samples, str, DataEncoding]:
    """The samples as libmseed takes them, its letter for their type, and their encoding."""
    if samples.dtype == np.float32:
        return np.ascontiguousarray(samples), "f", DataEncoding.FLOAT32
    if samples.dtype.kind == "f":
        return np.ascontiguousarray(samples, np.float64), "d", DataEncoding.FLOAT64
    largest_step = np.abs(np.diff(samples.astype(np.int64))).max(initial=0)
    encoding = DataEncoding.STEIM2 if largest_step <= _LARGEST_STEIM2_STEP else DataEncoding.INT32
    return np.ascontiguousarray(samples, np.int32), "i", encoding


@lru_cache(maxsize=16_384)
def _stream_of(source_id: str) -> StreamId:
    network, station, location, channel = sourceid2nslc(source_id)
    # A SEED channel code with a blank in it comes back in the long form, such as "S__Z".
    if len(channel) <= len("B_H_Z"):
        channel = channel.replace("_", "").replace(" ", "")
    return StreamId(network, station, location, channel)


def _source_id_of(stream: StreamId) -> str:
    network, station, location, channel = stream
    if len(channel) < len("BHZ"):
        # Packing needs the blanks, which nslc2sourceid would drop.
        letters = f"{channel[:-1]:2}{channel[-1:]:1}"
        return f"FDSN:{network}_{station}_{location}_{'_'.join(letters)}"
    return nslc2sourceid(network, station, location, channel)


def _seconds(time_ns: int) -> float:
    return time_ns / 1_000_000_000
