"""Reading the waveform archive, from any thread or process, while the daemon writes to it."""

import os
import threading
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

from kawah.processing.detection.continuity import join_segments
from kawah.processing.formats.miniseed import decode_block, find_record
from kawah.processing.times import HOUR_S
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.ingest.sds import day_of, day_path, paths_by_day, station_paths
from kawah.service.ingest.spans import Spans

LONGEST_RECORD_BYTES = 1 << 16
MINISEED_3 = b"MS\x03"
"""How a record of that version begins."""

_BLOCK_BYTES = 1 << 15
_LONGEST_RECORD_S = HOUR_S
_INDEXED_FILES = 1_024
# Catching up reads each channel in steps that are far shorter than a block.
_decode_recent = lru_cache(maxsize=64)(decode_block)


class Run(NamedTuple):
    """Samples with no gap, and the block of a file that holds them."""

    stream: StreamId
    start_s: float
    end_s: float
    rate_hz: float
    offset: int
    length: int


class Archive:
    """An SDS archive whose records may lie in any order within their files."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._index_of = lru_cache(maxsize=_INDEXED_FILES)(_FileIndex)

    def window(self, network: str, station: str, start_s: float, end_s: float) -> list[Segment]:
        """One station's samples in a span. An empty network code on either side matches any."""
        days = days_reaching(start_s, end_s)
        paths = (path for day in days for path in station_paths(self.folder, network, station, day))
        return self.read_files(paths, start_s, end_s)

    def read(self, stream: StreamId, start_s: float, end_s: float) -> list[Segment]:
        """One channel's samples in a span."""
        paths = (day_path(self.folder, stream, day) for day in days_reaching(start_s, end_s))
        return self.read_files(paths, start_s, end_s)

    def runs(self, path: Path) -> list[Run]:
        """What a file holds: nothing, if there is no such file."""
        return self._index_of(path).runs()

    def coverage(
        self, start_s: float, end_s: float, lowest_rate_hz: float = 0
    ) -> dict[StreamId, Spans]:
        """The times within a span, which may be endless, for which each channel has samples."""
        covered: dict[StreamId, Spans] = {}
        for paths in paths_by_day(self.folder, start_s - _LONGEST_RECORD_S, end_s).values():
            for run in (run for path in paths for run in self.runs(path)):
                if run.end_s > start_s and run.start_s < end_s and run.rate_hz >= lowest_rate_hz:
                    # A sample's margin closes the hairline gaps between one run and the next.
                    span = max(run.start_s - 1 / run.rate_hz, start_s), min(run.end_s, end_s)
                    covered.setdefault(run.stream, Spans()).add(*span)
        return covered

    def read_files(self, paths: Iterable[Path], start_s: float, end_s: float) -> list[Segment]:
        """The samples that these files have in a span, by channel and time."""
        return join_segments(
            segment.between(start_s, end_s)
            for path in paths
            for segment in self._index_of(path).read(start_s, end_s)
        )


def days_reaching(start_s: float, end_s: float) -> range:
    """The days whose files may have samples in the span: a record may run past midnight."""
    return range(day_of(start_s - _LONGEST_RECORD_S), day_of(end_s) + 1)


class _FileIndex:
    """Which block of a file holds which times. It follows the file as it grows or is replaced."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._runs: list[Run] = []
        self._inode, self._size, self._last_block = 0, 0, 0

    def runs(self) -> list[Run]:
        try:
            with self._path.open("rb") as file:
                return self._updated(file)
        except FileNotFoundError:
            return []

    def read(self, start_s: float, end_s: float) -> list[Segment]:
        try:
            with self._path.open("rb") as file:
                blocks = dict.fromkeys(
                    (run.offset, run.length)
                    for run in self._updated(file)
                    if run.end_s > start_s and run.start_s < end_s
                )
                return [
                    segment
                    for offset, length in blocks
                    for segment in _decode_recent(_read(file, offset, length)).segments
                ]
        except FileNotFoundError:
            return []

    def _updated(self, file: BinaryIO) -> list[Run]:
        with self._lock:
            status = os.fstat(file.fileno())
            if status.st_ino != self._inode or status.st_size < self._size:
                self._inode, self._size, self._last_block = status.st_ino, -1, 0
            if status.st_size != self._size:
                self._size = status.st_size
                self._survey_from_last_block(file)
            return self._runs

    def _survey_from_last_block(self, file: BinaryIO) -> None:
        offset = self._last_block
        runs = [run for run in self._runs if run.offset < offset]
        while data := _read(file, offset, _BLOCK_BYTES + LONGEST_RECORD_BYTES):
            length = find_record(data, _BLOCK_BYTES) or len(data)
            runs += [
                Run(each.stream, each.start_s, each.end_s, each.rate_hz, offset, length)
                for each in decode_block(data[:length]).segments
            ]
            self._last_block, offset = offset, offset + length
        self._runs = runs


def _read(file: BinaryIO, offset: int, length: int) -> bytes:
    file.seek(offset)
    return file.read(length)
