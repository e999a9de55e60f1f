"""Keeping the archive and the resume state in step, on a disk that may fill or fail."""

import math
import time

from kawah.processing.waveforms import Segment
from kawah.service.daemon.health import Health
from kawah.service.ingest.bookmarks import Bookmarks
from kawah.service.ingest.retention import free_mb
from kawah.service.ingest.writer import ArchiveWriter

_SAVE_PERIOD_S = 5.0
_PART = "archive"


class Recorder:
    """While records cannot be written the saved bookmarks stand still, and detection goes on.

    Once they can, the links go back to those bookmarks, and the servers' buffers fill the hole.
    """

    def __init__(
        self, writer: ArchiveWriter, bookmarks: Bookmarks, health: Health, min_free_mb: float
    ) -> None:
        self._writer, self._bookmarks, self._health = writer, bookmarks, health
        self._min_free_mb = min_free_mb
        self.start_s = bookmarks.start_s
        self._saved_at_s = -math.inf
        self._has_hole = False
        """Records have come since the last save that are not in the archive."""
        self._has_failed = False
        """A write has failed since the last attempt to save."""
        self._has_room = self._check_room()

    def new_parts(self, segment: Segment) -> list[Segment]:
        """Those of its samples that are wanted, and that the archive lacks."""
        if segment.start_s < self.start_s:
            segment = segment.between(self.start_s, math.inf)
        try:
            return self._writer.new_parts(segment) if len(segment.samples) else []
        except OSError:  # The append will fail too, and report it.
            return [segment]

    def append(self, segment: Segment, record: bytes | None) -> None:
        """Archive the samples, or remember that they are missing."""
        try:
            if self._has_room:
                self._writer.append(segment, record)
            else:
                self._has_hole = True
        except OSError as error:
            self._fail(error)

    def save_if_due(self) -> None:
        """Call it often."""
        if time.monotonic() > self._saved_at_s + _SAVE_PERIOD_S:
            self.save()

    def save(self) -> None:
        """Make all that has been appended durable, and then the bookmarks."""
        self._saved_at_s = time.monotonic()
        self._has_room = self._check_room()
        has_failed, self._has_failed = self._has_failed, False
        if has_failed or not self._has_room:
            return
        try:
            self._writer.sync()
            if self._has_hole:
                self._bookmarks.rewind()
                self._has_hole = False
            self._bookmarks.save()
            self._health.clear_fault(_PART)
        except OSError as error:
            self._fail(error)

    def _check_room(self) -> bool:
        try:
            if free_mb(self._writer.archive.folder) >= self._min_free_mb:
                return True
            cause = f"the disk has less than {self._min_free_mb:g} MB free"
            self._health.set_fault(_PART, f"{cause}: waveforms are not being kept")
        except OSError as error:
            self._fail(error)
        return False

    def _fail(self, error: OSError) -> None:
        self._has_hole = self._has_failed = True
        self._health.set_fault(_PART, f"cannot be written: {error.strerror}")
