"""Spectra on one logarithmic scale, whatever the sample rate and the window's length."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from kawah.processing.arrays import FloatArray
from kawah.processing.waveforms import Segment

BINS_PER_OCTAVE = 12
EDGES_HZ = 0.625 * 2 ** (np.arange(8 * BINS_PER_OCTAVE + 1) / BINS_PER_OCTAVE)
CENTRES_HZ = np.sqrt(EDGES_HZ[:-1] * EDGES_HZ[1:])
_MIN_SAMPLES = 8
_TAPER_SHARE = 0.05
_SMOOTHING = gaussian_filter1d(np.eye(len(CENTRES_HZ)), 1.5, mode="nearest")
# Noise is only an estimate, so taking it off never empties a bin.
_LEAST_KEPT_SHARE = 0.02


def binned_power(segment: Segment) -> FloatArray:
    """The record's mean square, shared out among the bins and lightly smoothed."""
    count = len(segment.samples)
    if count < _MIN_SAMPLES:
        return np.zeros(len(CENTRES_HZ))
    steps = np.arange(count) + 0.5
    taper = np.minimum(np.minimum(steps, count - steps) / (_TAPER_SHARE * count), 1)
    size = fft.next_fast_len(max(count, round(4 * segment.rate_hz)), real=True)
    power = np.abs(fft.rfft(segment.samples * taper, size)) ** 2 * (2 / size / (taper @ taper))
    tops_hz = (np.arange(len(power)) + 0.5) * segment.rate_hz / size
    binned = np.diff(np.interp(EDGES_HZ, tops_hz, np.cumsum(power)))
    return np.asarray(np.maximum(binned, 0) @ _SMOOTHING)


def shares_above_noise(signal: Segment, noise_power: FloatArray) -> FloatArray:
    """Each bin's share of the power that the signal adds to the noise."""
    power = binned_power(signal)
    added = np.maximum(power - 1.5 * noise_power, _LEAST_KEPT_SHARE * power) + 1e-300
    return np.asarray(added / added.sum())


def peak_frequency_hz(shares: FloatArray) -> float:
    """Where the power per hertz is greatest."""
    return float(CENTRES_HZ[np.argmax(shares / CENTRES_HZ)])


def quantile_frequency_hz(shares: FloatArray, quantile: float) -> float:
    """The frequency below which this share of the power lies."""
    return float(np.interp(quantile, np.cumsum(shares), EDGES_HZ[1:]))
