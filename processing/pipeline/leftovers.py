"""Events that travel times cannot find: too emergent to time, or seen on too few stations."""

import copy
import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from kawah.processing.association.candidate import LONGEST_S_MINUS_P_S, Candidate, in_order
from kawah.processing.association.worth import station_indices
from kawah.processing.catalogue import Phase, Pick
from kawah.processing.detection.swell import SWELL_AFTER_S
from kawah.processing.network import Network
from kawah.processing.pipeline.stations import Stations

_PRECURSOR_S = 5.0
_CODA_S = 10.0
WAIT_S = SWELL_AFTER_S + _PRECURSOR_S
"""A trigger waits so long, since what swells after it may be an event that gets located."""

_MOST_NEIGHBOURS = 12
_NEXT_DOOR = 3
_SLOWEST_KM_S = 1.5
"""Emergent events often show first in their surface waves."""
_ONSET_ERROR_S = 2.0
_LONGEST_DELAY_S = 6.0
_S_DELAYS_S = (0.3, 12.0)
_CLEAR_S_SNR = 2.5


class Leftovers:
    """Follows up each trigger that no located event explains, at its station and those around."""

    def __init__(self, network: Network, stations: Stations, min_stations: int) -> None:
        self._network, self._stations, self._min_stations = network, stations, min_stations
        self._triggers: deque[Pick] = deque()
        self._taken_s: list[tuple[float, float]] = []
        """When known events shake the network."""

    def copy(self) -> "Leftovers":
        """One that can run on without changing this."""
        twin = copy.copy(self)
        twin._triggers, twin._taken_s = self._triggers.copy(), self._taken_s.copy()
        return twin

    def add(self, triggers: Iterable[Pick], located: Iterable[Candidate]) -> None:
        """Take the next step's triggers, in order, and its located events."""
        self._triggers += triggers
        for event in located:
            s_due_s = event.arrivals_s[station_indices(event.picks, self._network), Phase.S]
            end_s = event.onset_s + LONGEST_S_MINUS_P_S if event.awaits_s else s_due_s.max()
            self._taken_s.append((event.onset_s - _PRECURSOR_S, end_s + _CODA_S))

    def advance(self, decided_until_s: float) -> Iterator[tuple[Pick, ...]]:
        """The picks of each new event, now that all steps before this time have been added."""
        while self._triggers and self._triggers[0].time_s + WAIT_S <= decided_until_s:
            trigger = self._triggers.popleft()
            if self._is_free(trigger) and (picks := self._event_at(trigger)):
                self._taken_s.append((-math.inf, picks[-1].time_s + SWELL_AFTER_S + _CODA_S))
                yield picks
        self._taken_s = [span for span in self._taken_s if span[1] > decided_until_s - 2 * WAIT_S]

    def _is_free(self, pick: Pick) -> bool:
        return not any(start_s <= pick.time_s <= end_s for start_s, end_s in self._taken_s)

    def _event_at(self, trigger: Pick) -> tuple[Pick, ...]:
        (station,) = station_indices([trigger], self._network)
        first = self._stations.swell(station, trigger.time_s)
        if first is None or not self._is_free(first):
            return ()
        neighbours = list(self._neighbours(station, first.time_s))
        onsets = [first, *filter(None, neighbours)]
        # Among many stations, two far apart are often disturbed at once by chance.
        spare = 0 if any(neighbours[:_NEXT_DOOR]) or self._min_stations == 1 else 1
        if len(onsets) < self._min_stations + spare or not all(map(self._is_free, onsets)):
            return ()
        # Tremor has no S, whatever its ripples trigger as.
        if not self._stations.picker(station).shakes_on(first.time_s):
            onsets += [s for p in onsets if (s := self._s_after(p))]
        return tuple(sorted(onsets, key=in_order))

    def _neighbours(self, station: int, onset_s: float) -> Iterator[Pick | None]:
        """For each of the nearest stations at work, its onset of the same wave, if it has one."""
        places_km = self._network.positions_km
        distances_km = np.linalg.norm(places_km - places_km[station], axis=1)
        is_live = ~np.isnan(self._stations.recorded_s(onset_s, onset_s + 1)[:, 0])
        is_live[station] = False
        nearest = np.argsort(distances_km, kind="stable")
        for other in nearest[is_live[nearest]][:_MOST_NEIGHBOURS].tolist():
            reach_s = min(distances_km[other] / _SLOWEST_KM_S + _ONSET_ERROR_S, _LONGEST_DELAY_S)
            onset = self._stations.swell(other, onset_s)
            yield onset if onset and abs(onset.time_s - onset_s) <= reach_s else None

    def _s_after(self, p: Pick) -> Pick | None:
        soonest_s, latest_s = _S_DELAYS_S
        later = (
            pick
            for pick in self._triggers
            if (pick.network, pick.station, pick.phase) == (p.network, p.station, Phase.S)
            and soonest_s <= pick.time_s - p.time_s <= latest_s
            and (pick.snr or 0) >= _CLEAR_S_SNR
        )
        return next(later, None)
