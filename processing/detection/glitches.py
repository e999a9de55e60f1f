"""Telling the instrument's own signals from ground motion."""

import math
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, kernel
from kawah.processing.detection.excerpt import Excerpt

_NOISE_S = 1.0
_HEAD_START_S = 0.25
_SWING_S = 0.04
_LEAST_SAMPLES = 9
_SPIKE_SIGMAS = 6.0
_PULSE_SIGMAS = 12.0
# A digitiser's filter spreads a spike over several samples, with tails of about this share.
_SPIKE_TAILS = 0.03


class _Lengths(NamedTuple):
    """In samples."""

    quiet: int
    """Of the noise with which a trace begins."""
    early: int
    """Of what follows, in which a glitch must show. Later, its coda might be yet to come."""
    swing: int
    """Over which even slow ground motion moves the trace."""


def glitched(excerpt: Excerpt, start_s: float, end_s: float) -> BoolArray:
    """Which components hold a spike, a step or a calibration pulse in this span, and no more."""
    span, start = excerpt.span(start_s - _NOISE_S, end_s), excerpt.index_at(start_s)
    lengths = _Lengths(
        quiet=start - span.start,
        early=max(excerpt.index_at(end_s - _HEAD_START_S) - start, 1),
        swing=max(round(_SWING_S * excerpt.rate_hz), 1),
    )
    traces = excerpt.samples[:, span]
    if min(lengths.quiet - lengths.swing, span.stop - start) < _LEAST_SAMPLES:
        return np.zeros(len(traces), bool)
    return np.array([_is_spike(trace, lengths) or _is_pulse(trace, lengths) for trace in traces])


@kernel
def _is_spike(trace: FloatArray, lengths: _Lengths) -> bool:
    """A few abrupt steps, with nothing left once they are taken out. Ground motion has a coda."""
    quiet, early, swing = lengths
    steps = trace[1:] - trace[:-1] - (trace[quiet - 1] - trace[0]) / (quiet - 1)
    before, after = steps[: quiet - 1], steps[quiet - 1 :]
    noise, peak, late_peak = _rms(before), _largest(after[:early]), _largest(after[early:])
    turns = steps[quiet - 2 : quiet + early]
    if peak < _SPIKE_SIGMAS * noise or _largest(turns[1:] - turns[:-1]) < 0.8 * peak:
        return False
    large, large_count = 4 * noise + _SPIKE_TAILS * peak, 0
    for index in range(len(after)):
        if abs(after[index]) > large:
            after[index] = 0.0
            large_count += 1
    # The surer it is that a disturbance is over, the more steps it may have and be a glitch.
    # A quake that clips is also a series of steps, but it goes on.
    if late_peak >= 0.01 * peak and large_count > (3 if late_peak > large else 12):
        return False
    steady = _rms(after) < 1.25 * noise + _SPIKE_TAILS / 2 * peak
    return steady and _rms(after, swing) < 2 * _rms(before, swing) + _SPIKE_TAILS * peak


@kernel
def _is_pulse(trace: FloatArray, lengths: _Lengths) -> bool:
    """One smooth lobe. Ground motion swings to and fro."""
    quiet = lengths.quiet
    level = trace - trace[:quiet].sum() / quiet
    if level[quiet:].max() <= -level[quiet:].min():
        level = -level
    noise, lobe = _rms(level[:quiet]), level[quiet:]
    height, overshoot = lobe.max(), -lobe.min()
    if lobe[: lengths.early].max() < max(_PULSE_SIGMAS * noise, 0.1 * height):
        return False
    # Out and back once is as far as it may travel, beyond what the noise would.
    travel = np.abs(level[1:] - level[:-1])
    wander = 1.2 * travel[: quiet - 1].sum() / (quiet - 1) * len(lobe)
    allowed = 2 * (height + overshoot) - lobe[-1] + wander
    return bool(overshoot < 0.12 * height + 3 * noise and travel[quiet:].sum() < 1.05 * allowed)


@kernel
def _largest(values: FloatArray) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    return largest


@kernel
def _rms(values: FloatArray, summed: int = 1) -> float:
    """Of the sums of so many values in a row."""
    squares, count = 0.0, max(len(values) - summed + 1, 1)
    for first in range(count):
        total = 0.0
        for index in range(first, min(first + summed, len(values))):
            total += values[index]
        squares += total * total
    return math.sqrt(squares / count)
