"""How precise a catalogue's P and S picks really are, as its residuals show."""

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.location.geiger import Fit, Problem, normal_equations
from kawah.processing.location.misfit import SOURCE_TERMS
from kawah.processing.solver import robust_scale

_LEAST_ERROR_S = 0.002
"""Computed times are no better than this, whatever the picks."""
_LEAST_PICKS_FOR_A_SCALE = 20


def phase_scales(problem: Problem, fit: Fit) -> FloatArray:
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
