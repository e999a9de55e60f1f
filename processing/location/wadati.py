"""Vp/Vs from the picks alone: within an event, S times rise Vp/Vs times as fast as P times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Event
from kawah.processing.location.misfit import event_medians
from kawah.processing.location.region import phase_pairs
from kawah.processing.location.settings import LocationSettings
from kawah.processing.network import Network
from kawah.processing.solver import robust_scale, robust_weights

_FEWEST_SPARE_PAIRS = 3
_ITERATIONS = 15
_RESAMPLINGS = 400


@dataclass(frozen=True, eq=False)
class WadatiFit:
    """One slope for all events, each with an origin time of its own."""

    vp_vs: float
    error: float | None
    """Half the 68 % interval, from resampling the events; None if there are too few."""
    p_times_s: FloatArray
    """For each P and S pair, counted from the origin time that the fit gives its event."""
    s_times_s: FloatArray
    weights: FloatArray

    def summary(self) -> dict[str, float | None]:
        """The figures for `summary.json`."""
        return {"vp_vs": self.vp_vs, "error": self.error, "pairs": int(np.sum(self.weights > 0))}


def fit_wadati(
    events: Sequence[Event], network: Network, settings: LocationSettings | None = None
) -> WadatiFit | None:
    """A robust fit with errors in both times, or None if the picks give no slope.

    Ordinary least squares would be biased low by the errors in P, and could suggest steam.
    """
    settings = settings or LocationSettings()
    arrivals = Arrivals.of([event for event in events if event.picks], network)
    p_rows, s_rows = phase_pairs(arrivals)
    shared = np.bincount(arrivals.event[p_rows])[arrivals.event[p_rows]] > 1
    owners, event = np.unique(arrivals.event[p_rows[shared]], return_inverse=True)
    if len(event) - len(owners) < _FEWEST_SPARE_PAIRS:
        return None
    p_s, s_s = arrivals.time_s[p_rows[shared]], arrivals.time_s[s_rows[shared]]
    uncertainties_s = [settings.p_uncertainty_s, settings.s_uncertainty_s]
    p_error_s, s_error_s = np.hypot(uncertainties_s, settings.model_error_s)
    variance_ratio = float(s_error_s / p_error_s) ** 2
    slope = np.sqrt(3.0)
    offsets_s = event_medians(s_s - slope * p_s, event, len(owners))
    for _ in range(_ITERATIONS):
        misses_s = s_s - slope * p_s - offsets_s[event]
        spread_s = robust_scale(np.sort(np.abs(misses_s))[len(owners) :])
        weights = robust_weights(misses_s, max(spread_s, 1e-3)) ** 2
        means_s, moments = _moments(p_s, s_s, weights + 1e-12, event)
        slope = _deming(moments.sum(axis=1), variance_ratio)
        if not slope > 1:
            return None
        offsets_s = means_s[1] - slope * means_s[0]
    origins_s = (offsets_s / (1 - slope))[event]
    error = _resampled_error(moments, variance_ratio)
    return WadatiFit(float(slope), error, p_s - origins_s, s_s - origins_s, weights)


def _moments(
    p_s: FloatArray, s_s: FloatArray, weights: FloatArray, event: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Each event's mean P and S times, and its sums of PP, PS and SS about them."""
    totals = np.bincount(event, weights)
    means_s = np.array([np.bincount(event, weights * t) / totals for t in (p_s, s_s)])
    p, s = p_s - means_s[0, event], s_s - means_s[1, event]
    return means_s, np.array([np.bincount(event, weights * x) for x in (p * p, p * s, s * s)])


def _deming(moments: FloatArray, variance_ratio: float) -> FloatArray:
    """The slope for a known ratio of the S errors' variance to the P errors'. Zero if none."""
    pp, ps, ss = moments
    excess = ss - variance_ratio * pp
    rise = excess + np.sqrt(excess**2 + 4 * variance_ratio * ps**2)
    return np.asarray(rise / np.where(ps > 1e-12, 2 * ps, np.inf))


def _resampled_error(moments: FloatArray, variance_ratio: float) -> float | None:
    count = moments.shape[1]
    if count < 5:
        return None
    rng = np.random.default_rng(count)
    sums = [moments[:, rng.integers(count, size=count)].sum(axis=1) for _ in range(_RESAMPLINGS)]
    low, high = np.quantile(_deming(np.transpose(sums), variance_ratio), [0.16, 0.84])
    return float(high - low) / 2
