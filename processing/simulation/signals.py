"""The shapes of simulated signals. Each is a function of time, so windows of any size agree."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from kawah.processing.arrays import FloatArray

_SAMPLES_PER_CYCLE = 32
_TABLE_LENGTH = 2**17


@dataclass(frozen=True)
class Look:
    """What one class of event looks like."""

    frequency_hz: float
    bandwidth: float
    """The standard deviation of the spectrum's natural logarithm of frequency."""
    rise_s: float
    """How long the coda takes to build up."""
    decay_s: float
    pulse: float
    """The direct arrival's size against the coda's: 0 is emergent."""
    s_to_p: float
    """The S wave's size against the P wave's."""


LOOKS = {
    "VA": Look(9.0, 0.35, 0.05, 1.3, 2.0, 3.0),
    "VB": Look(6.0, 0.55, 0.10, 2.0, 1.5, 0.0),
    "LF": Look(2.0, 0.10, 0.70, 4.5, 0.0, 0.0),
    "TL": Look(8.0, 0.40, 0.08, 3.0, 2.0, 3.0),
    "TJ": Look(2.5, 0.40, 0.30, 9.0, 1.5, 2.5),
    "explosion": Look(2.2, 0.50, 0.25, 5.0, 3.0, 0.0),
}


def pulse(cycles: FloatArray) -> FloatArray:
    """A causal wavelet that starts upward at zero and peaks near 1."""
    since = np.clip(cycles, 0, 12)
    return np.asarray(np.sin(2 * np.pi * since) * 6 * since * np.exp(-2.2 * since))


def envelope(since_s: FloatArray, look: Look) -> FloatArray:
    """A coda's rise and decay."""
    since_s = np.maximum(since_s, 0)
    return -np.expm1(-since_s / look.rise_s) * np.exp(-since_s / look.decay_s)


def carrier(cycles: FloatArray, bandwidth: float) -> FloatArray:
    """Random motion of unit RMS whose spectrum peaks at one per cycle."""
    table = _carrier_table(bandwidth)
    whole, part = np.divmod(cycles * _SAMPLES_PER_CYCLE, 1)
    index = whole.astype(np.int64) % _TABLE_LENGTH
    return np.asarray(table[index] * (1 - part) + table[(index + 1) % _TABLE_LENGTH] * part)


def ground_noise(first: int, count: int, rate_hz: float, channel_key: int) -> FloatArray:
    """Noise of unit RMS above 1 Hz, with a microseism, for these sample numbers.

    It is the sum of two loops whose lengths share no factor, so it repeats only after years.
    """
    noise = np.zeros(count)
    for length in (2**17, 3**11):
        start = (first + channel_key) % length
        noise += _noise_loop(length, rate_hz).take(np.arange(start, start + count), mode="wrap")
    return noise


@cache
def _carrier_table(bandwidth: float) -> FloatArray:
    frequency = np.fft.rfftfreq(_TABLE_LENGTH, 1 / _SAMPLES_PER_CYCLE)
    table = _random_loop(_log_normal(frequency, 1, bandwidth) * (frequency < 4), _TABLE_LENGTH)
    return np.asarray(table / table.std())


@cache
def _noise_loop(length: int, rate_hz: float) -> FloatArray:
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    floor = _random_loop(1 / np.hypot(1, frequency_hz / 12), length)
    microseism = _random_loop(_log_normal(frequency_hz, 0.2, 0.25), length)
    return np.asarray((floor / floor.std() + 2 * microseism / microseism.std()) / np.sqrt(2))


def _log_normal(frequency: ArrayLike, peak: float, width: float) -> FloatArray:
    return np.asarray(np.exp(-0.5 * (np.log(np.maximum(frequency, 1e-9) / peak) / width) ** 2))


def _random_loop(spectrum: FloatArray, length: int) -> FloatArray:
    phases = np.random.default_rng(length).random(len(spectrum))
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * phases), length)
