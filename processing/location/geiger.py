"""Geiger's method with adaptive damping, for many events at once. No event affects another."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.arrivals import Arrivals
from kawah.processing.location.misfit import Loss, event_medians, event_scales, pick_precisions
from kawah.processing.location.region import Region
from kawah.processing.location.settings import LocationSettings
from kawah.processing.traveltime.times import TravelTimes

_MAX_ITERATIONS = 60
_FIRST_DAMPING, _DAMPING_FALL, _DAMPING_RISE = 1e-4, 0.1, 10.0
_LEAST_DAMPING = 1e-12
_SETTLED = 1e-4
"""A step that promises less than this share of the misfit is not worth taking."""
_WALL_STIFFNESS = 1e4


class Fit(NamedTuple):
    """Sources, and how their picks fit them."""

    positions_km: FloatArray
    origin_times_s: FloatArray
    """On the clock of the arrivals: counted from each event's former time."""
    residuals_s: FloatArray
    gradients_s_km: FloatArray
    weights: FloatArray
    """Of each pick's squared residual, from 1 to 0 for a blunder."""
    costs: FloatArray
    """Each event's misfit."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Events to locate: their picks, how precise these are, and where each event may lie."""

    arrivals: Arrivals
    precisions: FloatArray
    region: Region
    times: TravelTimes
    blunder_threshold: float

    @classmethod
    def of(
        cls, arrivals: Arrivals, event_count: int, times: TravelTimes, settings: LocationSettings
    ) -> Self:
        """With the weights and limits that the settings give."""
        region = Region.around(arrivals, event_count, times, settings)
        precisions = pick_precisions(arrivals, settings)
        return cls(arrivals, precisions, region, times, settings.blunder_threshold)

    def __len__(self) -> int:
        return len(self.region.radius_km)

    def select(self, events: IntArray) -> Self:
        """These events, numbered afresh. One that is named twice is there twice."""
        bounds = self.arrivals.event_bounds(len(self))
        counts = np.diff(bounds)[events]
        event = np.repeat(np.arange(len(events)), counts)
        rows = np.arange(len(event)) + (bounds[events] - np.cumsum(counts) + counts)[event]
        arrivals = replace(self.arrivals.select(rows), event=event)
        region = self.region.select(events)
        return replace(self, arrivals=arrivals, precisions=self.precisions[rows], region=region)

    def scales(self, residuals_s: FloatArray) -> FloatArray:
        """Each event's residual size, in prior standard deviations."""
        misses = residuals_s * self.precisions
        return event_scales(misses, self.precisions, self.arrivals.event, len(self))

    def rejecting(self, scales: FloatArray) -> Loss:
        """The loss that weighs blunders out, for residuals of these sizes."""
        return Loss.rejecting(scales, self.blunder_threshold)

    def fit_at(self, positions_km: FloatArray) -> Fit:
        """At these positions, with the origin times that zero the median residuals."""
        arrivals, used = self.arrivals, self.precisions > 0
        travel_s, gradients_s_km = self.times.evaluate(
            positions_km[arrivals.event], arrivals.station, arrivals.phase
        )
        delays_s = arrivals.time_s - travel_s
        origins_s = np.nan_to_num(event_medians(delays_s[used], arrivals.event[used], len(self)))
        residuals_s = delays_s - origins_s[arrivals.event]
        return Fit(
            positions_km,
            origins_s,
            residuals_s,
            gradients_s_km,
            used.astype(float),
            np.zeros(len(self)),
        )


def refine(problem: Problem, starts_km: FloatArray) -> Fit:
    """Locate from nearby starts, and weigh the blunders out."""
    fit = problem.fit_at(problem.region.confine(starts_km))
    return reweigh(problem, descend(problem, fit, Loss.convex(problem.scales(fit.residuals_s) / 2)))


def reweigh(problem: Problem, fit: Fit) -> Fit:
    """From a fit that is close enough to show the blunders, finish without them."""
    for _ in range(2):
        fit = descend(problem, fit, problem.rejecting(problem.scales(fit.residuals_s)))
    return fit


def descend(problem: Problem, start: Fit, loss: Loss, iterations: int = _MAX_ITERATIONS) -> Fit:
    """Take linearised steps, with the damping lowered after a gain and raised after a loss."""
    arrivals, precisions, count = problem.arrivals, problem.precisions, len(problem)
    sources = np.column_stack([start.positions_km, start.origin_times_s])
    residuals_s, gradients_s_km = start.residuals_s.copy(), start.gradients_s_km.copy()
    costs = loss.costs(residuals_s * precisions, arrivals.event)
    damping = np.full(count, _FIRST_DAMPING)
    moving = np.bincount(arrivals.event, precisions, count) > 0
    for _ in range(iterations):
        active, rows = np.flatnonzero(moving), np.flatnonzero(moving[arrivals.event])
        if not len(active):
            break
        event = arrivals.event[rows]
        weights = loss.weights(residuals_s[rows] * precisions[rows], event) * precisions[rows] ** 2
        system = normal_equations(event, gradients_s_km[rows], residuals_s[rows], weights, count)
        trials = sources.copy()
        trials[active], promised = _step(
            system[active], damping[active], sources[active], problem.region.select(active)
        )
        travel_s, trial_gradients = problem.times.evaluate(
            trials[event, :3], arrivals.station[rows], arrivals.phase[rows]
        )
        trial_residuals_s = arrivals.time_s[rows] - trials[event, 3] - travel_s
        trial_costs = loss.costs(trial_residuals_s * precisions[rows], event)
        gained = moving & (trial_costs < costs)
        sources[gained], costs[gained] = trials[gained], trial_costs[gained]
        kept = gained[event]
        residuals_s[rows[kept]] = trial_residuals_s[kept]
        gradients_s_km[rows[kept]] = trial_gradients[kept]
        moving[active] = promised > _SETTLED * costs[active] + 1e-9
        damping *= np.where(gained, _DAMPING_FALL, _DAMPING_RISE)
        damping = np.maximum(damping, np.where(gained, _LEAST_DAMPING, _FIRST_DAMPING / 100))
    weights = loss.weights(residuals_s * precisions, arrivals.event) * (precisions > 0)
    return Fit(sources[:, :3], sources[:, 3], residuals_s, gradients_s_km, weights, costs)


def normal_equations(
    event: IntArray,
    gradients_s_km: FloatArray,
    residuals_s: FloatArray,
    weights: FloatArray,
    event_count: int,
) -> FloatArray:
    """Each event's GᵀWG for east, north, depth and time, with GᵀWr as a fifth column."""
    rows = np.column_stack([gradients_s_km, np.ones(len(event)), residuals_s])
    system = np.zeros((event_count, 4, 5))
    _accumulate(event, rows, weights, system)
    return system


@kernel
def _accumulate(event: IntArray, rows: FloatArray, weights: FloatArray, system: FloatArray) -> None:
    for row in range(len(event)):
        for i in range(4):
            for j in range(5):
                system[event[row], i, j] += weights[row] * rows[row, i] * rows[row, j]


def _step(
    system: FloatArray, damping: FloatArray, sources: FloatArray, region: Region
) -> tuple[FloatArray, FloatArray]:
    """Damped steps that slide along any wall they would cross, and the gain that each promises."""
    normal, pull = system[:, :, :4], system[:, :, 4:]
    size = np.trace(normal[:, :3, :3], axis1=1, axis2=2)[:, None, None] + 1e-9
    damped = (
        normal + size * np.diag([1.0, 1.0, 1.0, 0.0]) * damping[:, None, None] + 1e-9 * np.eye(4)
    )
    steps = np.linalg.solve(damped, pull)
    outward, room_km = region.walls(sources[:, :3])
    crossed = outward @ steps[:, :3] > room_km[:, :, None]
    if crossed.any():
        springs = np.swapaxes(_WALL_STIFFNESS * size * crossed * outward, 1, 2)
        damped[:, :3, :3] += springs @ outward
        held = pull.copy()
        held[:, :3] += springs @ room_km[:, :, None]
        steps = np.linalg.solve(damped, held)
    trials = sources + steps[:, :, 0]
    trials[:, :3] = region.confine(trials[:, :3])
    return trials, np.abs(np.sum(steps * (pull - normal @ steps / 2), axis=(1, 2)))
