"""Cuts one channel's records into clock minutes, however they were chunked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.times import MINUTE_S
from kawah.processing.waveforms import Segment, StreamId

# A sample this close before a minute's start belongs to it: times are rounded, and clocks jitter.
_SLACK_SAMPLES = 0.13


@dataclass(frozen=True, slots=True, eq=False)
class Minute:
    """One clock minute of one channel, with NaN where samples are missing."""

    stream: StreamId
    time_s: float
    samples: FloatArray


class MinuteCutter:
    """Holds the minute that a channel is in."""

    def __init__(self) -> None:
        self._minute: Minute | None = None
        self._is_given = True
        self._written = 0
        self._next_s = -math.inf

    def feed(self, segment: Segment) -> Iterator[Minute]:
        """The minutes that this segment completes. Samples already seen are passed over."""
        rate_hz = segment.rate_hz
        if segment.start_s < self._next_s - 0.5 / rate_hz:
            segment = segment.between(self._next_s, segment.end_s)
        used, size = 0, round(MINUTE_S * rate_hz)
        while used < len(segment.samples):
            time_s = segment.start_s + used / rate_hz
            start_s = (time_s + _SLACK_SAMPLES / rate_hz) // MINUTE_S * MINUTE_S
            minute = self._minute
            if minute is None or minute.time_s != start_s or len(minute.samples) != size:
                yield from self.flush(math.inf)
                minute = self._minute = Minute(segment.stream, start_s, np.full(size, np.nan))
                self._written = 0
            if not self._written or time_s - self._next_s > 0.5 / rate_hz:
                self._written = min(int((time_s - start_s) * rate_hz + _SLACK_SAMPLES), size)
            due = max(math.ceil((start_s + MINUTE_S - time_s) * rate_hz - _SLACK_SAMPLES), 1)
            taken = segment.samples[used : used + due]
            kept = taken[: size - self._written]
            minute.samples[self._written : self._written + len(kept)] = kept
            self._written += len(kept)
            self._is_given = False
            used += len(taken)
            self._next_s = segment.start_s + used / rate_hz
            if len(taken) == due:
                yield from self.flush(math.inf)

    def flush(self, until_s: float) -> Iterator[Minute]:
        """The minute in hand, if it ends by then. It comes again should more of it arrive."""
        minute = self._minute
        if minute and not self._is_given and minute.time_s + MINUTE_S <= until_s:
            self._is_given = True
            yield minute
