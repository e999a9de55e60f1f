"""Telling the instrument's own signals from ground motion."""

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.detection.excerpt import Excerpt

_NOISE_S = 1.0
_HEAD_START_S = 0.25
_LEAST_SAMPLES = 9
_SPIKE_SIGMAS = 6.0
_MOST_SPIKE_STEPS = 14
_PULSE_SIGMAS = 12.0


def glitched(excerpt: Excerpt, start_s: float, end_s: float) -> BoolArray:
    """Which components hold a spike, a step or a calibration pulse in this span, and no more.

    What begins only near the end is given the benefit of the doubt: its coda is yet to come.
    """
    span = excerpt.span(start_s - _NOISE_S, end_s)
    samples, quiet = excerpt.samples[:, span], excerpt.index_at(start_s) - span.start
    early = excerpt.index_at(end_s - _HEAD_START_S) - excerpt.index_at(start_s)
    if min(quiet, samples.shape[1] - quiet) < _LEAST_SAMPLES:
        return np.zeros(len(samples), bool)
    return np.array([_is_spike(x, quiet, early) or _is_pulse(x, quiet, early) for x in samples])


def _is_spike(trace: FloatArray, quiet: int, early: int) -> bool:
    """After `quiet` samples, a few abrupt steps and nothing else. Ground motion has a coda."""
    steps = trace[1:] - trace[:-1]
    steps -= steps[: quiet - 1].mean()
    noise, sizes = _rms(steps[: quiet - 1]), np.abs(steps[quiet - 1 :])
    peak = sizes[:early].max()
    if peak < _SPIKE_SIGMAS * noise or np.abs(np.diff(steps[quiet - 2 :])).max() < 0.8 * peak:
        return False
    typical = np.median(sizes)
    # A digitiser's filter spreads a spike over several samples, with tails of a few per cent.
    large = np.count_nonzero(sizes > 4 * noise + 0.03 * peak)
    return bool(typical < 3e-3 * peak or (typical < 1.1 * noise and large <= _MOST_SPIKE_STEPS))


def _is_pulse(trace: FloatArray, quiet: int, early: int) -> bool:
    """After `quiet` samples, one smooth lobe. Ground motion swings to and fro."""
    level = trace - trace[:quiet].mean()
    noise, lobe = _rms(level[:quiet]), level[quiet:]
    lobe = lobe if lobe.max() > -lobe.min() else -lobe
    height, overshoot = lobe.max(), -lobe.min()
    if lobe[:early].max() < max(_PULSE_SIGMAS * noise, 0.1 * height):
        return False
    # Out and back once is as far as it may travel, beyond what the noise would.
    travel = np.abs(np.diff(level))
    allowed = 2 * (height + overshoot) - lobe[-1] + 1.2 * travel[: quiet - 1].mean() * len(lobe)
    return bool(overshoot < 0.12 * height + 3 * noise and travel[quiet:].sum() < 1.05 * allowed)


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(values @ values / len(values)))
