"""Where each station's stream was left on one server, and how to ask for the rest."""

import math
import threading
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from kawah.processing.times import to_datetime
from kawah.processing.waveforms import Segment
from kawah.service.ingest.seedlink.packets import V3_SEQUENCES

_JUMP_S = 2.0
_OVERLAP_S = 30.0
"""Asking by time goes back this far, for the channels whose records lag the last one seen."""


class Position(NamedTuple):
    """A station's last record. Its number holds only in the protocol version that gave it."""

    start_s: float
    end_s: float
    protocol: int = 0
    sequence: int | None = None


class Bookmark(NamedTuple):
    """All the stations' positions at one instant, as a server with one read position needs."""

    since_s: float | None = None
    """Where a station with no position begins. None means with the next record."""
    positions: Mapping[str, Position] = {}


class Asking(IntEnum):
    """Ways to ask for a stream, from the most exact to the one that every server takes."""

    BY_NUMBER = 0
    BY_TIME = 1
    FROM_NOW = 2


class Ticket(NamedTuple):
    """Names a connection, so that its records can be told from those of a later one."""

    number: int
    protocol: int


class Resume:
    """The link reads it to ask for data, and the intake moves it on as records are accepted."""

    def __init__(self, bookmark: Bookmark) -> None:
        self._lock = threading.Lock()
        self._since_s, self._positions = bookmark.since_s, dict(bookmark.positions)
        self._connection = 0
        self._unchecked = False

    @property
    def bookmark(self) -> Bookmark:
        """The present state, to be saved."""
        with self._lock:
            return Bookmark(self._since_s, dict(self._positions))

    def begin(self, protocol: int) -> tuple[Ticket, Bookmark]:
        """Start a connection. Records of earlier ones no longer move the positions."""
        with self._lock:
            self._connection += 1
            self._unchecked = True
        return Ticket(self._connection, protocol), self.bookmark

    def holds(self, ticket: Ticket) -> bool:
        """False once the connection must be made anew, to fetch what it has skipped."""
        return ticket.number == self._connection

    def advance(self, ticket: Ticket, station: str, sequence: int, segment: Segment) -> None:
        """Note that a record has been dealt with."""
        with self._lock:
            if not self.holds(ticket):
                return
            if self._unchecked and _jumps(self._positions.get(station), segment):
                # The server may have lost its count, and given our number to a later record.
                self._positions = {
                    name: Position(old.start_s, old.end_s) for name, old in self._positions.items()
                }
                self._connection += 1
                return
            self._unchecked = False
            if self._since_s is None:
                self._since_s = segment.start_s
            span_s = segment.start_s, segment.end_s
            self._positions[station] = Position(*span_s, ticket.protocol, sequence)

    def rewind(self, bookmark: Bookmark) -> None:
        """Go back to an earlier state, and have the link ask again from there."""
        with self._lock:
            self._positions = dict(bookmark.positions)
            self._connection += 1


def data_commands(bookmark: Bookmark, station: str, protocol: int, asking: Asking) -> list[str]:
    """The commands that would start a station's data, to be tried until one is accepted."""
    commands = []
    position = bookmark.positions.get(station)
    if (
        asking is Asking.BY_NUMBER
        and position
        and position.protocol == protocol
        and position.sequence is not None
    ):
        following = position.sequence + 1
        number = str(following) if protocol == 4 else f"{following % V3_SEQUENCES:06X}"
        commands += [f"DATA {number} {_spelled(position.start_s, protocol)}", f"DATA {number}"]
    since_s = position.start_s - _OVERLAP_S if position else bookmark.since_s
    if asking <= Asking.BY_TIME and since_s is not None:
        commands.append(f"{'DATA ALL' if protocol == 4 else 'TIME'} {_spelled(since_s, protocol)}")
    return [*commands, "DATA"]


def _jumps(position: Position | None, segment: Segment) -> bool:
    """Whether a record that was asked for by number leaves a gap after the one before."""
    return (
        position is not None
        and position.sequence is not None
        and segment.start_s > position.end_s + _JUMP_S
    )


def _spelled(time_s: float, protocol: int) -> str:
    form = "%Y-%m-%dT%H:%M:%SZ" if protocol == 4 else "%Y,%m,%d,%H,%M,%S"
    return to_datetime(math.floor(time_s)).strftime(form)
