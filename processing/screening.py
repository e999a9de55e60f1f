"""Sets aside the picks that cannot be right, with counts and reasons."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import median_low
from typing import Self

import numpy as np

from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import Event, Phase, Pick
from kawah.processing.errors import InputError
from kawah.processing.network import Network, Station

_log = logging.getLogger(__name__)

_UNLISTED = "at unlisted stations"
_REPEATED = "repeated at a station"
_BEFORE_ORIGIN = "with a negative travel time"
_TOO_LATE = "with an absurd travel time"
_S_BEFORE_P = "with S before P"

_SLOWEST_KM_S = 0.5
_GRACE_S = 30.0
_LONGEST_EVENT_S = 1_800.0
_DISTANT_KM = 1_000.0
_STRAY_FACTOR = 20.0
_EXAMPLES = 5


@dataclass(frozen=True, slots=True)
class FaultyStation(Station):
    """A listed station whose values cannot be right. That matters only if it is used."""

    fault: InputError = field(kw_only=True)

    @classmethod
    def like(cls, station: Station, fault: InputError) -> Self:
        """The same name and span of time, at no place."""
        place = (math.nan, math.nan, math.nan)
        span = (station.start_s, station.end_s)
        return cls(station.code, *place, station.network, *span, fault=fault)


@dataclass(frozen=True)
class Screened:
    """What is fit to work on."""

    events: list[Event]
    network: Network
    """Only the stations that picks use."""
    set_aside: Counter[str]
    """The number of picks for each reason."""


def sound(stations: Iterable[Station]) -> list[Station]:
    """These stations, if none of them has a fault."""
    listed = list(stations)
    for station in listed:
        if isinstance(station, FaultyStation):
            raise station.fault
    return listed


def screen(events: Sequence[Event], stations: Sequence[Station]) -> Screened:
    """The events without their impossible picks. Each reason is logged once, with its count."""
    # This network only looks names up: an unused station's place must affect nothing.
    names = Network(
        Station(station.code, 0, 0, 0, station.network, station.start_s, station.end_s)
        for station in stations
    )
    indices = [
        [names.index_of(pick.network, pick.station, pick.time_s) for pick in event.picks]
        for event in events
    ]
    used = sorted({index for row in indices for index in row if index is not None})
    if not used and any(indices):
        raise _no_station_matches(events, stations)
    # With no picks to choose among the stations, those without a fault give the frame.
    chosen = [stations[index] for index in used] or [
        station for station in stations if not isinstance(station, FaultyStation)
    ]
    network = Network(sound(chosen or stations))
    _check_namesakes(events, stations)
    _check_geometry(events, network)
    sieve = _Sieve(dict(zip(used, network.positions_km.tolist(), strict=False)))
    sources_km = hypocentres_km(events, network.projection).tolist()
    kept = [sieve.sift(*row) for row in zip(events, indices, sources_km, strict=True)]
    sieve.report()
    return Screened(kept, network, sieve.counts)


class _Sieve:
    def __init__(self, positions_km: dict[int, list[float]]) -> None:
        self.counts: Counter[str] = Counter()
        self._positions_km = positions_km
        self._examples: dict[str, dict[str, None]] = {}

    def sift(self, event: Event, stations: list[int | None], source_km: list[float]) -> Event:
        if not event.picks:
            return event
        middle_s = median_low(pick.time_s for pick in event.picks)
        kept: dict[tuple[int, Phase, float], Pick] = {}
        for pick, station in zip(event.picks, stations, strict=True):
            if station is None:
                self._note(_UNLISTED, pick.station)
            elif reason := self._timing_fault(event, pick, station, source_km, middle_s):
                self._note(reason, f"event {event.id} at {pick.station}")
            else:
                # Picks that await association may share a station and phase, but not a time.
                key = (station, pick.phase, 0 if event.id else pick.time_s)
                if rival := kept.get(key):
                    self._note(_REPEATED, f"event {event.id} at {pick.station}")
                kept[key] = min(rival, pick, key=_preference) if rival else pick
        if event.id:
            self._drop_early_s(event, kept)
        if len(kept) == len(event.picks):
            return event
        if not kept and not event.origin:
            # The event stays in the catalogue, and only its picks can tell its time.
            return replace(event, picks=tuple(pick._replace(quality=0.0) for pick in event.picks))
        return replace(event, picks=tuple(kept.values()))

    def report(self) -> None:
        for reason, count in self.counts.most_common():
            examples = ", ".join(self._examples[reason])
            _log.warning("Set aside %d picks %s (for example %s)", count, reason, examples)

    def _timing_fault(
        self, event: Event, pick: Pick, station: int, source_km: list[float], middle_s: float
    ) -> str | None:
        if event.origin is None:
            return (
                _TOO_LATE if event.id and abs(pick.time_s - middle_s) > _LONGEST_EVENT_S else None
            )
        travel_s = pick.time_s - event.origin.time_s
        if travel_s < 0:
            return _BEFORE_ORIGIN
        if travel_s > _GRACE_S:
            distance_km = math.dist(source_km, self._positions_km[station])
            if travel_s > min(_GRACE_S + distance_km / _SLOWEST_KM_S, _LONGEST_EVENT_S):
                return _TOO_LATE
        return None

    def _drop_early_s(self, event: Event, kept: dict[tuple[int, Phase, float], Pick]) -> None:
        for key in [key for key in kept if key[1]]:
            p_pick = kept.get((key[0], Phase.P, 0))
            if p_pick and p_pick.quality and kept[key].time_s <= p_pick.time_s:
                self._note(_S_BEFORE_P, f"event {event.id} at {kept.pop(key).station}")

    def _note(self, reason: str, example: str) -> None:
        self.counts[reason] += 1
        examples = self._examples.setdefault(reason, {})
        if len(examples) < _EXAMPLES:
            examples[example] = None


def _preference(pick: Pick) -> tuple[float, float]:
    """Of two picks of one phase, the better, and then the earlier: it is the first arrival."""
    return -pick.quality, pick.time_s


def _no_station_matches(events: Sequence[Event], stations: Sequence[Station]) -> InputError:
    pick = next(pick for event in events for pick in event.picks)
    return InputError(
        "no pick is at a station that was listed at its time: the picks have names such as"
        f" {f'{pick.network}.{pick.station}'.lstrip('.')}, the stations such as {stations[0].name}"
    )


def _check_namesakes(events: Sequence[Event], listed: Sequence[Station]) -> None:
    """A pick with no network code goes to the first station of its name, which may be wrong."""
    bare = {pick.station for event in events for pick in event.picks if not pick.network}
    names: dict[str, dict[str, None]] = {code.upper(): {} for code in bare}
    for station in listed:
        if station.code.upper() in names:
            names[station.code.upper()][station.name.upper()] = None
    shared = [" or ".join(own) for own in names.values() if len(own) > 1]
    for choice in sorted(shared)[:_EXAMPLES]:
        _log.warning("Picks with no network code may be at %s: the first listed is used", choice)


def _check_geometry(events: Sequence[Event], network: Network) -> None:
    depths_km = network.positions_km[:, 2]
    if np.mean(depths_km > 0) > 0.75:
        _log.warning(
            "%d of the %d stations in use lie below sea level: unless they are on the sea floor"
            " or in boreholes, their heights have the wrong sign",
            np.sum(depths_km > 0),
            len(network),
        )
    distances_km = np.linalg.norm(network.positions_km[:, :2], axis=1)
    usual_km = np.median(distances_km)
    for index in np.flatnonzero(distances_km > max(_DISTANT_KM, _STRAY_FACTOR * usual_km))[
        :_EXAMPLES
    ]:
        _log.warning(
            "Station %s lies %.0f km from the others: check the signs and order of its coordinates",
            network.stations[index].name,
            distances_km[index],
        )
    places = [(o.latitude, o.longitude) for event in events if (o := event.origin)]
    if places:
        latitude, longitude = np.median(places, axis=0)
        given_km, swapped_km = np.linalg.norm(
            network.projection.to_local([latitude, longitude], [longitude, latitude], 0), axis=1
        )
        if given_km > _DISTANT_KM and swapped_km < given_km / 10:
            raise InputError(
                f"the events lie {given_km:.0f} km from the stations:"
                " latitude and longitude seem swapped in one of the files"
            )
