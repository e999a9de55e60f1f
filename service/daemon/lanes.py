"""One channel's samples on their way to the live pipeline."""

import math
from bisect import insort
from collections import deque
from typing import NamedTuple

from kawah.processing.waveforms import Segment
from kawah.service.ingest.spans import Span, Spans

_MOST_HELD_SAMPLES = 60_000
_RECORD_COST_SAMPLES = 100
"""What a record costs in memory beside its samples."""
_REMEMBERED_RECORDS = 16
_SLACK_SAMPLES = 1.5


class _Held(NamedTuple):
    segment: Segment
    arrived_at_s: float


class Lane:
    """The newest records are held in memory. What overflows is left to be read from the archive.

    Names that end in `at_s` are on the monotonic clock. All other times are the data's.
    """

    def __init__(self, archived: Spans, now_at_s: float) -> None:
        self._archived = archived
        self._held: list[_Held] = []
        self._held_samples = 0
        self._lengths_s: deque[float] = deque(maxlen=_REMEMBERED_RECORDS)
        self._pauses_s: deque[float] = deque(maxlen=_REMEMBERED_RECORDS)
        self.taken_until_s = -math.inf
        self.position_s = archived.end_s
        """The end of the record that came last."""
        self.heard_at_s = now_at_s
        self.is_given_up = False
        """The pipeline has been told not to wait for it."""

    @property
    def held_records(self) -> int:
        """How many wait in memory."""
        return len(self._held)

    @property
    def record_s(self) -> float:
        """The length of its longest recent record: it says nothing while one fills."""
        return max(self._lengths_s, default=0.0)

    @property
    def next_due_at_s(self) -> float:
        """When the next record should have come. In a fast replay that is sooner than it lasts."""
        pause_s = 2 * max(self._pauses_s, default=math.inf)
        return self.heard_at_s + min(self.record_s, pause_s)

    @property
    def next_start_s(self) -> float:
        """The time of the first sample that waits, or infinity."""
        return min(
            self._archived.start_s, self._held[0].segment.start_s if self._held else math.inf
        )

    def has_passed(self, segment: Segment) -> bool:
        """Whether later samples have been taken already."""
        return segment.start_s < self.taken_until_s - _SLACK_SAMPLES / segment.rate_hz

    def add(self, segment: Segment, now_at_s: float) -> None:
        """Hold a record. Those added before it must be in the archive by now."""
        while self._held_samples > _MOST_HELD_SAMPLES:
            spilled = self._pop()
            self._archived.add(spilled.start_s - 0.25 / spilled.rate_hz, spilled.end_s)
        insort(self._held, _Held(segment, now_at_s), key=lambda held: held.segment.start_s)
        self._held_samples += len(segment.samples) + _RECORD_COST_SAMPLES
        if self._lengths_s:
            self._pauses_s.append(now_at_s - self.heard_at_s)
        self._lengths_s.append(segment.end_s - segment.start_s)
        self.position_s, self.heard_at_s = segment.end_s, now_at_s

    def fresh_gap_s(self, since_at_s: float) -> float:
        """The start of the first gap that is so new that a record out of order may yet fill it."""
        due_s = max(self.taken_until_s, self._archived.end_s)
        for segment, arrived_at_s in self._held:
            is_gap = -math.inf < due_s < segment.start_s - _SLACK_SAMPLES / segment.rate_hz
            if is_gap and arrived_at_s > since_at_s:
                return due_s
            due_s = max(due_s, segment.end_s)
        return math.inf

    def take(self, until_s: float) -> tuple[list[Span], list[Segment]]:
        """The spans to read from the archive, and the held records, that start before this."""
        spans = [(start_s, min(end_s, until_s)) for start_s, end_s in self._archived]
        spans = [(start_s, end_s) for start_s, end_s in spans if start_s < end_s]
        self._archived.remove(-math.inf, until_s)
        segments = []
        while self._held and self._held[0].segment.start_s < until_s:
            segments.append(self._pop())
        ends_s = [end_s for _, end_s in spans] + [segment.end_s for segment in segments]
        self.taken_until_s = max([self.taken_until_s, *ends_s])
        return spans, segments

    def _pop(self) -> Segment:
        segment = self._held.pop(0).segment
        self._held_samples -= len(segment.samples) + _RECORD_COST_SAMPLES
        return segment
