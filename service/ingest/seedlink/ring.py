"""The server's buffer: the newest records, numbered from 1 over all stations."""

import asyncio
import math
from collections.abc import Iterable
from typing import NamedTuple

from kawah.processing.waveforms import StreamId

_SLOWEST_RECORD_S = 60.0


class Entry(NamedTuple):
    """A record, and what clients select it by. Entries sort as a digitiser would send them."""

    end_s: float
    stream: StreamId
    start_s: float
    record: bytes


class Ring:
    """Holds up to `capacity` records. The writer waits rather than overrun a connected reader."""

    def __init__(self, capacity: int = 500_000) -> None:
        self._capacity = capacity
        self._entries: list[Entry] = []
        self.first = 1
        """The number of the oldest record held."""
        self._played_until_s = -math.inf
        self._readers: dict[object, int] = {}
        self.has_had_reader = asyncio.Event()
        self._grown, self._moved = _Signal(), _Signal()

    @property
    def head(self) -> int:
        """The number that the next record will get."""
        return self.first + len(self._entries)

    def get(self, number: int, count: int) -> list[Entry]:
        """Up to `count` records from this number on. None if it is no longer held."""
        index = number - self.first
        return self._entries[index : index + count] if index >= 0 else []

    def has_played_past(self, time_s: float) -> bool:
        """Whether every record that begins before this time is in."""
        return self._played_until_s > time_s + _SLOWEST_RECORD_S

    async def extend(self, entries: Iterable[Entry]) -> None:
        """Add records, and wake the readers."""
        while self.head - min(self._readers.values(), default=self.head) > self._capacity // 2:
            await self._moved.wait()
        for entry in entries:
            self._entries.append(entry)
            self._played_until_s = max(self._played_until_s, entry.end_s)
        if len(self._entries) > self._capacity:
            surplus = len(self._entries) - self._capacity * 9 // 10
            del self._entries[:surplus]
            self.first += surplus
        self._grown.fire()

    def finish(self) -> None:
        """No more records will come, so every time window is complete."""
        self._played_until_s = math.inf
        self._grown.fire()

    async def grown(self) -> None:
        """Wait for the next change."""
        await self._grown.wait()

    def move_reader(self, reader: object, number: int | None) -> None:
        """Note the number that a reader wants next, or with None that it has gone."""
        if number is None:
            self._readers.pop(reader, None)
        else:
            self._readers[reader] = number
            self.has_had_reader.set()
        self._moved.fire()


class _Signal(asyncio.Event):
    """Wakes those who are waiting now, and no one after."""

    def fire(self) -> None:
        self.set()
        self.clear()
