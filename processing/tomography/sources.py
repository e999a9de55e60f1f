"""Events between inversions: located again, with picks weighed by how well each phase fits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Phase
from kawah.processing.location.geiger import Fit, Problem, descend, normal_equations
from kawah.processing.location.misfit import SOURCE_TERMS, Loss
from kawah.processing.solver import robust_scale
from kawah.processing.traveltime.times import TravelTimes

_LEAST_ERROR_S = 0.002
"""The travel-time fields are no better than this, whatever the picks."""
_LEAST_PICKS_FOR_A_SCALE = 20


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
            sources = replace(sources, fit=fit)._scaled(1 / _phase_scales(sources.problem, fit))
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


def _phase_scales(problem: Problem, fit: Fit) -> FloatArray:
    """Each phase's typical residual, in the standard deviations that its precisions claim."""
    # A fit shrinks a residual by its pick's leverage, which would make the better phase look
    # better still at every round.
    freedom = 1 - _leverages(problem, fit)
    scales = np.ones(len(Phase))
    for phase in Phase:
        rows = (problem.arrivals.phase == phase) & (problem.precisions > 0) & (freedom > 0.1)
        if np.count_nonzero(rows) >= _LEAST_PICKS_FOR_A_SCALE:
            precisions = problem.precisions[rows]
            misses = fit.residuals_s[rows] * precisions / np.sqrt(freedom[rows])
            scales[phase] = max(robust_scale(misses), _LEAST_ERROR_S * np.median(precisions))
    return scales


def _leverages(problem: Problem, fit: Fit) -> FloatArray:
    event, weights = problem.arrivals.event, fit.weights * problem.precisions**2
    normal = normal_equations(event, fit.gradients_s_km, fit.residuals_s, weights, len(problem))
    covariances = np.linalg.inv(normal[:, :, :SOURCE_TERMS] + 1e-6 * np.eye(SOURCE_TERMS))
    rows = np.column_stack([fit.gradients_s_km, np.ones(len(event))])
    return np.asarray(weights * np.einsum("ri,rij,rj->r", rows, covariances[event], rows))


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
