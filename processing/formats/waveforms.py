"""Waveform files: miniSEED in blocks, so that memory is bounded, and other formats by ObsPy."""

import glob
import heapq
import itertools
import logging
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.detection.continuity import join_segments
from kawah.processing.errors import InputError
from kawah.processing.formats.miniseed import Span, decode_block, find_record, survey_block
from kawah.processing.waveforms import Samples, Segment, StreamId

_log = logging.getLogger(__name__)

PIECE_S = 300.0
"""The longest segment that `WaveformFiles.in_time_order` yields."""

_BLOCK_BYTES = 1 << 17
_LONGEST_RECORD_BYTES = 1 << 16
_CACHED_BLOCKS = 128
_WHOLE_FILE = -1
_NEVER_WAVEFORMS = {".csv", ".json", ".md", ".pdf", ".png", ".toml", ".xml"}
_INDEX_ROW = np.dtype(
    {
        "names": ["file", "offset", "length", "station", "start_s", "end_s"],
        "formats": ["i4", "i8", "i4", "i4", "f8", "f8"],
    }
)


class _Block(NamedTuple):
    """A part of a file that can be decoded alone."""

    path: Path
    offset: int = 0
    length: int = _WHOLE_FILE


def read_segments(path: Path | str) -> list[Segment]:
    """All the samples of one file, in any format, by channel and time."""
    blocks = [block for block, _ in _survey(Path(path))]
    return join_segments(segment for block in blocks for segment in _decode(block))


def waveform_paths(paths: Iterable[Path | str]) -> list[Path]:
    """The files named, and those under the folders named that may hold waveforms, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        if not path.exists():
            raise InputError("there is no such file or folder", path)
        for file in _files_under(path) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


class WaveformFiles:
    """Files, folders or an SDS archive, indexed once and then read a block at a time.

    A file that is named must be readable. One found in a folder is skipped with a warning.
    """

    def __init__(self, paths: Iterable[Path | str]) -> None:
        named = [Path(path) for path in paths]
        self._files = waveform_paths(named)
        self._stations: dict[tuple[str, str], int] = {}
        self.streams: set[StreamId] = set()
        indices = [np.empty(0, _INDEX_ROW)]
        for number, path in enumerate(self._files):
            try:
                indices.append(np.array(list(self._index_rows(number)), _INDEX_ROW))
            except InputError as error:
                if path in named:
                    raise
                _log.warning("Skipped %s", error)
        self._index = np.sort(np.concatenate(indices), order=["start_s", "file", "offset"])
        if not len(self._index):
            raise InputError("there are no waveforms here", ", ".join(map(str, named)))
        self._decoded: dict[_Block, list[Segment]] = {}

    @property
    def spans_s(self) -> FloatArray:
        """The start and end of each channel's data in each block, as rows in order of start."""
        return np.column_stack([self._index["start_s"], self._index["end_s"]])

    def in_time_order(
        self, start_s: float | None = None, end_s: float | None = None
    ) -> Iterator[Segment]:
        """Every sample, in segments of at most `PIECE_S` that come in order of their starts."""
        start_s = -math.inf if start_s is None else start_s
        end_s = math.inf if end_s is None else end_s
        queue = _PieceQueue()
        for block, block_start_s in self._blocks(start_s, end_s):
            yield from queue.pop_before(block_start_s)
            for segment in _decode(block):
                queue.push(segment.between(start_s, end_s))
        yield from queue.pop_before(math.inf)

    def window(self, network: str, station: str, start_s: float, end_s: float) -> list[Segment]:
        """One station's samples in a span. An empty network code on either side matches any."""
        numbers = [n for codes, n in self._stations.items() if _matches(codes, network, station)]
        return join_segments(
            segment.between(start_s, end_s)
            for block, _ in self._blocks(start_s, end_s, numbers)
            for segment in self._decode_cached(block)
            if _matches(segment.stream[:2], network, station)
        )

    def _decode_cached(self, block: _Block) -> list[Segment]:
        """Windows come in runs about the same time, so the blocks used last are kept."""
        self._decoded[block] = self._decoded.pop(block, []) or _decode(block)
        if len(self._decoded) > _CACHED_BLOCKS:
            del self._decoded[next(iter(self._decoded))]
        return self._decoded[block]

    def _index_rows(self, file: int) -> Iterator[tuple[int, int, int, int, float, float]]:
        for block, spans in _survey(self._files[file]):
            for stream, start_s, end_s in spans:
                self.streams.add(stream)
                station = self._stations.setdefault(stream[:2], len(self._stations))
                yield file, block.offset, block.length, station, start_s, end_s

    def _blocks(
        self, start_s: float, end_s: float, stations: list[int] | None = None
    ) -> Iterator[tuple[_Block, float]]:
        """Each block that reaches into the span, once, with its start, earliest first."""
        rows = self._index[(self._index["end_s"] >= start_s) & (self._index["start_s"] < end_s)]
        if stations is not None:
            rows = rows[np.isin(rows["station"], stations)]
        _, firsts = np.unique(rows[["file", "offset"]], return_index=True)
        for row in rows[np.sort(firsts)]:
            block = _Block(self._files[row["file"]], int(row["offset"]), int(row["length"]))
            yield block, float(row["start_s"])


class _PieceQueue:
    """Decoded segments, given out in pieces that end on multiples of `PIECE_S`."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, StreamId, int, Segment]] = []
        self._arrivals = itertools.count()

    def push(self, segment: Segment) -> None:
        if len(segment.samples):
            entry = (segment.start_s, segment.stream, next(self._arrivals), segment)
            heapq.heappush(self._heap, entry)

    def pop_before(self, time_s: float) -> Iterator[Segment]:
        while self._heap and self._heap[0][0] < time_s:
            segment = heapq.heappop(self._heap)[-1]
            cut_s = (math.floor((segment.start_s + 1 / segment.rate_hz) / PIECE_S) + 1) * PIECE_S
            self.push(segment.between(cut_s, math.inf))
            yield segment.between(-math.inf, cut_s)


def _matches(codes: tuple[str, str], network: str, station: str) -> bool:
    return codes[1].upper() == station.upper() and (
        not network or not codes[0] or codes[0].upper() == network.upper()
    )


def _files_under(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            path = Path(parent, name)
            if not name.startswith(".") and path.suffix.lower() not in _NEVER_WAVEFORMS:
                yield path


def _survey(path: Path) -> list[tuple[_Block, list[Span]]]:
    """The blocks of a file, and what each covers."""
    if find_record(_read(path, 0, _LONGEST_RECORD_BYTES)) is not None:
        return list(_survey_miniseed(path))
    spans = [Span(each.stream, each.start_s, each.end_s) for each in _read_with_obspy(path)]
    return [(_Block(path), spans)]


def _survey_miniseed(path: Path) -> Iterator[tuple[_Block, list[Span]]]:
    offset = 0
    while data := _read(path, offset, _BLOCK_BYTES + _LONGEST_RECORD_BYTES):
        length = find_record(data, _BLOCK_BYTES) or len(data)
        yield _Block(path, offset, length), survey_block(data[:length])
        offset += length


def _decode(block: _Block) -> list[Segment]:
    if block.length == _WHOLE_FILE:
        return _read_with_obspy(block.path)
    segments, damaged_bytes = decode_block(_read(*block))
    if damaged_bytes:
        _log.warning("%s: skipped %d bytes that are not sound records", block.path, damaged_bytes)
    return join_segments(segments)


def _read(path: Path, offset: int, length: int) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(offset)
            return file.read(length)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from error


def _read_with_obspy(path: Path) -> list[Segment]:
    from obspy import read

    if b"obspy.core.stream" in _read(path, 0, 256):
        raise InputError("a pickle is never read, since it can run any code", path)
    try:
        with warnings.catch_warnings(action="ignore"):
            traces = read(glob.escape(str(path.resolve())))
    except Exception as error:  # Each of ObsPy's readers fails in its own way.
        raise InputError("not waveforms in a known format", path) from error
    return [
        Segment(
            StreamId(*(trace.stats[code] for code in StreamId._fields)),
            trace.stats.starttime.timestamp,
            float(trace.stats.sampling_rate),
            _as_samples(trace.data),
        )
        for trace in traces.split()
        if len(trace) and trace.data.dtype.kind in "iuf" and trace.stats.sampling_rate > 0
    ]


def _as_samples(data: Samples) -> Samples:
    """In native byte order, as the narrowest of our sample types that holds them."""
    for sample_type in (np.int32, np.float32):
        if np.can_cast(data.dtype, sample_type):
            return np.ascontiguousarray(data, sample_type)
    return np.ascontiguousarray(data, np.float64)
