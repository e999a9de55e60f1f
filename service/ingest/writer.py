"""Writing the waveform archive, so that it holds each instant of each channel once."""

import logging
import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from pymseed import MS3Record

from kawah.processing.errors import InputError
from kawah.processing.formats.miniseed import decode_record, encode_records, find_record
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.ingest.archive import LONGEST_RECORD_BYTES, Archive, Run, days_reaching
from kawah.service.ingest.durable import flush_to_disk, replace_file
from kawah.service.ingest.sds import day_of, day_path
from kawah.service.ingest.spans import Span, Spans

_log = logging.getLogger(__name__)

_REMEMBERED_FILES = 4_096
_JITTER_SAMPLES = 0.25


class ArchiveWriter:
    """The archive's only writer. Records are appended as they came, in the order that they came."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._day_file = lru_cache(maxsize=_REMEMBERED_FILES)(self._open_day)
        self._unsynced: set[Path] = set()
        self._days_written: set[int] = set()
        self._lock = threading.Lock()

    def new_parts(self, segment: Segment) -> list[Segment]:
        """What the archive lacks of it. If it lacks all, that is the segment itself."""
        missing = [(segment.start_s, segment.end_s)]
        for day in days_reaching(segment.start_s, segment.end_s):
            covered = self._day_file(segment.stream, day).covered
            missing = [gap for span in missing for gap in covered.missing(*span)]
        parts = [segment.between(*gap) for gap in missing]
        if sum(len(part.samples) for part in parts) >= len(segment.samples):
            return [segment]
        return [part for part in parts if len(part.samples)]

    def append(self, segment: Segment, record: bytes | None = None) -> None:
        """Add new samples, with the record that holds just them if there is one."""
        with self._lock:
            file = self._day_file(segment.stream, day := day_of(segment.start_s))
            self._days_written.add(day)
            file.append(record or b"".join(packed(segment)))
            file.covered.add(*_occupied(segment))
            self._unsynced.add(file.path)

    def take_days_written(self) -> set[int]:
        """The days that have been appended to since the last call."""
        with self._lock:
            days, self._days_written = self._days_written, set()
        return days

    def sync(self) -> None:
        """Return once all that has been appended would survive a power cut."""
        paths, self._unsynced = self._unsynced, set()
        for path in paths:
            with suppress(FileNotFoundError):
                flush_to_disk(path)

    def rewrite(self, path: Path, segments: Iterable[Segment]) -> None:
        """Make the file hold only these, or remove it. They are read while no append can occur."""
        with self._lock:
            if content := b"".join(record for each in segments for record in packed(each)):
                replace_file(path, content)
            else:
                path.unlink(missing_ok=True)

    def _open_day(self, stream: StreamId, day: int) -> "_DayFile":
        path = day_path(self.archive.folder, stream, day)
        return _DayFile(path, Spans(map(_occupied, self.archive.runs(path))))


def packed(segment: Segment, record_length: int = 512, version: int = 2) -> list[bytes]:
    """The segment as records, in miniSEED 3 if its codes are too long for the version asked."""
    try:
        return encode_records(segment, record_length, version)
    except InputError:
        return encode_records(segment, record_length, 3)


def _occupied(samples: Segment | Run) -> Span:
    """With a margin, so that the jitter of time stamps leaves no slivers between records."""
    return samples.start_s - _JITTER_SAMPLES / samples.rate_hz, samples.end_s


class _DayFile:
    def __init__(self, path: Path, covered: Spans) -> None:
        self.path, self.covered = path, covered
        self._ends_whole = False

    def append(self, records: bytes) -> None:
        if not self._ends_whole:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            _cut_torn_end(self.path)
        self._ends_whole = False  # And so it stays if the write fails halfway.
        with self.path.open("ab") as file:
            file.write(records)
        self._ends_whole = True


def _cut_torn_end(path: Path) -> None:
    """Remove what an interrupted write left after the last sound record."""
    with suppress(FileNotFoundError), path.open("r+b") as file:
        start = size = file.seek(0, os.SEEK_END)
        sound_bytes = 0
        while start and not sound_bytes:
            start = file.seek(max(start - LONGEST_RECORD_BYTES, 0))
            sound_bytes = _end_of_last_record(file.read(2 * LONGEST_RECORD_BYTES))
        if torn_bytes := size - start - sound_bytes:
            _log.warning("%s: removed %d bytes that an interrupted write left", path, torn_bytes)
            file.truncate(size - torn_bytes)


def _end_of_last_record(data: bytes) -> int:
    end, offset = 0, find_record(data)
    while offset is not None:
        with suppress(InputError):
            length = MS3Record.parse(memoryview(data)[offset:]).reclen
            decode_record(data[offset : offset + length])
            end = offset + length
        offset = find_record(data, max(end, offset + 1))
    return end
