"""Delays between neighbouring events, measured on their waveforms to a fraction of a sample."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.arrivals import Arrivals, hypocentres_km
from kawah.processing.catalogue import DifferentialTime, Event, Phase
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


def correlate(
    events: Sequence[Event],
    times: TravelTimes,
    read_window: WindowReader,
    settings: DoubleDifferenceSettings | None = None,
    done: Collection[tuple[str, str]] = frozenset(),
    tasks: Tasks = IN_PROCESS,
) -> Correlated:
    """Correlate each located event with its neighbours, but for the pairs already `done`."""
    settings, network = settings or DoubleDifferenceSettings(), times.network
    located = [event for event in events if event.origin]
    ids = [event.id for event in located]
    positions_km = hypocentres_km(located, network.projection)
    arrivals = Arrivals.of(located, network)
    arrivals = arrivals.select(arrivals.quality > 0)
    rays, _ = Rays.distinct(arrivals.event, arrivals.station, arrivals.phase)
    pairs = nearest_pairs(rays, positions_km, Reach.of(rays, positions_km, network, settings))
    fresh = [
        (ids[a], ids[b]) not in done and (ids[b], ids[a]) not in done for a, b in pairs.tolist()
    ]
    pairs = pairs[np.array(fresh, dtype=bool)]
    origins_s = np.array([event.time_s for event in located])
    lags: list[ArrivalLag] = []
    for index, station in enumerate(network.stations):
        own = arrivals.select(arrivals.station == index)
        heard = pairs[np.isin(pairs, own.event).any(axis=1)]
        onsets_s = origins_s[:, None] + _travel_times_s(own, index, positions_km, times)
        snippets = {
            event: _snippets(read_window, station, onsets_s[event], settings.correlation)
            for event in np.unique(heard).tolist()
        }
        lags += (
            ArrivalLag(ids[first], ids[second], station.network, station.code, *measured)
            for first, second, measured in _matches(heard, snippets, settings.correlation)
        )
        tasks.report("Correlating waveforms", index + 1, len(network))
    return Correlated([(ids[first], ids[second]) for first, second in pairs.tolist()], lags)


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


def _travel_times_s(
    picked: Arrivals, station: int, positions_km: FloatArray, times: TravelTimes
) -> FloatArray:
    """By event and phase: as picked, or else as computed plus the station's usual residual."""
    count = len(positions_km)
    travel_s = np.empty((count, 2))
    for phase in Phase:
        computed_s, _ = times.evaluate(positions_km, np.full(count, station), np.full(count, phase))
        own = picked.select(picked.phase == phase)
        usual_s = np.median(own.time_s - computed_s[own.event]) if len(own) else 0.0
        travel_s[:, phase] = computed_s + usual_s
        travel_s[own.event, phase] = own.time_s
    return travel_s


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
