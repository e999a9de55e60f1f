"""The times that the live pipeline did not see whole, which wait to be read from the archive."""

import logging
import math
import threading
import time
from pathlib import Path

from kawah.processing.times import HOUR_S, MINUTE_S
from kawah.service.ingest.durable import StateFile
from kawah.service.ingest.spans import Span, Spans

_log = logging.getLogger(__name__)

BACKLOG_FILE = "backlog.json"

_MARGIN_S = MINUTE_S
"""Samples bear on events whose origins are this much earlier or later."""
_GRAIN_S = 2 * MINUTE_S
"""Spans are widened to multiples of this, so that few additions change the file."""
_LONGEST_CLAIM_S = HOUR_S
_LONGEST_WAIT_S = 5 * MINUTE_S


class Backlog:
    """Any thread may add. A span stays in the file until its results are in the store."""

    def __init__(self, path: Path, settle_s: float) -> None:
        """Work is held back until nothing has been added for `settle_s`: more tends to follow."""
        self._file = StateFile(path, list[Span])
        self._settle_s = settle_s
        self._lock = threading.Lock()
        self._fresh = Spans(self._file.load() or ())
        self._ready = Spans()
        self._claimed: list[Span] = []
        self._added_at_s = self._fresh_since_at_s = time.monotonic()

    @property
    def spans(self) -> Spans:
        """All that is not done yet."""
        with self._lock:
            return self._undone()

    def add(self, start_s: float, end_s: float) -> None:
        """Have the events around this span looked for again."""
        start_s = math.floor((start_s - _MARGIN_S) / _GRAIN_S) * _GRAIN_S
        end_s = math.ceil((end_s + _MARGIN_S) / _GRAIN_S) * _GRAIN_S
        with self._lock:
            self._added_at_s = time.monotonic()
            if not self._fresh:
                self._fresh_since_at_s = self._added_at_s
            if self._fresh.missing(start_s, end_s):
                self._fresh.add(start_s, end_s)
                self._save()

    def claim(self, before_s: float) -> Span | None:
        """The earliest work that is ready and lies before this time. Call `finish` after it."""
        with self._lock:
            # A station that is always late is thus served in rounds, and crowds out no other.
            settled_at_s = self._added_at_s + self._settle_s
            if time.monotonic() >= min(settled_at_s, self._fresh_since_at_s + _LONGEST_WAIT_S):
                self._ready, self._fresh = Spans([*self._ready, *self._fresh]), Spans()
            start_s, end_s = next(iter(self._ready), (math.inf, math.inf))
            # Each piece costs a warm-up, so a short one waits until it can be done whole.
            end_s = min(end_s, start_s + _LONGEST_CLAIM_S)
            if start_s >= before_s or (end_s > before_s and before_s - start_s < _LONGEST_WAIT_S):
                return None
            self._claimed = [(start_s, min(end_s, before_s))]
            self._ready.remove(*self._claimed[0])
            return self._claimed[0]

    def finish(self) -> None:
        """The claimed work is done."""
        with self._lock:
            self._claimed = []
            self._save()

    def _undone(self) -> Spans:
        return Spans([*self._fresh, *self._ready, *self._claimed])

    def _save(self) -> None:
        try:
            self._file.save(list(self._undone()))
        except OSError as error:
            _log.warning("The list of data to catch up on could not be saved: %s", error.strerror)
