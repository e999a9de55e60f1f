"""The recent samples of one channel, put in order."""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.detection.continuity import Joint, joint_of
from kawah.processing.waveforms import Samples, Segment, StreamId

REORDER_S = 10.0
"""How far a channel may run on past a hole before the hole is taken for a gap."""

# Keeps a sample that lies on a boundary on the same side of it, whatever the rounding.
_ROUNDING_SAMPLES = 0.0037


class Run:
    """Samples that share one time stamp: the nth was taken at `origin_s + n / rate_hz`.

    Times come from that count alone, so they do not depend on how the samples were packed.
    """

    def __init__(self, segment: Segment, continues: bool) -> None:
        self.origin_s, self.rate_hz = segment.start_s, segment.rate_hz
        self.continues = continues
        """Only the time stamp is new: the signal runs on from the run before."""
        self.first, self.count = 0, len(segment.samples)
        self._parts = [segment.samples]

    @property
    def start_s(self) -> float:
        """When the oldest sample still held was taken."""
        return self.time_of(self.first)

    @property
    def end_s(self) -> float:
        """When the next sample is due."""
        return self.time_of(self.count)

    def time_of(self, index: int) -> float:
        """When a sample was taken."""
        return self.origin_s + index / self.rate_hz

    def index_at(self, time_s: float) -> int:
        """The first sample held that was taken at or after a time; `count` if there is none."""
        position = (time_s - self.origin_s) * self.rate_hz - _ROUNDING_SAMPLES
        return math.ceil(min(max(position, self.first), self.count))

    def indices_at(self, times_s: FloatArray) -> IntArray:
        """`index_at` for many times."""
        positions = np.ceil((times_s - self.origin_s) * self.rate_hz - _ROUNDING_SAMPLES)
        return np.minimum(np.maximum(positions, self.first), self.count).astype(np.int64)

    def append(self, samples: Samples) -> None:
        """Add the samples that come next."""
        self._parts.append(samples)
        self.count += len(samples)

    def samples(self, first: int, last: int) -> Samples:
        """From index `first` up to `last`. Parts are joined only when one request spans them."""
        newest, start = len(self._parts) - 1, self.count - len(self._parts[-1])
        while start > first:
            newest -= 1
            start -= len(self._parts[newest])
        if last - start > len(self._parts[newest]):
            self._parts[newest:] = [np.concatenate(self._parts[newest:])]
        return self._parts[newest][first - start : last - start]

    def forget_before(self, time_s: float) -> None:
        """Drop the samples taken before a time."""
        surplus = self.index_at(time_s) - self.first
        self.first += surplus
        while len(self._parts) > 1 and surplus >= len(self._parts[0]):
            surplus -= len(self._parts.pop(0))
        self._parts[0] = self._parts[0][surplus:]


class ChannelBuffer:
    """Takes segments in any order, and keeps each instant once, as first delivered."""

    def __init__(self, stream: StreamId) -> None:
        self.stream = stream
        self.runs: list[Run] = []
        self.end_s = -math.inf
        """Everything before this is settled: what comes later for that time is dropped."""
        self.progress_s = -math.inf
        """How far the source has got, on the word of two segments, since one may be misdated."""
        self._last_end_s = -math.inf
        self._held: list[tuple[float, int, Segment]] = []
        self._arrivals = itertools.count()

    def add(self, segment: Segment) -> None:
        """Take a segment. One that leaves a hole is held back, in case the hole is filled."""
        self.progress_s = max(self.progress_s, min(segment.start_s, self._last_end_s))
        self._last_end_s = segment.end_s
        heapq.heappush(self._held, (segment.start_s, next(self._arrivals), segment))
        self.release(self.progress_s - REORDER_S)

    def release(self, time_s: float) -> None:
        """Stop waiting for anything that would start before a time."""
        while self._held:
            segment = self._held[0][-1]
            if segment.start_s > time_s and self._leaves_hole(segment):
                return
            heapq.heappop(self._held)
            self._append(segment)

    def runs_in(self, start_s: float, end_s: float) -> Iterator[Run]:
        """The runs that reach into a span."""
        return (run for run in self.runs if run.end_s > start_s and run.start_s < end_s)

    def window(self, start_s: float, end_s: float) -> list[Segment]:
        """The samples in a span, split at gaps. Drift within the span is ignored."""
        segments: list[Segment] = []
        for run in self.runs_in(start_s, end_s):
            first, last = run.index_at(start_s), run.index_at(end_s)
            first_s, samples = run.time_of(first), run.samples(first, last)
            if run.continues and segments:
                before = segments.pop()
                first_s, samples = before.start_s, np.concatenate([before.samples, samples])
            if len(samples):
                segments.append(Segment(self.stream, first_s, run.rate_hz, samples))
        return segments

    def forget_before(self, time_s: float) -> None:
        """Drop the samples taken before a time."""
        while len(self.runs) > 1 and self.runs[0].end_s <= time_s:
            del self.runs[0]
        if self.runs:
            self.runs[0].forget_before(time_s)

    def _joint(self, segment: Segment) -> Joint:
        return joint_of(segment, self.end_s, self.runs[-1].rate_hz) if self.runs else Joint.BREAK

    def _leaves_hole(self, segment: Segment) -> bool:
        if not self.runs:
            return False
        return joint_of(segment, self.end_s, segment.rate_hz) is Joint.BREAK

    def _append(self, segment: Segment) -> None:
        joint = self._joint(segment)
        if joint is Joint.OVERLAP:
            segment = segment.between(self.end_s, math.inf)
            if not len(segment.samples):
                return
            joint = self._joint(segment)
        if joint is Joint.SEAMLESS:
            self.runs[-1].append(segment.samples)
        else:
            self.runs.append(Run(segment, continues=joint is Joint.DRIFTED))
        self.end_s = self.runs[-1].end_s
