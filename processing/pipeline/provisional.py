"""First origins, from the picks that have come so far."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from kawah.processing.association.candidate import Candidate, free_of
from kawah.processing.association.naming import Namer, event_id, slot_of
from kawah.processing.association.sweep import STEP_S, Sweep
from kawah.processing.association.worth import station_indices
from kawah.processing.catalogue import Event, Pick
from kawah.processing.detection.swell import SWELL_AFTER_S
from kawah.processing.network import Network
from kawah.processing.pipeline.builder import EventBuilder
from kawah.processing.pipeline.outputs import EventUpdate
from kawah.processing.pipeline.stations import Stations

_SOUND_PICKS = 8
"""A source with so many is trusted to say whether a new pick is its own."""
_GROWTH = 1.5
"""An origin is revised when its picks have grown by this factor, or a new pick upsets it."""
_PICKING_S = 1.0
"""A pick comes out when its station's data has run on by this much."""
_SEED_STATIONS, _SEED_SPAN_S = 20, 6.0
_OWN_PICK = 3.0
"""In standard deviations from a predicted arrival."""


@dataclass
class _Standing:
    """An event that is public but not final."""

    candidate: Candidate
    event: Event
    later_picks: int = 0

    @property
    def is_sound(self) -> bool:
        count = len(self.candidate.picks)
        return count >= _SOUND_PICKS and count + self.later_picks < _GROWTH * count


class Provisionals:
    """Publishes events without waiting for slow stations, and withdraws those that prove false.

    Nothing here reaches the final catalogue, which is decided apart from it.
    """

    def __init__(self, builder: EventBuilder, network: Network) -> None:
        self._builder, self._network = builder, network
        distances_km = cdist(network.positions_km, network.positions_km)
        self._neighbours = distances_km.argsort(axis=1)[:, :_SEED_STATIONS]
        self._standing: dict[str, _Standing] = {}
        self._unlocated: dict[str, Event] = {}

    def update(
        self, picks: Sequence[Pick], sweep: Sweep, stations: Stations, namer: Namer
    ) -> list[EventUpdate]:
        """News of the events that these new picks, already in the sweep, begin or change."""
        news = [pick for pick in picks if not self._is_absorbed(pick)]
        times_s = [pick.time_s for pick in news]
        if not times_s or max(times_s) < sweep.decided_until_s:
            return []
        start_s, end_s = min(times_s) - STEP_S, max(times_s) + STEP_S
        revisable = {
            name: each.candidate
            for name, each in self._standing.items()
            if not each.is_sound
            and start_s - sweep.lookahead_s < each.candidate.first_pick_s < end_s
        }
        start_s = min([start_s, *(each.first_pick_s for each in revisable.values())])
        others = [each.candidate for name, each in self._standing.items() if name not in revisable]
        window = sweep.window(start_s, end_s)
        window = replace(
            window,
            picks=free_of(others, window.picks),
            recorded_s=window.recorded_s - (0, _PICKING_S),
            events=[*window.events, *others],
            seeds=self._near(news, window.picks) + [each.picks[0] for each in revisable.values()],
        )
        updates = []
        for candidate in sweep.associator.find(window, sweep.associator.settings.min_log_odds):
            if self._builder.is_convincing(candidate):
                updates += self._publish(candidate, revisable, stations, namer)
        return updates

    def stand(self, candidate: Candidate | None, event: Event) -> None:
        """Remember an event that went out as final, but that more data may yet change."""
        if candidate is None:
            self._standing.pop(event.id, None)
            self._unlocated[event.id] = event
            return
        self._unlocated.pop(event.id, None)
        self._standing[event.id] = _Standing(candidate, event)

    def settle(self, candidate: Candidate | None, event: Event) -> list[EventUpdate]:
        """Forget a final event's forerunner, and withdraw any with its picks by another id."""
        self._standing.pop(event.id, None)
        self._unlocated.pop(event.id, None)
        if candidate is None:
            return []
        standing = self._standing.items()
        return self._withdraw(
            [name for name, each in standing if _overlap(each.candidate, candidate)]
        )

    def withdraw_before(self, time_s: float, keep: Iterable[str] = ()) -> list[EventUpdate]:
        """Withdraw the events that should have been final by now."""
        starts_s = {name: each.candidate.first_pick_s for name, each in self._standing.items()}
        starts_s |= {name: event.time_s + SWELL_AFTER_S for name, event in self._unlocated.items()}
        return self._withdraw(
            [name for name, start_s in starts_s.items() if start_s < time_s and name not in keep]
        )

    def _withdraw(self, names: Iterable[str]) -> list[EventUpdate]:
        events = (
            self._unlocated.pop(name) if name in self._unlocated else self._standing.pop(name).event
            for name in names
        )
        return [EventUpdate(event, "withdrawn") for event in events]

    def _near(self, news: Sequence[Pick], picks: Sequence[Pick]) -> list[Pick]:
        """The picks that might begin an event with a new one: the rest have been tried."""
        is_near = np.zeros(len(self._network), bool)
        is_near[self._neighbours[station_indices(news, self._network)]] = True
        since_s = min(pick.time_s for pick in news) - _SEED_SPAN_S
        recent = [pick for pick in picks if pick.time_s >= since_s]
        return list(itertools.compress(recent, is_near[station_indices(recent, self._network)]))

    def _is_absorbed(self, pick: Pick) -> bool:
        (station,) = station_indices([pick], self._network)
        for each in self._standing.values():
            misfits_s = abs(each.candidate.arrivals_s[station] - pick.time_s)
            if each.is_sound and any(misfits_s < _OWN_PICK * each.candidate.errors_s[station]):
                each.later_picks += 1
                return each.is_sound
        return False

    def _publish(
        self,
        candidate: Candidate,
        revisable: dict[str, Candidate],
        stations: Stations,
        namer: Namer,
    ) -> list[EventUpdate]:
        """Under the id of its earliest forerunner, which is then taken out of `revisable`."""
        forerunners = [name for name, each in revisable.items() if _overlap(each, candidate)]
        name = forerunners[0] if forerunners else self._likely_id(candidate, namer)
        before = [revisable.pop(forerunner) for forerunner in forerunners]
        if before and before[0].picks == candidate.picks:
            self._standing[name].later_picks = 0
            return []
        event = replace(self._builder.located(candidate, stations), id=name)
        self.stand(candidate, event)
        return [*self._withdraw(forerunners[1:]), EventUpdate(event, "provisional")]

    def _likely_id(self, candidate: Candidate, namer: Namer) -> str:
        """The id that it will have when final, unless an earlier event in its slot turns up."""
        slot_s = slot_of(candidate.onset_s)
        names = (event_id(slot_s, earlier) for earlier in itertools.count(namer.counts[slot_s]))
        return next(name for name in names if name not in self._standing.keys() | self._unlocated)


def _overlap(earlier: Candidate, later: Candidate) -> bool:
    """Whether the later has half of the earlier's picks."""
    return 2 * len(earlier.keys & later.keys) >= len(earlier.keys)
