"""One static fit to both epochs: hypocentres, smooth delays, and a shift per channel and epoch."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.changes.epochs import Epochs
from kawah.processing.changes.overlap import epoch_contrast
from kawah.processing.changes.rows import Rows, predict
from kawah.processing.changes.smoothing import StaticDelays, bumps, time_folds
from kawah.processing.solver import MAD_TO_SIGMA
from kawah.processing.traveltime.times import TravelTimes

_ROUNDS = 8
_BOLD_ROUNDS = 3
_ROUNDS_THAT_REBUILD = (1, 4)
"""When the smoother is made afresh, for the latest hypocentres and weights."""
_LEAST_SCATTER_S = 0.001
_HAMPEL_CORNERS = (2.0, 3.0, 5.0)


@dataclass(frozen=True, eq=False)
class StaticFit:
    """What is left of each pick, in the order of the epochs' table."""

    rows: Rows
    """With both the static delays and the shifts taken out."""
    shifts_s: FloatArray
    """How much later each channel is in the recent epoch."""
    delays_s: FloatArray
    """The static delays by event and channel, from all the events."""
    scatter_s: FloatArray
    """The typical standard error of a pick, by epoch and phase."""


class Weighing(NamedTuple):
    """Rows with robust weights."""

    rows: Rows
    scatter_s: FloatArray
    gain: float
    """Weights that fall as residuals grow damp the response to a real shift by this factor."""

    @property
    def linear_rows(self) -> Rows:
        """Rows on which plain least squares gives the robust fit's sizes and errors."""
        return replace(self.rows, residuals_s=self.rows.residuals_s / self.gain)


def fit_static(epochs: Epochs, times: TravelTimes) -> StaticFit:
    """Relocate every event under shared delays, so that both epochs are treated alike."""
    picked, half = epochs.precision > 0, epochs.recent - 0.5
    positions_km = epochs.positions_km
    origins_s, shifts_s = np.zeros(len(half)), np.zeros(picked.shape[1])
    delays_s = np.zeros(picked.shape)
    weights = epochs.precision * np.resize([1.0, 0.5], picked.shape[1])
    reach_km = times.network.aperture_km / 10
    contrast = epoch_contrast([positions_km], epochs.recent)
    for round_number in range(_ROUNDS):
        predicted_s, source_terms = predict(times, positions_km, epochs.stations, picked)
        raw_s = epochs.travel_times_s - predicted_s - origins_s[:, None]
        misfit_s = picked * (raw_s - delays_s - np.outer(half, shifts_s))
        rows = Rows(misfit_s, weights, source_terms, positions_km, contrast, np.arange(len(half)))
        if round_number == 0:
            rows = _start_robustly(rows)
        if boldly := round_number < _BOLD_ROUNDS:
            jumps_s = _jumps(rows, epochs.recent)
            shifts_s, delays_s = shifts_s + jumps_s, delays_s + jumps_s / 2
            rows = replace(rows, residuals_s=rows.residuals_s - np.outer(epochs.recent, jumps_s))
        shifts_s = _updated_shifts(rows, shifts_s, boldly)
        rows = replace(rows, residuals_s=picked * (raw_s - delays_s - np.outer(half, shifts_s)))
        delays_s = delays_s + _channel_steps(rows, np.ones(len(half)), _usual_error_s(rows))
        rows = replace(rows, residuals_s=picked * (raw_s - delays_s - np.outer(half, shifts_s)))
        rows = reweighted(rows, epochs.precision, epochs.recent).rows
        if round_number in _ROUNDS_THAT_REBUILD:
            features = bumps(positions_km)
            contrast = epoch_contrast([positions_km], epochs.recent)
            static = StaticDelays(features, time_folds(epochs.recent), rows.weights)
            static.choose_smoothness(delays_s + rows.residuals_s, rows.weights)
        if round_number >= _ROUNDS_THAT_REBUILD[0]:
            observed_s = delays_s + rows.residuals_s
            delays_s = static.predict(observed_s)
        misfit_s = picked * (raw_s - delays_s - np.outer(half, shifts_s))
        rows, weights = replace(rows, residuals_s=misfit_s), rows.weights
        steps = source_steps(rows, reach_km)
        positions_km, origins_s = positions_km + steps[:, :3], origins_s + steps[:, 3]
        positions_km[:, 2] = np.maximum(positions_km[:, 2], times.ground.depth_km(positions_km))
    weighing = reweighted(rows, epochs.precision, epochs.recent)
    smooth_s = features @ static.coefficients(observed_s).mean(axis=0).T
    return StaticFit(weighing.linear_rows, shifts_s, smooth_s, weighing.scatter_s)


def source_steps(rows: Rows, reach_km: float) -> FloatArray:
    """Each source's least-squares step (east, north, depth, time), kept within reach."""
    design = rows.weights[..., None] * rows.source_terms
    damping = np.diag([*[reach_km**-2] * 3, 1e-6])
    right = design.mT @ (rows.weights * rows.residuals_s)[..., None]
    steps = np.linalg.solve(design.mT @ design + damping, right)[..., 0]
    length_km = np.linalg.norm(steps[:, :3], axis=1, keepdims=True)
    return np.asarray(steps * reach_km / np.maximum(length_km, reach_km))


def reweighted(rows: Rows, precision: FloatArray, recent: BoolArray) -> Weighing:
    """Fit the sources out of the residuals, and weigh each pick by the scatter that is left."""
    residuals_s = rows.residuals_s - _explained_s(rows)
    freedom = np.sqrt(np.maximum(1 - np.sum(rows.source_basis**2, axis=-1), 0.05))
    sizes_s = np.where(precision > 0, np.abs(residuals_s) * precision / freedom, np.nan)
    errors_s, scatter_s = _standard_errors(sizes_s, recent)
    sizes = np.nan_to_num(sizes_s) / errors_s
    trust = _hampel_weights(sizes)
    slopes = np.array([1, 0, -1, 0])[np.searchsorted(_HAMPEL_CORNERS, sizes)]
    gain = max(float(np.sum(slopes[precision > 0]) / np.sum(trust[precision > 0])), 0.5)
    weights = precision / errors_s * np.sqrt(np.maximum(trust, 1e-6))
    return Weighing(replace(rows, residuals_s=residuals_s, weights=weights), scatter_s, gain)


def _explained_s(rows: Rows) -> FloatArray:
    design = rows.weights[..., None] * rows.source_terms
    normal = design.mT @ design
    normal += 1e-9 * (np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1) * np.eye(4)
    steps = np.linalg.solve(normal, design.mT @ (rows.weights * rows.residuals_s)[..., None])
    return np.asarray((rows.source_terms @ steps)[..., 0])


def _start_robustly(rows: Rows) -> Rows:
    """Weights for an L1 fit, which needs no scale and survives blunders and wrong origins."""
    prior = rows.weights
    for _ in range(3):
        sizes_s = np.abs(rows.residuals_s - _explained_s(rows)) * prior
        typical_s = max(float(np.median(sizes_s[prior > 0])), _LEAST_SCATTER_S)
        rows = replace(rows, weights=prior / np.sqrt(np.maximum(sizes_s, typical_s) * typical_s))
    return rows


def _jumps(rows: Rows, recent: BoolArray) -> FloatArray:
    """Shifts so large that robust weights would take every pick of the channel for a blunder."""
    left_s = np.where(rows.weights > 0, rows.residuals_s - _explained_s(rows), np.nan)
    jumps_s = np.nan_to_num(_medians(left_s[recent]) - _medians(left_s[~recent]))
    least_s = max(_HAMPEL_CORNERS[-1] * _usual_error_s(rows), np.abs(jumps_s).max() / 2)
    return np.where(np.abs(jumps_s) > least_s, jumps_s, 0)


def _updated_shifts(rows: Rows, shifts_s: FloatArray, boldly: bool) -> FloatArray:
    """Shifts that moving every recent source could mimic are poorly known.

    The prior on them favours a few large ones, as faulty clocks give, over many small ones.
    """
    prior_s = np.hypot((3 if boldly else 0.2) * _usual_error_s(rows), shifts_s)
    return shifts_s + _channel_steps(rows, rows.contrast, prior_s, shifts_s)


def _channel_steps(
    rows: Rows, factors: FloatArray, prior_s: FloatArray | float, so_far_s: FloatArray | float = 0.0
) -> FloatArray:
    """The step in a delay for each channel, which each row feels times its factor."""
    weights = factors[:, None] * rows.weights
    explained = weights[..., None] * rows.source_basis
    normal = np.diag(np.sum(weights**2, axis=0) + 1 / prior_s**2)
    normal -= np.tensordot(explained, explained, axes=([0, 2], [0, 2]))
    pull = np.sum(weights * rows.standard_residuals, axis=0) - so_far_s / prior_s**2
    return np.asarray(np.linalg.solve(normal, pull))


def _usual_error_s(rows: Rows) -> float:
    return float(1 / np.quantile(rows.weights[rows.weights > 0], 0.75))


def _standard_errors(sizes_s: FloatArray, recent: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Each pick's: the scatter of its epoch and phase, times a factor for its channel."""
    by_phase = sizes_s.reshape(len(sizes_s), -1, len(Phase))
    medians_s = [
        [_medians(by_phase[rows, :, phase].reshape(-1, 1))[0] for phase in Phase]
        for rows in (~recent, recent)
    ]
    scatter_s = np.fmax(MAD_TO_SIGMA * np.array(medians_s), _LEAST_SCATTER_S)
    errors_s = np.tile(scatter_s[recent.astype(int)], by_phase.shape[1])
    factors = np.nan_to_num(MAD_TO_SIGMA * _medians(sizes_s / errors_s), nan=1)
    return errors_s * np.clip(factors, 0.7, 4), scatter_s


def _medians(values: FloatArray) -> FloatArray:
    """Of each column, leaving out NaN; NaN for a column with nothing else."""
    middle = np.sum(~np.isnan(values), axis=0) // 2
    return np.asarray(np.sort(values, axis=0)[middle, np.arange(values.shape[1])])


def _hampel_weights(sizes: FloatArray) -> FloatArray:
    """Full weight up to 2 standard errors, and none beyond 5."""
    first, second, last = _HAMPEL_CORNERS
    influence = np.interp(sizes, (0, first, second, last), (0, first, first, 0))
    return np.where(sizes > first, influence / np.maximum(sizes, first), 1)
