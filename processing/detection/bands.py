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
_LANES = 8
"""`BAND_COUNT`, rounded up to whole vectors of the processor."""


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
        self._dead_count = dead_sample_count(rate_hz)
        self._inputs = np.array([np.nan, 0, 0, 0, 0, 0])
        self._outputs = np.zeros((4, _LANES))

    def measure(self, samples: FloatArray, bounds: IntArray, power: FloatArray) -> None:
        """Set `power[row, band]` from the samples between `bounds[row]` and `bounds[row + 1]`.

        Rows that are empty or dead are left as they were. Bands beyond the rate have no power.
        """
        drive, alive = np.empty(len(samples)), np.empty(len(power), np.bool_)
        _apply_zeros(samples, bounds, self._dead_count, self._inputs, drive, alive)
        _apply_poles(drive, bounds, alive, self._feedback, self._outputs, power)


@lru_cache(maxsize=64)
def _feedback_coefficients(rate_hz: float) -> FloatArray:
    """In each band's column, a₁ and a₂ of two sections (1 − z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²)."""
    feedback = np.zeros((4, _LANES))
    for band, (low_hz, high_hz) in enumerate(pairwise(band_edges_hz(rate_hz))):
        feedback[:, band] = band_pass(low_hz, high_hz, rate_hz)[:, 4:].ravel()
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
    state: FloatArray,
    power: FloatArray,
) -> None:
    """Two all-pole sections for each band. The state is each section's last two outputs."""
    # In one local array the compiler sees that rows cannot overlap, and runs the bands as a vector.
    work = np.empty((9, _LANES))
    a, y, energy = work[:4], work[4:8], work[8]
    for lane in range(_LANES):
        for delay in range(4):
            a[delay, lane], y[delay, lane] = feedback[delay, lane], state[delay, lane]
    for row in range(len(alive)):
        for lane in range(_LANES):
            energy[lane] = 0.0
        for index in range(np.uint64(bounds[row]), np.uint64(bounds[row + 1])):
            value = drive[index]
            for lane in range(state.shape[1]):  # A constant bound would be unrolled instead.
                first = value - a[1, lane] * y[1, lane] - a[0, lane] * y[0, lane]
                second = first - a[3, lane] * y[3, lane] - a[2, lane] * y[2, lane]
                y[0, lane], y[1, lane] = first, y[0, lane]
                y[2, lane], y[3, lane] = second, y[2, lane]
                energy[lane] += second * second
        if alive[row]:
            share = 1 / (bounds[row + 1] - bounds[row])
            for band in range(BAND_COUNT):
                power[row, band] = energy[band] * share if a[1, band] else 0.0
    for lane in range(_LANES):
        for delay in range(4):
            state[delay, lane] = y[delay, lane]
