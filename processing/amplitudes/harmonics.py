"""Finds evenly spaced peaks in a spectrum."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from kawah.processing.arrays import FloatArray

_LOWEST_HZ = 0.5
_SURROUNDINGS_HZ = 1.5
_MIN_PROMINENCE = 5.0
_MIN_SHARE_OF_STRONGEST = 1e-3
_HIGHEST_OVERTONE = 8


def fundamental_hz(power: FloatArray, step_hz: float) -> float | None:
    """The spacing of the spectrum's sharp peaks, if most are multiples of one frequency.

    `power[i]` is the power from `i` to `i + 1` steps. The fundamental itself may be missing.
    """
    peaks_hz = _sharp_peaks_hz(power, step_hz)
    if len(peaks_hz) < 2:
        return None
    for spacing_hz, needed in ((peaks_hz[0], 2), (peaks_hz[0] / 2, 3)):
        orders = np.round(peaks_hz / spacing_hz)
        low = orders <= _HIGHEST_OVERTONE
        tolerance_hz = np.minimum(0.6 * step_hz * (1 + orders), 0.2 * spacing_hz)
        fits = low & (np.abs(peaks_hz - orders * spacing_hz) <= tolerance_hz)
        if spacing_hz >= _LOWEST_HZ and fits.sum() >= max(needed, 0.7 * low.sum()):
            return float(peaks_hz[fits] @ orders[fits] / (orders[fits] @ orders[fits]))
    return None


def _sharp_peaks_hz(power: FloatArray, step_hz: float) -> FloatArray:
    frequencies_hz = (np.arange(len(power)) + 0.5) * step_hz
    in_band = frequencies_hz >= _LOWEST_HZ
    surroundings = median_filter(power, round(_SURROUNDINGS_HZ / step_hz) | 1, mode="mirror")
    is_peak = (
        in_band
        & (power == maximum_filter1d(power, round(_LOWEST_HZ / step_hz) | 1))
        & (power > _MIN_PROMINENCE * surroundings)
        & (power > _MIN_SHARE_OF_STRONGEST * np.max(power[in_band], initial=0.0))
    )
    return np.asarray(frequencies_hz[is_peak], dtype=np.float64)
