"""The causal filter bank, which turns samples into power by frequency band."""

from functools import lru_cache

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel

BAND_EDGES_HZ = np.array([1.0, 3.0, 6.0, 12.0, 24.0, 48.0, 96.0])
BAND_COUNT = len(BAND_EDGES_HZ) - 1

_DEAD_S = 0.5
_HIGHEST_SHARE_OF_RATE = 0.45
_NARROWEST_BAND_RATIO = 1.3


@lru_cache(maxsize=64)
def band_edges_hz(rate_hz: float) -> FloatArray:
    """The edges of the bands that a sample rate can carry."""
    highest_hz = _HIGHEST_SHARE_OF_RATE * rate_hz
    count = np.count_nonzero(BAND_EDGES_HZ[:-1] * _NARROWEST_BAND_RATIO <= highest_hz)
    return np.minimum(BAND_EDGES_HZ[: count + 1], highest_hz)


def dead_sample_count(rate_hz: float) -> int:
    """A channel that repeats one value this often is dead, stuck at its rail or filling a gap."""
    return max(round(_DEAD_S * rate_hz), 20)


class FilterBank:
    """Four-pole Butterworth band-passes on one channel, with state carried from call to call.

    They act on the first difference, which sheds the offset and much of the microseism.
    """

    def __init__(self, rate_hz: float) -> None:
        self._feedback = _feedback_coefficients(rate_hz)
        self._dead_count = dead_sample_count(rate_hz)
        self._delays = np.zeros_like(self._feedback)
        self._input = np.array([np.nan, 0.0])

    def measure(self, samples: FloatArray, bounds: IntArray, power: FloatArray) -> None:
        """Set `power[i, band]` from the samples between `bounds[i]` and `bounds[i + 1]`.

        Rows where the channel is dead, and bands beyond the sample rate, are left as they were.
        """
        _measure(
            samples, bounds, self._feedback, self._dead_count, self._delays, self._input, power
        )


@lru_cache(maxsize=64)
def _feedback_coefficients(rate_hz: float) -> FloatArray:
    """Per band, a₁ and a₂ of two sections (1 − z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²)."""
    from scipy.signal import butter

    edges_hz = band_edges_hz(rate_hz)
    rows = [
        butter(2, edges_hz[band : band + 2], "bandpass", fs=rate_hz, output="sos")[:, 4:].ravel()
        for band in range(len(edges_hz) - 1)
    ]
    return np.array(rows)


@kernel
def _measure(
    samples: FloatArray,
    bounds: IntArray,
    feedback: FloatArray,
    dead_count: int,
    delays: FloatArray,
    last_input: FloatArray,
    power: FloatArray,
) -> None:
    previous, repeats = last_input[0], last_input[1]
    sums = np.zeros(len(feedback))
    for row in range(len(bounds) - 1):
        alive = bounds[row + 1] > bounds[row]
        for index in range(bounds[row], bounds[row + 1]):
            step = samples[index] - previous
            previous = samples[index]
            if repeats >= dead_count or not np.isfinite(step):
                alive = False
                repeats = repeats if step == 0 else 0
                for band in range(len(feedback)):
                    for delay in range(4):
                        delays[band, delay] = 0.0
                continue
            repeats = repeats + 1 if step == 0 else 0
            for band in range(len(feedback)):
                middle = step + delays[band, 0]
                out = middle + delays[band, 2]
                delays[band, 0] = delays[band, 1] - feedback[band, 0] * middle
                delays[band, 1] = -step - feedback[band, 1] * middle
                delays[band, 2] = delays[band, 3] - feedback[band, 2] * out
                delays[band, 3] = -middle - feedback[band, 3] * out
                sums[band] += out * out
        for band in range(len(feedback)):
            if alive:
                power[row, band] = sums[band] / (bounds[row + 1] - bounds[row])
            sums[band] = 0.0
    last_input[0], last_input[1] = previous, repeats
