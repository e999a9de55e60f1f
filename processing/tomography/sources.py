"""Events between inversions: located again, with picks weighed by how well each phase fits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.location.geiger import Fit, Problem, descend
from kawah.processing.location.misfit import SOURCE_TERMS, Loss
from kawah.processing.location.scatter import phase_scales
from kawah.processing.traveltime.times import TravelTimes


@dataclass(frozen=True, eq=False)
class Sources:
    """Located events. Their picks' precisions are scaled so that a typical residual is one."""

    problem: Problem
    fit: Fit
    gains: FloatArray
    """What the precisions that came with the picks have been multiplied by, for each phase."""

    @classmethod
    def located(
        cls, problem: Problem, starts_km: FloatArray, gains: FloatArray | None = None
    ) -> Self:
        """From nearby starts, and from an earlier estimate of the gains if there is one."""
        start = cls(problem, problem.fit_at(problem.region.confine(starts_km)), np.ones(2))
        return (start if gains is None else start._scaled(gains))._settled()

    def moved(self, times: TravelTimes) -> Self:
        """Located in other times."""
        problem = replace(self.problem, times=times)
        return replace(self, problem=problem, fit=problem.fit_at(self.fit.positions_km))._settled()

    def using(self, problem: Problem) -> Self:
        """Located in the same times from the picks as this problem weighs them."""
        in_times = replace(problem, times=self.problem.times)
        return self.located(in_times, self.fit.positions_km, self.gains)

    def select(self, events: IntArray) -> Self:
        """These events, numbered afresh."""
        problem = self.problem.select(events)
        return replace(self, problem=problem, fit=problem.fit_at(self.fit.positions_km[events]))

    def _settled(self) -> Self:
        """Blunders are judged by the whole catalogue, so that a lucky event does not lose picks."""
        sources = self
        for loss in (Loss.convex, Loss.rejecting):
            fit = descend(sources.problem, sources.fit, loss(sources.event_scales))
            sources = replace(sources, fit=fit)._scaled(1 / phase_scales(sources.problem, fit))
        return sources

    def _scaled(self, gains: FloatArray) -> Self:
        precisions = self.problem.precisions * gains[self.arrivals.phase]
        problem = replace(self.problem, precisions=precisions)
        return replace(self, problem=problem, gains=self.gains * gains)

    @property
    def arrivals(self) -> Arrivals:
        """The picks."""
        return self.problem.arrivals

    @property
    def picked(self) -> BoolArray:
        """By station and phase, whether any pick has a say."""
        used = self.arrivals.select(self.problem.precisions > 0)
        picked = np.zeros(self.problem.times.corrections_s.shape, dtype=bool)
        picked[used.station, used.phase] = True
        return picked

    @cached_property
    def event_scales(self) -> FloatArray:
        """How many times worse than is typical each event fits: one at the least."""
        return np.maximum(self.problem.scales(self.fit.residuals_s), 1.0)

    @property
    def weights(self) -> FloatArray:
        """One over each pick's error in seconds, and zero for a blunder."""
        scales = self.event_scales[self.arrivals.event]
        return np.asarray(self.problem.precisions * np.sqrt(self.fit.weights) / scales)


def hold_out(event: IntArray, usable: BoolArray, share: float, seed: int) -> BoolArray:
    """A random share of the usable picks, leaving each event two more than it needs."""
    random = np.random.default_rng([seed, len(event)])
    counts = np.bincount(event, usable)
    spare = counts - SOURCE_TERMS - 2
    wanted = np.minimum(np.floor(share * counts + random.random(len(counts))), spare)
    order = np.lexsort((random.random(len(event)), ~usable, event))
    held = np.empty(len(event), dtype=bool)
    held[order] = np.arange(len(event)) - np.searchsorted(event, event) < wanted[event]
    return held


def without(problem: Problem, rows: BoolArray) -> Problem:
    """These picks still get a residual, but have no say."""
    return replace(problem, precisions=problem.precisions * ~rows)
