"""Telling the instrument's own signals from ground motion."""

import math
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray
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


def _is_spike(trace: FloatArray, lengths: _Lengths) -> bool:
    """A few abrupt steps, with nothing left once they are taken out. Ground motion has a coda."""
    quiet, early, swing = lengths
    steps = trace[1:] - trace[:-1]
    steps -= (trace[quiet - 1] - trace[0]) / (quiet - 1)
    before, after = steps[: quiet - 1], steps[quiet - 1 :]
    noise, sizes = _rms(before), np.abs(after)
    peak = sizes[:early].max()
    sharpest = np.abs(np.diff(steps[quiet - 2 : quiet + early])).max()
    if peak < _SPIKE_SIGMAS * noise or sharpest < 0.8 * peak:
        return False
    large = sizes > 4 * noise + _SPIKE_TAILS * peak
    if large.sum() > _most_spike_steps(sizes[early:], noise, peak):
        return False
    mended = np.where(large, 0, after)
    swings_before, swings = (np.convolve(x, np.ones(swing), "valid") for x in (before, mended))
    steady = _rms(mended) < 1.25 * noise + _SPIKE_TAILS / 2 * peak
    return steady and _rms(swings) < 2 * _rms(swings_before) + _SPIKE_TAILS * peak


def _most_spike_steps(late_sizes: FloatArray, noise: float, peak: float) -> float:
    """The surer it is that a disturbance is over, the more steps it may have and be a glitch."""
    late_peak = late_sizes.max(initial=0)
    if late_peak > 4 * noise + _SPIKE_TAILS * peak:
        return 3  # A quake that clips is also a series of steps, but it goes on.
    return math.inf if late_peak < 0.01 * peak else 12


def _is_pulse(trace: FloatArray, lengths: _Lengths) -> bool:
    """One smooth lobe. Ground motion swings to and fro."""
    quiet = lengths.quiet
    level = trace - trace[:quiet].sum() / quiet
    noise, lobe = _rms(level[:quiet]), level[quiet:]
    lobe = lobe if lobe.max() > -lobe.min() else -lobe
    height, overshoot = lobe.max(), -lobe.min()
    if lobe[: lengths.early].max() < max(_PULSE_SIGMAS * noise, 0.1 * height):
        return False
    # Out and back once is as far as it may travel, beyond what the noise would.
    travel = np.abs(np.diff(level))
    allowed = 2 * (height + overshoot) - lobe[-1] + 1.2 * travel[: quiet - 1].mean() * len(lobe)
    return bool(overshoot < 0.12 * height + 3 * noise and travel[quiet:].sum() < 1.05 * allowed)


def _rms(values: FloatArray) -> float:
    return math.sqrt(values @ values / len(values))
