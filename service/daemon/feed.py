"""Putting the channels in step for the live pipeline, and deciding how long to wait for each."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from kawah.processing.detection.continuity import join_segments
from kawah.processing.detection.sensor import is_seismic
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.daemon.lanes import Lane
from kawah.service.ingest.archive import Archive
from kawah.service.ingest.spans import Span, Spans

STEP_S = 30.0
"""The most data time that one batch covers."""

_LEAD_S = 60.0
"""How far the other channels run ahead of one that is waited for. The pipeline allows more."""
_GIVEN_UP_LEAD_S = 10.0
_VOTING_PATIENCES = 3

Taken = tuple[StreamId, list[Span], list[Segment]]
"""Of one channel: spans to read from the archive, and records from memory."""


class Batch(NamedTuple):
    """What to feed, in the order of the starts, and then whom to stop waiting for."""

    segments: list[Segment]
    silent: list[StreamId]


class Feed:
    """The intake's thread adds, and the detector's takes. Neither ever waits for the other's work.

    This is the live path's only use of the clock: a channel is waited for until its next record is
    `patience_s` overdue, or until it has held the others up for that long.
    """

    def __init__(
        self,
        archive: Archive,
        archived: Mapping[StreamId, Spans],
        patience_s: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`archived` is what must be read from the archive before anything that is added."""
        self._archive, self._patience_s, self._clock = archive, patience_s, clock
        self._lock = threading.Lock()
        self._lanes = {stream: Lane(spans, clock()) for stream, spans in archived.items()}
        self._history: deque[tuple[float, float]] = deque()
        self.network_s = -math.inf
        """The time that the network's data has reached."""
        self.first_s = math.inf
        """The start of the earliest segment that has been taken."""
        self.front_s = -math.inf
        """The start of the latest segment that has been taken."""
        self.final_until_s = -math.inf
        """The detector keeps it up to date: samples before it change no live event."""

    @property
    def held_records(self) -> int:
        """How many wait in memory."""
        with self._lock:
            return sum(lane.held_records for lane in self._lanes.values())

    @property
    def next_start_s(self) -> float:
        """The time of the first sample that waits, or infinity."""
        with self._lock:
            return min((lane.next_start_s for lane in self._lanes.values()), default=math.inf)

    @property
    def is_silent(self) -> bool:
        """Whether nothing is expected of any channel."""
        with self._lock:
            return all(lane.is_given_up for lane in self._lanes.values())

    def add(self, segment: Segment) -> bool:
        """Take new samples. False if the live pipeline has moved on without them, or may have."""
        if not is_seismic(segment):  # It is only archived, and must not be waited for.
            return True
        with self._lock:
            lane = self._lanes.get(segment.stream) or Lane(Spans(), self._clock())
            if lane.has_passed(segment) or segment.end_s < self.final_until_s:
                return False
            self._lanes[segment.stream] = lane
            lane.add(segment, self._clock())
            lead_s = _GIVEN_UP_LEAD_S if lane.is_given_up else _LEAD_S + lane.record_s
            return segment.start_s >= max(self.front_s - lead_s, self.final_until_s)

    def take(self) -> Batch:
        """The next samples that are ready. There may be none."""
        with self._lock:
            now_at_s = self._clock()
            gaps_s = {
                stream: lane.fresh_gap_s(now_at_s - self._patience_s)
                for stream, lane in self._lanes.items()
            }
            awaited = self._awaited(now_at_s, gaps_s) if self._lanes else {}
            taken = self._take_until(min([self.network_s + _LEAD_S, *awaited.values()]), gaps_s)
            silent = self._give_up(awaited)
        return Batch(in_step(self._archive, taken), silent)

    def keep_time(self) -> None:
        """Bring `network_s` up to date, as `take` does, while nothing can be taken."""
        with self._lock:
            if self._lanes:
                self.network_s = self._network_time_s()

    def skip_to(self, time_s: float) -> None:
        """Forget what waits from before this time, and whom the pipeline was told about."""
        with self._lock:
            for lane in self._lanes.values():
                lane.take(time_s)
                lane.is_given_up = False

    def _take_until(self, limit_s: float, gaps_s: Mapping[StreamId, float]) -> list[Taken]:
        ready = {
            stream: lane
            for stream, lane in self._lanes.items()
            if lane.next_start_s < min(limit_s, gaps_s[stream])
        }
        first_s = min((lane.next_start_s for lane in ready.values()), default=math.inf)
        until_s = min(limit_s, first_s + STEP_S)
        self.first_s = min(self.first_s, first_s)
        taken = []
        for stream, lane in ready.items():
            if lane.next_start_s < until_s:
                self.front_s, lane.is_given_up = max(self.front_s, lane.next_start_s), False
                taken.append((stream, *lane.take(min(until_s, gaps_s[stream]))))
        return taken

    def _awaited(self, now_at_s: float, gaps_s: Mapping[StreamId, float]) -> dict[StreamId, float]:
        """The channels that are waited for, and how far each lets the others run."""
        self.network_s = self._network_time_s()
        self._history.append((now_at_s, self.network_s))
        patient_since_at_s = now_at_s - self._patience_s
        while len(self._history) > 1 and self._history[1][0] <= patient_since_at_s:
            self._history.popleft()
        then_at_s, network_then_s = self._history[0]
        overdue_s = network_then_s if then_at_s <= patient_since_at_s else -math.inf
        reaches_s = {
            stream: min(lane.position_s, gaps_s[stream]) + lane.record_s + _LEAD_S
            for stream, lane in self._lanes.items()
            if lane.next_due_at_s > patient_since_at_s
        }
        return {stream: reach_s for stream, reach_s in reaches_s.items() if reach_s >= overdue_s}

    def _network_time_s(self) -> float:
        """Of the stations heard lately, the second furthest on: any one may be dated wrongly."""
        last_heard_at_s = max(lane.heard_at_s for lane in self._lanes.values())
        positions_s: dict[tuple[str, str], float] = {}
        for stream, lane in self._lanes.items():
            if lane.heard_at_s >= last_heard_at_s - _VOTING_PATIENCES * self._patience_s:
                positions_s[stream[:2]] = max(
                    positions_s.get(stream[:2], -math.inf), lane.position_s
                )
        return sorted(positions_s.values())[-2:][0]

    def _give_up(self, awaited: Mapping[StreamId, float]) -> list[StreamId]:
        silent = []
        for stream, lane in self._lanes.items():
            has_ended = stream not in awaited and lane.next_start_s >= self.network_s + _LEAD_S
            is_left_behind = lane.taken_until_s + lane.record_s + _LEAD_S + STEP_S < self.front_s
            if not lane.is_given_up and (has_ended or is_left_behind):
                lane.is_given_up = True
                silent.append(stream)
        return silent


def in_step(archive: Archive, taken: Iterable[Taken]) -> list[Segment]:
    """Each channel's spans of the archive and records, joined, in the order of their starts."""
    segments = []
    for stream, spans, records in taken:
        archived = [segment for span in spans for segment in archive.read(stream, *span)]
        segments += join_segments(archived + records)
    return sorted(segments, key=lambda segment: segment.start_s)
