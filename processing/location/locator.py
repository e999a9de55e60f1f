"""Locating events from their picks alone: find starts, descend from each, and refine the best."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Event
from kawah.processing.location.geiger import Fit, Problem, descend, refine
from kawah.processing.location.masking import unmasked
from kawah.processing.location.misfit import SOURCE_TERMS, Loss
from kawah.processing.location.origins import unlocated, with_fit
from kawah.processing.location.search_table import empty_table, fill_table
from kawah.processing.location.settings import LocationSettings
from kawah.processing.location.vfsa import Search, anneal, temperatures
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.traveltime.times import TravelTimes

_LEAST_STATIONS = 3
_BATCH = 1000
_SEARCH_PICKS = 24
"""The search needs only the right valley. The descent that follows uses every pick."""
_FEW_PICKS = 12
_LEAST_SCALE_KM = 0.5
_PERFECT_COST = 1e-4
"""For each pick: that of missing by about a millisecond."""


class Locator:
    """Locates events in one model. The result depends on the picks alone, in any order."""

    def __init__(self, times: TravelTimes, settings: LocationSettings | None = None) -> None:
        self.times, self.settings = times, settings or LocationSettings()
        self._table = empty_table(times)
        annealing = self.settings.annealing
        self._schedule = np.repeat(temperatures(annealing), annealing.trials)

    def locate(self, event: Event) -> Event:
        """The event with its origin, residuals and weights; with none if it has too few picks."""
        return self.locate_all([event])[0]

    def locate_all(self, events: Sequence[Event]) -> list[Event]:
        """As `locate` for each event, and several times quicker."""
        bare = [replace(event, origin=None) for event in events if event.picks]
        arrivals = Arrivals.of(bare, self.times.network)
        arrivals = arrivals.select(
            np.lexsort((arrivals.phase, arrivals.station, arrivals.time_s, arrivals.event))
        )
        possible = locatable(arrivals, len(bare))
        chosen = np.flatnonzero(possible)
        located: list[Event] = []
        if len(chosen):
            problem = Problem.of(arrivals, len(bare), self.times, self.settings).select(chosen)
            fit = self.fit(problem)
            located = with_fit([bare[i] for i in chosen], problem, fit, self.settings.method)
        flags, results = iter(possible), iter(located)
        return [next(results) if e.picks and next(flags) else unlocated(e) for e in events]

    def fit(self, problem: Problem, known_km: FloatArray | None = None) -> Fit:
        """Search, refine, and then look for blunders that the fit hides."""
        return unmasked(problem, refine(problem, self.search(problem, known_km)), self.search)

    def search(self, problem: Problem, known_km: FloatArray | None = None) -> FloatArray:
        """Each event's position in the deepest valley of its misfit: no worse than a known one."""
        bounds = problem.arrivals.event_bounds(len(problem))
        searches = [_search_of(problem, event, bounds) for event in range(len(problem))]
        if self.settings.method == "vfsa":
            fill_table(self._table, self.times, np.concatenate([s.paths[:, 0] for s in searches]))
            starts_km = [self._annealed(search) for search in searches]
        else:
            starts_km = [_fixed_starts(search, self.times) for search in searches]
        if known_km is not None:
            starts_km = [np.vstack(pair) for pair in zip(known_km, starts_km, strict=True)]
        owner = np.repeat(np.arange(len(problem)), [len(own) for own in starts_km])
        trials = problem.select(owner)
        start = trials.fit_at(trials.region.confine(np.concatenate(starts_km)))
        fit = descend(trials, start, Loss.convex(np.ones(len(trials))))
        scores = _scores(
            trials, fit.costs, fit.positions_km, np.array([s[3:6] for s in searches])[owner]
        )
        order = np.lexsort((scores, owner))
        return fit.positions_km[order[np.searchsorted(owner, np.arange(len(problem)))]]

    def _annealed(self, search: Search) -> FloatArray:
        chains = self.settings.annealing.chains * (3 if len(search.paths) < _FEW_PICKS else 1)
        return anneal(search, self._table, self.times.ground, self._schedule, chains)


def locate_events(
    events: Sequence[Event],
    times: TravelTimes,
    settings: LocationSettings | None = None,
    tasks: Tasks = IN_PROCESS,
) -> list[Event]:
    """Every event located afresh, in the same order."""
    batches = [events[start : start + _BATCH] for start in range(0, len(events), _BATCH)]
    work = partial(Locator.locate_all, Locator(times, settings))
    return [event for batch in tasks.map("Locating", work, batches) for event in batch]


def locatable(arrivals: Arrivals, event_count: int) -> BoolArray:
    """Whether each event has four usable picks, from three stations or more."""
    usable = arrivals.select(arrivals.quality > 0)
    width = usable.station.max(initial=0) + 1
    stations = np.unique(usable.event * width + usable.station) // width
    return (np.bincount(usable.event, minlength=event_count) >= SOURCE_TERMS) & (
        np.bincount(stations, minlength=event_count) >= _LEAST_STATIONS
    )


def _search_of(problem: Problem, event: int, bounds: IntArray) -> Search:
    """Centred on the first stations to be reached, and scaled by the distance to the others."""
    arrivals = problem.arrivals
    rows = bounds[event] + np.flatnonzero(problem.precisions[bounds[event] : bounds[event + 1]])
    rows = rows[np.argsort(arrivals.time_s[rows], kind="stable")]
    if len(rows) > _SEARCH_PICKS:  # The early picks fix the depth, so take more of them.
        spread = np.linspace(0, 1, _SEARCH_PICKS) ** 2 * (len(rows) - _SEARCH_PICKS)
        rows = rows[np.arange(_SEARCH_PICKS) + spread.astype(int)]
    station, phase = arrivals.station[rows], arrivals.phase[rows]
    places_km = problem.times.network.positions_km[station, :2]
    centre_km = np.sort(places_km[:3], axis=0)[1]
    distances_km = np.sort(np.hypot(*(places_km - centre_km).T))
    return Search(
        np.column_stack([station, phase]),
        arrivals.time_s[rows] - problem.times.corrections_s[station, phase],
        problem.precisions[rows] / problem.precisions[rows].sum(),
        east_km=centre_km[0],
        north_km=centre_km[1],
        scale_km=max(distances_km[len(rows) // 2], _LEAST_SCALE_KM),
        radius_km=problem.region.radius_km[event],
        floor_km=problem.region.floor_km[event],
    )


def _fixed_starts(search: Search, times: TravelTimes) -> FloatArray:
    """Under the first stations at several depths, and far off on the side of the first stations."""
    centre_km = np.array([search.east_km, search.north_km])
    outward_km = centre_km - times.network.positions_km[search.paths[:, 0], :2].mean(axis=0)
    outward = outward_km / max(float(np.hypot(*outward_km)), 1e-9)
    out, down = search.scale_km * np.array([[0, 0, 0, 1, 5], [0.1, 0.5, 2, 0.3, 1]])
    starts_km = np.column_stack([centre_km + out[:, None] * outward, down])
    starts_km[:, 2] += times.ground.depth_km(starts_km)
    return starts_km


def _scores(
    trials: Problem, costs: FloatArray, positions_km: FloatArray, frames_km: FloatArray
) -> FloatArray:
    """Minus the log probability of each solution, for picks of unknown accuracy.

    Where two fit alike, as they may with few picks, the one nearer to the stations wins.
    """
    counts = np.bincount(trials.arrivals.event, trials.precisions > 0)
    surface_km = trials.times.ground.depth_km(positions_km)
    offsets_km = positions_km - np.column_stack([frames_km[:, :2], surface_km])
    remoteness = np.log1p(np.linalg.norm(offsets_km, axis=1) / frames_km[:, 2])
    return np.asarray(counts / 2 * np.log(costs + _PERFECT_COST * counts) + remoteness)
