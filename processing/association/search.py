"""The search of one window of picks for the events in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.association.candidate import Candidate, in_order, pick_key
from kawah.processing.association.contest import FEWEST_PICKS, Bars, Contest
from kawah.processing.association.evidence import NO_PICK, PickTable
from kawah.processing.association.fitting import Fit, Source, SourceFitter
from kawah.processing.association.forecast import TrialTable, trial_table
from kawah.processing.association.grid import REACH_KM, Cells, trial_cells
from kawah.processing.association.settings import AssociationSettings
from kawah.processing.association.worth import discount_coda, pick_table, station_indices
from kawah.processing.catalogue import Phase, Pick
from kawah.processing.traveltime.times import TravelTimes

_LONGEST_SPAN_S = 120.0


@dataclass(frozen=True, eq=False)
class Window:
    """Picks to be searched, and what else is known of their time."""

    picks: Sequence[Pick]
    recorded_s: FloatArray
    """By station, the start and the end of what it has recorded: NaN for nothing."""
    intervals_s: FloatArray
    """By station, the time between chance picks."""
    until_s: float = np.inf
    """Events that begin later are sought only as rivals for the picks of those before."""
    events: Sequence[Candidate] = ()
    """Events already found, whose picks are not in the window but whose codas may be."""
    seeds: Sequence[Pick] | None = None
    """If given, only events that begin with one of these picks are sought."""


class Associator:
    """Finds events best first: each takes its picks, and the rest are weighed again."""

    def __init__(
        self, times: TravelTimes, settings: AssociationSettings, cell_evidence: float = 6.0
    ) -> None:
        """Only sources with `cell_evidence` at a cell's centre are fitted, which is costly."""
        self._cell_evidence = cell_evidence
        self.times, self.settings = times, settings
        self.span_s = _longest_event_s(times)
        """How long after an event's first pick its last may come."""
        self._cells = trial_cells(times)
        self._table_for = lru_cache(maxsize=2)(partial(_table, times, self._cells, settings))

    def find(self, window: Window, min_log_odds: float) -> list[Candidate]:
        """The events with at least these odds, in order of time. No pick is in two."""
        if (
            len(window.picks) < FEWEST_PICKS
            or np.count_nonzero(window.recorded_s[:, 0] > -np.inf) < 2
        ):
            return []
        picks, fitter = self._prepared(window)
        trials = self._table_for(tuple(fitter.live))
        keys = set(map(pick_key, window.picks if window.seeds is None else window.seeds))
        seeds = np.array([pick_key(pick) in keys for pick in picks])
        bars = Bars(self._cell_evidence, min_log_odds)
        contest = Contest(fitter, trials, self._cells, bars, window.until_s, seeds)
        events: list[Candidate] = []
        while fit := contest.winner():
            event = _candidate(fit, picks, len(self.times.network))
            fitter.picks.rarity[fit.rows] = -np.inf
            if not any(map(event.is_echo_of, [*window.events, *events])):
                events.append(event)
                self._discount_coda(fitter.picks, event)
        return sorted(events, key=lambda event: in_order(event.picks[0]))

    def refit(self, source: Source, window: Window) -> Candidate:
        """The event that a source near this one makes of the window's picks."""
        picks, fitter = self._prepared(window)
        return _candidate(fitter.fit(source), picks, len(self.times.network))

    def _prepared(self, window: Window) -> tuple[list[Pick], SourceFitter]:
        """The picks in the order of the fitter's table."""
        network = self.times.network
        picks = sorted(window.picks, key=in_order)
        stations = station_indices(picks, network)
        order = np.argsort(stations, kind="stable")
        picks = [picks[row] for row in order]
        table = pick_table(picks, stations[order], window.recorded_s, window.intervals_s)
        for event in window.events:
            self._discount_coda(table, event)
        live = np.flatnonzero(~np.isnan(window.recorded_s[:, 0]))
        return picks, SourceFitter(self.times, table, live, self.settings.model_error)

    def _discount_coda(self, table: PickTable, event: Candidate) -> None:
        if event.log_odds >= self.settings.min_log_odds:
            discount_coda(table, event, self.times.network)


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
        picks[int(row)]._replace(phase=Phase(phase))
        for (_, phase), row in np.ndenumerate(fit.matches)
        if row != NO_PICK
    ]
    arrivals_s, errors_s = np.full((2, station_count, 2), np.nan)
    stations = fit.forecast.stations[0]
    arrivals_s[stations] = fit.source.origin_s + fit.forecast.travel_s[0]
    errors_s[stations] = np.hypot(fit.forecast.error_s[0], fit.doubt_s)
    return Candidate(
        tuple(sorted(labelled, key=in_order)), fit.log_odds, arrivals_s, errors_s, fit.source
    )
