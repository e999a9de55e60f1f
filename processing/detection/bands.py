"""The causal filter bank, which turns samples into power by frequency band."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray, kernel
from kawah.processing.detection.butterworth import band_pass

BAND_EDGES_HZ = np.array([1.0, 3.0, 6.0, 12.0, 24.0, 48.0, 96.0])
BAND_COUNT = len(BAND_EDGES_HZ) - 1

LARGEST_SAMPLE = 1e30
"""Anything larger, like NaN, marks a missing sample."""

_DEAD_S = 0.5
_DENORMAL_GUARD = 1e-60
_HIGHEST_SHARE_OF_RATE = 0.45
_NARROWEST_BAND_RATIO = 1.3

_Four = tuple[float, float, float, float]


@lru_cache(maxsize=64)
def band_edges_hz(rate_hz: float) -> FloatArray:
    """The edges of the bands that a sample rate can carry."""
    highest_hz = _HIGHEST_SHARE_OF_RATE * rate_hz
    count = np.count_nonzero(BAND_EDGES_HZ[:-1] * _NARROWEST_BAND_RATIO <= highest_hz)
    return np.asarray(np.minimum(BAND_EDGES_HZ[: count + 1], highest_hz))


def dead_sample_count(rate_hz: float) -> int:
    """A channel that repeats one value this often is dead, stuck at its rail or filling a gap."""
    return max(round(_DEAD_S * rate_hz), 20)


class FilterBank:
    """Four-pole Butterworth band-passes on one channel, with state carried from call to call.

    They act on the first difference, which sheds the offset and much of the microseism.
    """

    def __init__(self, rate_hz: float) -> None:
        self._feedback = _feedback_coefficients(rate_hz)
        self._band_count = len(band_edges_hz(rate_hz)) - 1
        self._dead_count = dead_sample_count(rate_hz)
        self._inputs = np.array([np.nan, 0, 0, 0, 0, 0])
        self._outputs = np.zeros((BAND_COUNT, 4))

    def measure(self, samples: FloatArray, bounds: IntArray, power: FloatArray) -> None:
        """Set `power[row, band]` from the samples between `bounds[row]` and `bounds[row + 1]`.

        Rows that are empty or dead are left as they were. Bands beyond the rate have no power.
        """
        drive, alive = np.empty(len(samples)), np.empty(len(power), np.bool_)
        _apply_zeros(samples, bounds, self._dead_count, self._inputs, drive, alive)
        _apply_poles(drive, bounds, alive, self._feedback, self._band_count, self._outputs, power)


@lru_cache(maxsize=64)
def _feedback_coefficients(rate_hz: float) -> FloatArray:
    """Per band, a₁ and a₂ of two sections (1 − z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²)."""
    feedback = np.zeros((BAND_COUNT, 4))
    for band, (low_hz, high_hz) in enumerate(pairwise(band_edges_hz(rate_hz))):
        feedback[band] = band_pass(low_hz, high_hz, rate_hz)[:, 4:].ravel()
    return feedback


@kernel
def _apply_zeros(
    samples: FloatArray,
    bounds: IntArray,
    dead_count: int,
    state: FloatArray,
    drive: FloatArray,
    alive: BoolArray,
) -> None:
    """The part common to all bands, (1 − z⁻¹)(1 − z⁻²)². A channel comes alive without a step."""
    previous, repeats = state[0], int(state[1])
    step_1, step_2, step_3, step_4 = state[2], state[3], state[4], state[5]
    for row in range(len(alive)):
        live = bounds[row + 1] > bounds[row]
        for index in range(np.uint64(bounds[row]), np.uint64(bounds[row + 1])):
            step = samples[index] - previous
            previous = samples[index]
            was_dead = repeats >= dead_count
            repeats = repeats + 1 if step == 0 else 0
            if was_dead or not abs(step) < LARGEST_SAMPLE:
                live, step = False, 0.0
            drive[index] = step - 2 * step_2 + step_4 + _DENORMAL_GUARD
            step_1, step_2, step_3, step_4 = step, step_1, step_2, step_3
        alive[row] = live
    state[0], state[1] = previous, repeats
    state[2], state[3], state[4], state[5] = step_1, step_2, step_3, step_4


@kernel
def _apply_poles(
    drive: FloatArray,
    bounds: IntArray,
    alive: BoolArray,
    feedback: FloatArray,
    band_count: int,
    state: FloatArray,
    power: FloatArray,
) -> None:
    """Three bands at a time, in tuples: so they stay in registers, and run side by side."""
    for band in range(0, band_count, 3):
        low_a, low = _four(feedback[band]), _four(state[band])
        middle_a, middle = _four(feedback[band + 1]), _four(state[band + 1])
        high_a, high = _four(feedback[band + 2]), _four(state[band + 2])
        for row in range(len(alive)):
            low_sum = middle_sum = high_sum = 0.0
            for index in range(np.uint64(bounds[row]), np.uint64(bounds[row + 1])):
                low = _resonate(drive[index], low_a, low)
                middle = _resonate(drive[index], middle_a, middle)
                high = _resonate(drive[index], high_a, high)
                low_sum += low[2] * low[2]
                middle_sum += middle[2] * middle[2]
                high_sum += high[2] * high[2]
            if alive[row]:
                share = 1 / (bounds[row + 1] - bounds[row])
                power[row, band] = low_sum * share
                power[row, band + 1] = middle_sum * share if band + 1 < band_count else 0.0
                power[row, band + 2] = high_sum * share if band + 2 < band_count else 0.0
        for delay in range(4):
            state[band, delay] = low[delay]
            state[band + 1, delay] = middle[delay]
            state[band + 2, delay] = high[delay]


@kernel
def _four(values: FloatArray) -> _Four:
    return values[0], values[1], values[2], values[3]


@kernel
def _resonate(value: float, a: _Four, state: _Four) -> _Four:
    """One sample through two all-pole sections. The state is each one's last two outputs."""
    first = value - a[1] * state[1] - a[0] * state[0]
    return first, state[0], first - a[3] * state[3] - a[2] * state[2], state[2]
