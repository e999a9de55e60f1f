"""Delays between neighbouring events, measured on their waveforms to a fraction of a sample."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.arrivals import Arrivals, hypocentres_km
from kawah.processing.catalogue import DifferentialTime, Event, Phase
from kawah.processing.location.misfit import event_medians
from kawah.processing.network import Station
from kawah.processing.relocation.double_difference.matching import (
    Snippet,
    cut_snippets,
    match,
    span_s,
)
from kawah.processing.relocation.double_difference.pairs import Rays, Reach, nearest_pairs
from kawah.processing.relocation.double_difference.settings import (
    CorrelationSettings,
    DoubleDifferenceSettings,
)
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.traveltime.times import TravelTimes
from kawah.processing.waveforms import Segment

WindowReader = Callable[[str, str, float, float], list[Segment]]
"""Gives a station's segments, for its network code, its code, a start and an end."""

_PAIRS_AT_ONCE = 1_000


class ArrivalLag(NamedTuple):
    """The first event's arrival time minus the second's. It stays true when origins change."""

    first_id: str
    second_id: str
    network: str
    station: str
    phase: Phase
    lag_s: float
    coefficient: float


class Correlated(NamedTuple):
    """One round of correlation."""

    pairs: list[tuple[str, str]]
    """The ids of every pair that was tried, whether it matched or not."""
    lags: list[ArrivalLag]


@dataclass(frozen=True, eq=False)
class Correlator:
    """Correlates the located events of a catalogue, in as many rounds as its user likes."""

    events: Sequence[Event]
    positions_km: FloatArray
    arrivals: Arrivals
    usual_residuals_s: FloatArray
    """By station and phase."""
    times: TravelTimes
    settings: DoubleDifferenceSettings

    @classmethod
    def of(
        cls,
        events: Sequence[Event],
        times: TravelTimes,
        settings: DoubleDifferenceSettings | None = None,
    ) -> Self:
        """For those of these events that have an origin."""
        located, network = [event for event in events if event.origin], times.network
        positions_km = hypocentres_km(located, network.projection)
        arrivals = Arrivals.of(located, network)
        arrivals = arrivals.select(arrivals.quality > 0)
        station, phase = arrivals.station, arrivals.phase
        late_s = arrivals.time_s - times.evaluate(positions_km[arrivals.event], station, phase)[0]
        usual_s = np.nan_to_num(event_medians(late_s, 2 * station + phase, 2 * len(network)))
        settings = settings or DoubleDifferenceSettings()
        return cls(located, positions_km, arrivals, usual_s.reshape(-1, 2), times, settings)

    def pairs(self, done: Collection[tuple[str, str]] = frozenset()) -> IntArray:
        """Each event with its neighbours, but for the ids already `done`.

        They come place by place, so that a run of them needs the waveforms of few events.
        """
        arrivals, ids = self.arrivals, [event.id for event in self.events]
        rays, _ = Rays.distinct(arrivals.event, arrivals.station, arrivals.phase)
        reach = Reach.of(rays, self.positions_km, self.times.network, self.settings)
        pairs = nearest_pairs(rays, self.positions_km, reach)
        fresh = [
            (ids[a], ids[b]) not in done and (ids[b], ids[a]) not in done for a, b in pairs.tolist()
        ]
        pairs = pairs[np.array(fresh, dtype=bool)]
        ranks = np.argsort(KDTree(self.positions_km).indices)
        return np.asarray(pairs[np.argsort(ranks[pairs].min(axis=1), kind="stable")])

    def measure(
        self, pairs: IntArray, read_window: WindowReader, tasks: Tasks = IN_PROCESS
    ) -> Correlated:
        """These pairs, at every station where either event has a pick."""
        ids, settings = [event.id for event in self.events], self.settings.correlation
        lags: list[ArrivalLag] = []
        for index, station in enumerate(self.times.network.stations):
            picked = self.arrivals.event[self.arrivals.station == index]
            heard = pairs[np.isin(pairs, picked).any(axis=1)]
            events = np.unique(heard)
            snippets = {
                event: _snippets(read_window, station, onsets_s, settings)
                for event, onsets_s in zip(
                    events.tolist(), self._onsets_s(events, index), strict=True
                )
            }
            lags += (
                ArrivalLag(ids[first], ids[second], station.network, station.code, *measured)
                for first, second, measured in _matches(heard, snippets, settings)
            )
            tasks.report("Correlating waveforms", index + 1, len(self.times.network))
        return Correlated([(ids[first], ids[second]) for first, second in pairs.tolist()], lags)

    def _onsets_s(self, events: IntArray, station: int) -> FloatArray:
        """By event and phase: as picked, or else as computed plus the station's usual residual."""
        count = len(events)
        sources_km = self.positions_km[events].repeat(2, axis=0)
        computed_s, _ = self.times.evaluate(
            sources_km, np.full(2 * count, station), np.tile(list(Phase), count)
        )
        travel_s = computed_s.reshape(-1, 2) + self.usual_residuals_s[station]
        own = self.arrivals.select(self.arrivals.station == station)
        own = own.select(np.isin(own.event, events))
        travel_s[np.searchsorted(events, own.event), own.phase] = own.time_s
        origins_s = np.array([self.events[event].time_s for event in events.tolist()])
        return np.asarray(origins_s[:, None] + travel_s)


def correlate(
    events: Sequence[Event],
    times: TravelTimes,
    read_window: WindowReader,
    settings: DoubleDifferenceSettings | None = None,
    tasks: Tasks = IN_PROCESS,
) -> Correlated:
    """Correlate each located event with its neighbours, in one round."""
    correlator = Correlator.of(events, times, settings)
    return correlator.measure(correlator.pairs(), read_window, tasks)


def as_differential_times(
    lags: Iterable[ArrivalLag], events: Iterable[Event]
) -> list[DifferentialTime]:
    """The lags between these events, counted from their present origin times."""
    origins_s = {event.id: event.time_s for event in events if event.origin}
    return [
        DifferentialTime(
            first,
            second,
            station,
            phase,
            lag_s - (origins_s[first] - origins_s[second]),
            quality,
            network,
        )
        for first, second, network, station, phase, lag_s, quality in lags
        if first in origins_s and second in origins_s
    ]


def _snippets(
    read_window: WindowReader, station: Station, onsets_s: FloatArray, settings: CorrelationSettings
) -> dict[Phase, Snippet]:
    if not station.start_s <= onsets_s[Phase.P] < station.end_s:
        return {}
    segments = read_window(station.network, station.code, *span_s(onsets_s, settings))
    return cut_snippets(segments, onsets_s, settings)


def _matches(
    pairs: IntArray, snippets: dict[int, dict[Phase, Snippet]], settings: CorrelationSettings
) -> Iterator[tuple[int, int, tuple[Phase, float, float]]]:
    """Only records of the same channels at the same rate can be compared."""
    alike: dict[tuple[Phase, object], list[tuple[int, int]]] = defaultdict(list)
    for first, second in pairs.tolist():
        for phase, one in snippets[first].items():
            if (other := snippets[second].get(phase)) and other.layout == one.layout:
                alike[phase, one.layout].append((first, second))
    for (phase, _), group in alike.items():
        for start in range(0, len(group), _PAIRS_AT_ONCE):
            batch = group[start : start + _PAIRS_AT_ONCE]
            lags_s, coefficients = match(
                [snippets[first][phase] for first, _ in batch],
                [snippets[second][phase] for _, second in batch],
            )
            for row in np.flatnonzero(coefficients >= settings.min_coefficient):
                yield *batch[row], (phase, float(lags_s[row]), float(coefficients[row]))
