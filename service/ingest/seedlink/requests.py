"""What a client asks our server for: stations, channels, and where to begin."""

import math
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from seedlink_client.streams import v3_to_v4_selector
from seedlink_client.time_utils import parse_timestring

from kawah.processing.waveforms import StreamId
from kawah.service.ingest.seedlink.packets import V3_SEQUENCES
from kawah.service.ingest.seedlink.ring import Entry, Ring

_V3_SELECTOR = re.compile(r"(!?)((?:[\w?-]{2})?[\w?]{3})(\.\w)?")
_V4_SELECTOR = re.compile(r"(!?)([\w?*-]+)(\.\w*)?(:\w+)?")


@dataclass
class Request:
    """One STATION command, and what followed it. Bad arguments raise ValueError."""

    station: str = "*"
    """A pattern for `NET_STA`."""
    number: int | None = None
    """The first record wanted. None means the next one to arrive."""
    start_s: float = -math.inf
    end_s: float = math.inf
    _selected: list[str] = field(default_factory=list)
    _rejected: list[str] = field(default_factory=list)

    def select(self, selector: str, protocol: int) -> None:
        """Add channels, or after a `!` leave them out."""
        match = (_V4_SELECTOR if protocol == 4 else _V3_SELECTOR).fullmatch(selector)
        pattern = match and (match[2] if protocol == 4 else v3_to_v4_selector(match[2]))
        if not match or not pattern:
            raise ValueError("invalid selector")
        patterns = self._rejected if match[1] else self._selected
        patterns.append(pattern.replace("??_", "*_", 1))

    def begin_at_number(self, ring: Ring, number: int, times: list[str], protocol: int) -> None:
        """Begin there if the ring still has it and the time agrees, else by the time if given."""
        if protocol == 3:
            if number >= V3_SEQUENCES:
                raise ValueError("invalid sequence number")
            number = ring.head - (ring.head - number) % V3_SEQUENCES
        if times:
            self.begin_at_time(ring, times)
            before = ring.get(number - 1, 1)
            if before and math.floor(before[0].start_s) == math.floor(self.start_s):
                self.number, self.start_s = number, -math.inf
        elif ring.first <= number <= ring.head:
            self.number = number

    def begin_at_time(self, ring: Ring, times: list[str]) -> None:
        """Take every record that reaches into a window. With no times, all that are held."""
        times_s = [parse_timestring(text).timestamp() for text in times]
        self.start_s, self.end_s = times_s + [-math.inf, math.inf][len(times_s) :]
        self.number = ring.first

    def takes(self, stream: StreamId) -> bool:
        """Whether the channel is asked for. A record with no network code belongs to any."""
        pattern = self.station if stream.network else f"*_{self.station.rpartition('_')[2]}"
        channel = "_".join([stream.location, *stream.channel])
        return (
            fnmatchcase(station_id(stream).upper(), pattern.upper())
            and any(fnmatchcase(channel, each) for each in self._selected or ["*"])
            and not any(fnmatchcase(channel, each) for each in self._rejected)
        )

    def wants(self, entry: Entry, number: int, live_number: int) -> bool:
        """Whether a record of a channel that it takes is within its numbers and its window."""
        return (
            number >= (self.number or live_number)
            and entry.end_s > self.start_s
            and entry.start_s <= self.end_s
        )


def station_id(stream: StreamId) -> str:
    """`NET_STA`."""
    return f"{stream.network}_{stream.station}"
