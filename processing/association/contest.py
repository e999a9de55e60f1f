"""Rival explanations of the same picks, of which the likeliest wins."""

import heapq
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import BoolArray, IntArray
from kawah.processing.association.evidence import NO_PICK, best_cell
from kawah.processing.association.fitting import Fit, Source, SourceFitter
from kawah.processing.association.forecast import TrialTable
from kawah.processing.association.grid import Cells

FEWEST_PICKS = 3


class Bars(NamedTuple):
    """What a source must reach."""

    cell_evidence: float
    """At a cell's centre, to be worth fitting."""
    log_odds: float
    """Once fitted."""


@dataclass(order=True)
class _Entry:
    """The best source so far that has one pick, the seed."""

    rank: float
    seed: int
    source: Source = field(compare=False)
    rarities: float = field(compare=False)
    """Summed over its picks: it falls when a winner takes one, or casts its coda over it."""
    rows: IntArray = field(compare=False)
    fit: Fit | None = field(default=None, compare=False)


class Contest:
    """Sources are tried on the cells first, and fitted only when they come to lead."""

    def __init__(
        self,
        fitter: SourceFitter,
        trials: TrialTable,
        cells: Cells,
        bars: Bars,
        until_s: float,
        seeds: BoolArray,
    ) -> None:
        self._fitter, self._trials, self._cells = fitter, trials, cells
        self._bars, self._until_s = bars, until_s
        self._picks = fitter.picks
        self._matches = np.empty((trials.forecast.stations.shape[1], 2), dtype=np.int64)
        self._heap: list[_Entry] = []
        self._unseeded = seeds.copy()
        self._fitted: dict[int, _Entry] = {}
        self._seed_until(until_s)

    def winner(self) -> Fit | None:
        """The likeliest source left. The caller marks its picks as taken before asking again."""
        while self._heap:
            entry = heapq.heappop(self._heap)
            if not self._is_intact(entry):
                self._try_cells(entry.seed)
            elif entry.fit is None:
                self._try_fit(entry)
            elif self._has_new_rivals(entry):
                heapq.heappush(self._heap, entry)
            else:
                return entry.fit
        return None

    def _is_intact(self, entry: _Entry) -> bool:
        return bool(self._picks.rarity[entry.rows].sum() == entry.rarities > -math.inf)

    def _has_new_rivals(self, entry: _Entry) -> bool:
        times_s = self._picks.time_s[entry.rows]
        return times_s.min() < self._until_s and self._seed_until(times_s.max())

    def _seed_until(self, time_s: float) -> bool:
        seeds = np.flatnonzero(self._unseeded & (self._picks.time_s <= time_s))
        self._unseeded[seeds] = False
        for seed in seeds.tolist():
            self._try_cells(seed)
        return len(seeds) > 0

    def _try_cells(self, seed: int) -> None:
        if self._picks.rarity[seed] == -math.inf:
            return
        evidence, cell, origin_s = best_cell(
            self._picks, self._trials, seed, int(self._picks.aptness[seed].argmax()), self._matches
        )
        if evidence >= self._bars.cell_evidence:
            source = Source(self._cells.centres_km[cell], origin_s, self._cells.sizes_km[cell])
            rows = self._matches[self._matches != NO_PICK]
            self._enter(_Entry(-evidence, seed, source, self._picks.rarity[rows].sum(), rows))

    def _try_fit(self, entry: _Entry) -> None:
        twin = self._fitted.get(entry.seed)
        if (
            twin
            and twin.rank > entry.rank
            and self._is_intact(twin)
            and np.isin(entry.rows, twin.rows).mean() > 0.8
        ):
            entry.rank = math.nextafter(twin.rank, math.inf)
            self._enter(entry)
            return
        fit = self._fitter.fit(entry.source)
        if fit.log_odds >= self._bars.log_odds and len(fit.rows) >= FEWEST_PICKS:
            rarities = self._picks.rarity[fit.rows].sum()
            fitted = _Entry(-fit.log_odds, entry.seed, fit.source, rarities, fit.rows, fit)
            self._fitted.update(dict.fromkeys(fit.rows.tolist(), fitted))
            self._enter(fitted)

    def _enter(self, entry: _Entry) -> None:
        heapq.heappush(self._heap, entry)
