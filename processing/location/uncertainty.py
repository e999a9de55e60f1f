"""68 % errors of hypocentres, scaled by their residuals so that they include model error."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.location.geiger import Fit, Problem, normal_equations
from kawah.processing.location.misfit import SOURCE_TERMS

_CONFIDENCE = 0.6827
_LEAST_FREEDOM = 2.0
"""With fewer spare picks than this, the picks' stated uncertainties make up the number."""
_LEAST_VARIANCE = 0.02**2


class Errors(NamedTuple):
    """For each event: the half-axes of the epicentre's ellipse, and the depth's half-interval."""

    major_km: FloatArray
    minor_km: FloatArray
    azimuth_deg: FloatArray
    depth_km: FloatArray


def hypocentre_errors(problem: Problem, fit: Fit) -> Errors:
    """From the linearised covariance, widened by the F distribution where picks are few."""
    event, count = problem.arrivals.event, len(problem)
    weights = fit.weights * problem.precisions**2
    spare = np.maximum(np.bincount(event, fit.weights, count) - SOURCE_TERMS, 0)
    freedom = np.maximum(spare, _LEAST_FREEDOM)
    squares = np.bincount(event, weights * fit.residuals_s**2, count) + freedom - spare
    weights = weights / np.maximum(squares / freedom, _LEAST_VARIANCE)[event]
    covariances = _covariances_km2(problem, fit.gradients_s_km, weights)
    covariances = _mended_near_ground(problem, fit, weights, covariances)
    variances_km2, axes = np.linalg.eigh(covariances[:, :2, :2])
    ellipse_km = np.sqrt(2 * fdtri(2, freedom, _CONFIDENCE)[:, None] * np.abs(variances_km2))
    return Errors(
        major_km=ellipse_km[:, 1],
        minor_km=ellipse_km[:, 0],
        azimuth_deg=np.degrees(np.arctan2(axes[:, 0, 1], axes[:, 1, 1])) % 180,
        depth_km=np.sqrt(fdtri(1, freedom, _CONFIDENCE) * covariances[:, 2, 2]),
    )


def _covariances_km2(
    problem: Problem, gradients_s_km: FloatArray, weights: FloatArray
) -> FloatArray:
    """A direction that the picks leave free gets the size of the region, not infinity."""
    event, region = problem.arrivals.event, problem.region
    normal = normal_equations(event, gradients_s_km, weights, weights, len(problem))[:, :, :4]
    height_km = np.maximum(region.floor_km - region.ground.depths_km.min(), 1.0)
    spans = np.column_stack([region.radius_km, region.radius_km, height_km / 2, region.radius_km])
    return np.linalg.inv(normal + np.eye(4) / spans[:, None] ** 2)[:, :3, :3]


def _mended_near_ground(
    problem: Problem, fit: Fit, weights: FloatArray, covariances: FloatArray
) -> FloatArray:
    """Near the surface rays leave level, and times seem not to depend on depth at all.

    There the derivative gives way to a chord across the error interval, found by iteration.
    """
    arrivals, times = problem.arrivals, problem.times
    surface_km = times.ground.depth_km(fit.positions_km)
    span_km = np.sqrt(covariances[:, 2, 2])
    shallow = fit.positions_km[:, 2] - span_km < surface_km
    rows = np.flatnonzero(shallow[arrivals.event])
    if not len(rows):
        return covariances

    def times_at(depths_km: FloatArray, event: IntArray) -> FloatArray:
        sources_km = np.column_stack([fit.positions_km[event, :2], depths_km[event]])
        return times.evaluate(sources_km, arrivals.station[rows], arrivals.phase[rows])[0]

    event, gradients_s_km = arrivals.event[rows], fit.gradients_s_km.copy()
    for _ in range(3):
        top_km = np.maximum(fit.positions_km[:, 2] - span_km, surface_km)
        bottom_km = np.maximum(fit.positions_km[:, 2], surface_km) + span_km
        chord_s = times_at(bottom_km, event) - times_at(top_km, event)
        gradients_s_km[rows, 2] = chord_s / (bottom_km - top_km)[event]
        covariances = _covariances_km2(problem, gradients_s_km, weights)
        span_km = np.sqrt(span_km * np.sqrt(covariances[:, 2, 2]))
    return covariances
