"""The search of one window of picks for the events in it."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.association.candidate import Candidate, in_order
from kawah.processing.association.evidence import NO_PICK, PickTable, best_cell
from kawah.processing.association.fitting import Fit, SourceFitter
from kawah.processing.association.forecast import TrialTable, trial_table
from kawah.processing.association.grid import REACH_KM, Cells, trial_cells
from kawah.processing.association.settings import AssociationSettings
from kawah.processing.association.worth import discount_coda, pick_table, station_indices
from kawah.processing.catalogue import Phase, Pick
from kawah.processing.traveltime.times import TravelTimes

_FEWEST_PICKS = 3
_WORTH_FITTING = 6.0
"""The least evidence at a cell's centre that fitting can turn into even odds."""
_LONGEST_SPAN_S = 120.0


@dataclass(frozen=True, eq=False)
class Window:
    """Picks to be searched, and what else is known of their time."""

    picks: Sequence[Pick]
    recorded_s: FloatArray
    """By station, the start and the end of what it has recorded: NaN for nothing."""
    seeds_until_s: float = np.inf
    """Later picks may join an event, but do not start one."""
    clutter: Sequence[Pick] = ()
    """The picks just before the window that no event explains."""
    events: Sequence[Candidate] = ()
    """Events already found, whose picks are not in the window but whose codas may be."""


class Associator:
    """Finds events best first: each takes its picks, and the rest are weighed again."""

    def __init__(self, times: TravelTimes, settings: AssociationSettings) -> None:
        self.times, self.settings = times, settings
        self.span_s = _longest_event_s(times)
        """How long after an event's first pick its last may come."""
        self._cells = trial_cells(times)
        self._table_for = lru_cache(maxsize=2)(partial(_table, times, self._cells, settings))

    def find(self, window: Window, min_log_odds: float) -> list[Candidate]:
        """The events with at least these odds, in order of time. No pick is in two."""
        live = np.flatnonzero(~np.isnan(window.recorded_s[:, 0]))
        if len(window.picks) < _FEWEST_PICKS or len(live) < 2:
            return []
        network = self.times.network
        picks = sorted(window.picks, key=in_order)
        stations = station_indices(picks, network)
        order = np.argsort(stations, kind="stable")
        picks = [picks[row] for row in order]
        clutter = np.bincount(station_indices(window.clutter, network), minlength=len(network))
        table = pick_table(picks, stations[order], window.recorded_s, clutter)
        for event in window.events:
            discount_coda(table, event, network)
        fitter = SourceFitter(self.times, table, live, self.settings.model_error)
        contest = _Contest(fitter, self._table_for(tuple(live)), self._cells, min_log_odds)
        contest.enter(np.flatnonzero(table.time_s < window.seeds_until_s))
        events = []
        while fit := contest.winner():
            events.append(_candidate(fit, picks, len(network)))
            table.worth[fit.rows] = -np.inf
            discount_coda(table, events[-1], network)
        return sorted(events, key=lambda event: in_order(event.picks[0]))


class _Contest:
    """Each seed pick's best source, weighed again only when it leads and has lost a pick."""

    def __init__(
        self, fitter: SourceFitter, trials: TrialTable, cells: Cells, min_log_odds: float
    ) -> None:
        self._fitter, self._trials, self._cells = fitter, trials, cells
        self._picks: PickTable = fitter.picks
        self._min_log_odds = min_log_odds
        self._matches = np.empty((trials.forecast.stations.shape[1], 2), dtype=np.int64)
        self._heap: list[tuple[float, int, int, int, float]] = []
        self._round = 0

    def enter(self, seeds: IntArray) -> None:
        for seed in seeds.tolist():
            self._try_cells(seed)

    def winner(self) -> Fit | None:
        while self._heap:
            _, seed, weighed_in, cell, origin_s = heapq.heappop(self._heap)
            if weighed_in < self._round:
                self._try_cells(seed)
                continue
            centre_km, size_km = self._cells.centres_km[cell], self._cells.sizes_km[cell]
            fit = self._fitter.fit(centre_km, origin_s, size_km)
            if fit.log_odds >= self._min_log_odds and len(fit.rows) >= _FEWEST_PICKS:
                self._round += 1
                return fit
        return None

    def _try_cells(self, seed: int) -> None:
        if self._picks.worth[seed, Phase.P] > -np.inf:
            evidence, cell, origin_s = best_cell(self._picks, self._trials, seed, self._matches)
            if evidence >= _WORTH_FITTING:
                heapq.heappush(self._heap, (-evidence, seed, self._round, cell, origin_s))


def _table(
    times: TravelTimes, cells: Cells, settings: AssociationSettings, live: tuple[int, ...]
) -> TrialTable:
    return trial_table(times, cells, np.array(live), settings.model_error)


def _longest_event_s(times: TravelTimes) -> float:
    """From the first P to the last S of a source as far off as the search goes."""
    distance_km = REACH_KM + times.network.aperture_km / 2
    sources_km = [(distance_km * np.sin(turn), distance_km * np.cos(turn), 10) for turn in range(6)]
    return min(float(np.ptp(times.to_all_stations(sources_km), axis=(1, 2)).max()), _LONGEST_SPAN_S)


def _candidate(fit: Fit, picks: Sequence[Pick], station_count: int) -> Candidate:
    labelled = [
        picks[row]._replace(phase=Phase(phase))
        for (_, phase), row in np.ndenumerate(fit.matches)
        if row != NO_PICK
    ]
    arrivals_s, errors_s = np.full((2, station_count, 2), np.nan)
    stations = fit.forecast.stations[0]
    arrivals_s[stations] = fit.origin_s + fit.forecast.travel_s[0]
    errors_s[stations] = fit.forecast.error_s[0]
    return Candidate(tuple(sorted(labelled, key=in_order)), fit.log_odds, arrivals_s, errors_s)
