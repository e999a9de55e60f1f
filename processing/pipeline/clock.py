"""The network's own time, told from its records, some of which may be dated wrongly."""

import bisect
import math
from dataclasses import dataclass, field

from kawah.processing.waveforms import Segment, StreamId

ALLOWANCE_S = 180.0
"""How far a stream may fall behind the rest, beyond its records' length, and be waited for."""

_SILENT_ALLOWANCE_S = 10.0
_LEAD_S = 60.0
"""A record that starts this long after all the others have ended is not believed at once."""
_LONGEST_RECORD_S = 600.0
_MOST_HELD_S = 4 * ALLOWANCE_S

StationKey = tuple[str, str]
"""The network and station codes of a stream."""


@dataclass
class _Stream:
    end_s: float = -math.inf
    record_s: float = 0.0
    """The length of its longest record: it can say nothing until a record is full."""
    silent: bool = False
    late: bool = False

    @property
    def patience_s(self) -> float:
        return self.record_s + (_SILENT_ALLOWANCE_S if self.silent else ALLOWANCE_S)


@dataclass
class _Held:
    segments: list[Segment] = field(default_factory=list)
    length_s: float = 0.0
    alone_s: float = 0.0
    """How much has come since the last record, on any stream, that was on time."""

    def add(self, segment: Segment) -> None:
        if self.segments:
            self.alone_s += min(_length_s(self.segments[-1]), _length_s(segment))
        while self.length_s > _MOST_HELD_S and len(self.segments) > 1:
            self.pop()
        bisect.insort(self.segments, segment, key=lambda each: each.start_s)
        self.length_s += _length_s(segment)

    def pop(self) -> Segment:
        self.length_s -= _length_s(self.segments[0])
        return self.segments.pop(0)


class DataClock:
    """Lets records through once their time has come, and says which streams to wait for.

    Records from the future are held. The clock jumps to them only when most of the stations
    that are still sending agree, as they do after a gap in the whole network's data.
    """

    def __init__(self) -> None:
        self.now_s = -math.inf
        """The start of the latest record that was on time."""
        self._frontier_s = -math.inf
        self._jumped_to_s = -math.inf
        self._longest_record_s = 0.0
        self._streams: dict[StreamId, _Stream] = {}
        self._held: dict[StreamId, _Held] = {}

    @property
    def settled_s(self) -> float:
        """No record that starts before this is waited for."""
        return self.now_s - ALLOWANCE_S - self._longest_record_s

    @property
    def is_calling_roll(self) -> bool:
        """Whether the data began so lately that stations not yet heard may still join in time."""
        return self.settled_s < self._jumped_to_s

    @property
    def all_silent(self) -> bool:
        """Whether no stream is expected to say more about the present."""
        return not any(map(self._is_on_time, self._streams))

    def admit(self, segment: Segment) -> list[Segment]:
        """The records to process now: this one, unless it is held, and any whose time has come."""
        stream = self._hear(segment)
        if segment.start_s > self._frontier_s + _LEAD_S:
            self._held.setdefault(segment.stream, _Held()).add(segment)
            return self._jump_if_agreed()
        stream.late = segment.end_s < self._jumped_to_s - ALLOWANCE_S
        if segment.end_s > self.now_s - ALLOWANCE_S:
            self._disbelieve_held(segment.stream)
        self._move_to(segment)
        return [segment, *self._release(self.now_s)]

    def mark_silent(self, name: StreamId) -> list[Segment]:
        """Wait only briefly for this stream until it speaks again. That may free held records."""
        if name in self._streams:
            self._streams[name].silent = True
        return self._jump_if_agreed()

    def drain(self) -> list[Segment]:
        """The next of the held records, once no more will come."""
        return self._jump() if self._held else []

    def overdue(self) -> set[StreamId]:
        """The streams that are no longer waited for."""
        return {
            name
            for name, stream in self._streams.items()
            if max(stream.end_s, self._jumped_to_s) < self.now_s - stream.patience_s
        }

    def is_misled_by(self, name: StreamId) -> bool:
        """Whether this and most stations are sending from long before the clock's last jump."""
        if not self._streams[name].late:
            return False
        late = {name[:2] for name, each in self._streams.items() if each.late and not each.silent}
        return self._are_most(late)

    def _hear(self, segment: Segment) -> _Stream:
        stream = self._streams.setdefault(segment.stream, _Stream())
        if stream.silent and self.all_silent:
            for other in self._streams.values():  # The link is back, and the rest will follow.
                other.silent = False
        stream.silent = False
        stream.record_s = min(max(stream.record_s, _length_s(segment)), _LONGEST_RECORD_S)
        self._longest_record_s = max(self._longest_record_s, stream.record_s)
        return stream

    def _is_on_time(self, name: StreamId) -> bool:
        stream = self._streams[name]
        current = stream.end_s > self.now_s - stream.patience_s
        return current and not stream.silent and name not in self._held

    def _are_most(self, stations: set[StationKey]) -> bool:
        """One station alone is never believed."""
        on_time = {name[:2] for name in self._streams if self._is_on_time(name)}
        return len(stations) > max(len(on_time), 1)

    def _move_to(self, segment: Segment) -> None:
        stream = self._streams[segment.stream]
        stream.end_s = max(stream.end_s, segment.end_s)
        self.now_s = max(self.now_s, segment.start_s)
        self._frontier_s = max(self._frontier_s, segment.end_s)

    def _disbelieve_held(self, name: StreamId) -> None:
        """This stream is on time, so the present goes on, and its own far future was a mistake."""
        for held in self._held.values():
            held.alone_s = 0.0
        own = self._held.get(name)
        if own and own.segments[0].start_s > self._frontier_s + _MOST_HELD_S:
            del self._held[name]

    def _jump_if_agreed(self) -> list[Segment]:
        released = self._jump() if self._are_most({name[:2] for name in self._held}) else []
        while any(held.alone_s > ALLOWANCE_S for held in self._held.values()):
            released += self._jump()
        return released

    def _jump(self) -> list[Segment]:
        """To the earliest held record, and on through all that follow without a gap."""
        self._jumped_to_s = min(held.segments[0].start_s for held in self._held.values())
        self._frontier_s = max(self._frontier_s, self._jumped_to_s)
        released: list[Segment] = []
        while segments := self._release(self._frontier_s + _LEAD_S):
            for segment in segments:
                self._move_to(segment)
            released += segments
        # A lone station with many gaps stays believed, or its records would pile up and be dropped.
        followed = {segment.stream for segment in released}
        for name, held in self._held.items():
            held.alone_s = min(held.alone_s, held.length_s) if name in followed else 0.0
        return released

    def _release(self, until_s: float) -> list[Segment]:
        """Held records that start by this time. They may be misdated, so the clock stays put."""
        released = []
        for name, held in list(self._held.items()):
            while held.segments and held.segments[0].start_s <= until_s:
                released.append(held.pop())
                self._streams[name].end_s = max(self._streams[name].end_s, released[-1].end_s)
            if not held.segments:
                del self._held[name]
        return released


def _length_s(segment: Segment) -> float:
    return segment.end_s - segment.start_s
