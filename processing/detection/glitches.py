"""Telling the instrument's own signals from ground motion."""

import numpy as np

from kawah.processing.arrays import BoolArray
from kawah.processing.detection.excerpt import Excerpt

_NOISE_S = 1.5
_SPIKE_SAMPLES = 4
_SPIKE_SIGMAS = 5.0
_PULSE_SIGMAS = 5.0


def glitched(excerpt: Excerpt, start_s: float, end_s: float) -> BoolArray:
    """Which components hold a spike, a step or a calibration pulse in this span, and no more."""
    span = excerpt.span(start_s, end_s)
    before = slice(excerpt.index_at(start_s - _NOISE_S), span.start)
    if min(span.stop - span.start, before.stop - before.start) <= 2 * _SPIKE_SAMPLES:
        return np.zeros(len(excerpt.samples), bool)
    return _spiked(excerpt, before, span) | _one_sided(excerpt, before, span)


def _spiked(excerpt: Excerpt, before: slice, span: slice) -> BoolArray:
    """Nearly all the change lies in a few samples. Ground motion always has a coda."""
    steps = np.diff(excerpt.samples[:, before.start : span.stop]) ** 2
    count = before.stop - before.start - 1
    noise = steps[:, :count].mean(axis=1)
    ordered = np.sort(steps[:, count:], axis=1)
    rest = ordered[:, :-_SPIKE_SAMPLES].mean(axis=1)
    peak = ordered[:, -1]
    spiked: BoolArray = (peak > _SPIKE_SIGMAS**2 * noise) & (
        (rest < 1.5 * noise) | (rest < 1e-3 * peak)
    )
    return spiked


def _one_sided(excerpt: Excerpt, before: slice, span: slice) -> BoolArray:
    """The trace leaves its baseline in one direction only. Ground motion swings both ways."""
    baseline = excerpt.samples[:, before]
    level, noise = baseline.mean(axis=1), baseline.std(axis=1)
    up = excerpt.samples[:, span].max(axis=1) - level
    down = level - excerpt.samples[:, span].min(axis=1)
    out, back = np.maximum(up, down), np.minimum(up, down)
    one_sided: BoolArray = (
        (out > 10 * noise) & (back < 0.05 * out + 3.5 * noise) & (back < 0.2 * out)
    )
    return one_sided
