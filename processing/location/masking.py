"""Blunders that hide: a pick that alone fixes a coordinate drags the source, and so fits well."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.location.geiger import Fit, Problem, descend, normal_equations, reweigh
from kawah.processing.location.misfit import LEAST_SCALE, SOURCE_TERMS, Loss

_LEAST_FREEDOM = 3
"""With fewer picks to spare, leaving out any one of them would give a good fit."""
_TELLING_SHARE = 0.4
"""Of an event's squared residuals: a pick that seems to cause this much is worth a trial."""
_FALSE_ALARMS = 0.01
"""The share of events with no blunder that lose a pick."""


def unmasked(problem: Problem, fit: Fit, search: Callable[[Problem], FloatArray]) -> Fit:
    """Locate each ill-fitting event without its likeliest blunder, and keep any clear gain."""
    event, kept = problem.arrivals.event, fit.weights > 0
    precisions = problem.precisions * kept
    squares = np.bincount(event, (fit.residuals_s * precisions) ** 2, len(problem))
    counts = np.bincount(event, kept, len(problem))
    freedom = counts - SOURCE_TERMS - 1
    gains = _deletion_gains(event, fit, precisions**2)
    suspects = np.lexsort((gains, event))[problem.arrivals.event_bounds(len(problem))[1:] - 1]
    doubted = np.flatnonzero(
        (freedom >= _LEAST_FREEDOM)
        & (squares > freedom)
        & (gains[suspects] > _TELLING_SHARE * squares)
    )
    if not len(doubted):
        return fit
    precisions[suspects] = 0.0
    trials = replace(problem, precisions=precisions).select(doubted)
    trial = descend(trials, trials.fit_at(search(trials)), Loss.convex(np.sqrt(squares[doubted])))
    freedom = freedom[doubted]
    left = np.maximum(2 * trial.costs, LEAST_SCALE**2 * freedom)
    chances = fdtrc(1, freedom, freedom * np.maximum(squares[doubted] / left - 1, 0))
    better = chances * counts[doubted] < _FALSE_ALARMS
    if not better.any():
        return fit
    mended = problem.select(doubted[better])
    found = reweigh(mended, mended.fit_at(trial.positions_km[better]))
    return _overwritten(fit, found, doubted[better], event)


def _deletion_gains(event: IntArray, fit: Fit, weights: FloatArray) -> FloatArray:
    """By how much least squares would fit better without each pick, if times were linear."""
    system = normal_equations(event, fit.gradients_s_km, fit.residuals_s, weights, len(fit.costs))
    inverses = np.linalg.inv(system[:, :, :4] + 1e-6 * np.eye(4))
    rows = np.column_stack([fit.gradients_s_km, np.ones(len(event))])
    levers = np.einsum("ri,rij->rj", rows, inverses[event])
    residuals_s = fit.residuals_s - np.sum(levers * system[event, :, 4], axis=1)
    leverages = weights * np.sum(levers * rows, axis=1)
    return np.asarray(weights * residuals_s**2 / np.maximum(1 - leverages, 1e-6))


def _overwritten(fit: Fit, part: Fit, events: IntArray, event: IntArray) -> Fit:
    whole, rows = Fit(*(column.copy() for column in fit)), np.isin(event, events)
    whole.positions_km[events] = part.positions_km
    whole.origin_times_s[events] = part.origin_times_s
    whole.costs[events] = part.costs
    whole.residuals_s[rows] = part.residuals_s
    whole.gradients_s_km[rows] = part.gradients_s_km
    whole.weights[rows] = part.weights
    return whole
