"""Which records the service takes: those of its stations and channels, with believable dates."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from kawah.processing.network import Station
from kawah.processing.times import HOUR_S, YEAR_S
from kawah.processing.waveforms import Segment, StreamId

_CLOCK_TOLERANCE_S = 120.0
_AHEAD_S = 10.0
"""Well under the tolerance, so that as a slow clock nears that, all stations vouch for the rest."""
_WITNESSES = 3
"""So many stations, if they outnumber those on time, are believed over this computer's clock."""
_FIRST_RELEASE_S = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
"""A clock that says less has lost its date, and may be behind by any amount."""
_MOST_CHANNELS_PER_STATION = 64


def channel_name(stream: StreamId) -> str:
    """`HHZ`, or with a location code `00.HHZ`."""
    return f"{stream.location}.{stream.channel}".lstrip(".")


class Gate:
    """`channels` are patterns as in `SeedLinkSettings`."""

    def __init__(self, stations: Sequence[Station], channels: Sequence[str] = ()) -> None:
        self._stations: dict[str, list[Station]] = {}
        for station in stations:
            self._stations.setdefault(station.code.upper(), []).append(station)
        self._patterns = [each if "." in each else f"*.{each}" for each in channels] or ["*"]
        self._witnesses = max(min(len(self._stations), _WITNESSES), 2)
        self._taken: dict[str, set[StreamId]] = {}
        self._claimed_s: dict[str, float] = {}

    def station_of(self, stream: StreamId) -> str | None:
        """The name of the station that a channel belongs to, if it is one of ours."""
        for station in self._stations.get(stream.station.upper(), ()):
            networks = {station.network.upper(), stream.network.upper()}
            if len(networks) == 1 or "" in networks:
                return station.name
        return None

    def wants(self, station: str, stream: StreamId) -> bool:
        """Whether the channel is selected. Damaged codes cannot add channels without end."""
        taken = self._taken.setdefault(station, set())
        if stream not in taken and len(taken) < _MOST_CHANNELS_PER_STATION:
            name = f"{stream.location}.{stream.channel}".upper()
            if any(fnmatchcase(name, pattern) for pattern in self._patterns):
                taken.add(stream)
        return stream in taken

    def is_misdated(self, station: str, segment: Segment) -> bool:
        """Whether the record ends in the future, unless this computer's clock is the wrong one."""
        end_s, now_s = segment.end_s, time.time()
        self._claimed_s[station] = end_s
        if end_s <= now_s + _CLOCK_TOLERANCE_S:
            return False
        if now_s > _FIRST_RELEASE_S and end_s > now_s + YEAR_S:
            return True
        ahead_s = [each for each in self._claimed_s.values() if each > now_s + _AHEAD_S]
        agreeing = sum(abs(claim_s - end_s) < HOUR_S for claim_s in ahead_s)
        on_time = sum(-HOUR_S < each - now_s <= _AHEAD_S for each in self._claimed_s.values())
        return agreeing < self._witnesses or agreeing <= on_time
