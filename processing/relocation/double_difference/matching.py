"""Cuts band-passed snippets around arrivals, and slides one over another to find their lag."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
import scipy  # Its signal module is large, and so loads only when it is used.
from numpy.lib.stride_tricks import sliding_window_view

from kawah.processing.arrays import Float32Array, FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.relocation.double_difference.settings import CorrelationSettings
from kawah.processing.waveforms import Segment

_LEAD_SHARE = 0.2
_SETTLING_PERIODS = 2.0
_HIGHEST_HZ = 40.0
_FEWEST_SAMPLES = 8
_HIGHEST_SHARE = 0.4
"""Of the sample rate. No curve turns faster than that, so a low peak cannot be fitted high."""
_SHARPEST_TURN = np.cos(2 * np.pi * _HIGHEST_SHARE)
_SEISMIC_INSTRUMENTS = "HLNP"
_RIVAL_MISMATCH = 1.5
"""The next cycle must miss by this many times as much as the best, or the two may be confused."""


class Layout(NamedTuple):
    """What two snippets must have in common to be compared."""

    channels: tuple[str, ...]
    rate_hz: float
    margin: int
    """The samples to either side of the window, over which another snippet's window slides."""


class Snippet(NamedTuple):
    """One phase at one station."""

    layout: Layout
    start_s: float
    samples: Float32Array
    """A row for each channel."""
    own_samples: int
    """How much of the window comes before the next phase."""


def span_s(onsets_s: FloatArray, settings: CorrelationSettings) -> tuple[float, float]:
    """The start and end of the data that snippets at these P and S times need."""
    longest_s = max(settings.p_window_s, settings.s_window_s)
    settling_s = _SETTLING_PERIODS / settings.low_hz
    before_s = settings.max_lag_s + _LEAD_SHARE * longest_s + settling_s
    return float(onsets_s.min() - before_s), float(onsets_s.max() + settings.max_lag_s + longest_s)


def cut_snippets(
    segments: Sequence[Segment], onsets_s: FloatArray, settings: CorrelationSettings
) -> dict[Phase, Snippet]:
    """P from the vertical and S from the horizontals, or from whatever there is."""
    usable = [s for s in segments if _band_hz(s.rate_hz, settings) and _is_seismic(s)]
    if not usable:
        return {}
    sensor = min(map(_sensor, usable))
    filtered = [_filtered(s, settings) for s in usable if _sensor(s) == sensor and len(s.samples)]
    vertical = [s for s in filtered if s.stream.channel[-1:] in "Z3"]
    horizontal = [s for s in filtered if s.stream.channel[-1:] not in "Z3"]
    p_s, s_s = onsets_s
    snippets = {
        Phase.P: _cut(vertical or horizontal, p_s, settings.p_window_s, s_s - p_s, settings),
        Phase.S: _cut(horizontal or vertical, s_s, settings.s_window_s, np.inf, settings),
    }
    return {phase: snippet for phase, snippet in snippets.items() if snippet}


def match(firsts: Sequence[Snippet], seconds: Sequence[Snippet]) -> tuple[FloatArray, FloatArray]:
    """For snippets of one layout: first arrival minus second, and the correlation coefficient.

    The coefficient is 0 where the best match is at the end of the range, or has a close rival.
    """
    _, rate_hz, margin = firsts[0].layout
    one, other = (np.array([s.samples for s in side], dtype=float) for side in (firsts, seconds))
    lengths = np.minimum([s.own_samples for s in firsts], [s.own_samples for s in seconds])
    taper = _tapers(lengths, one.shape[2] - 2 * margin)
    template = one[:, :, margin:-margin]
    slid, slid_squares = (sliding_window_view(x, taper.shape[1], axis=2) for x in (other, other**2))
    products = np.einsum("pcn,pcln->pl", template * taper[:, None], slid)
    energies = np.einsum("pn,pcln->pl", taper, slid_squares)
    energies *= np.einsum("pn,pcn->p", taper, template**2)[:, None]
    peaks, coefficients = _peaks(products / np.sqrt(energies + 1e-300))
    starts_s = np.array([a.start_s - b.start_s for a, b in zip(firsts, seconds, strict=True)])
    return starts_s + (margin - peaks) / rate_hz, coefficients


def _is_seismic(segment: Segment) -> bool:
    return len(segment.stream.channel) < 3 or segment.stream.channel[1] in _SEISMIC_INSTRUMENTS


def _sensor(segment: Segment) -> tuple[bool, float, str, str]:
    """Sorts the best first: a seismometer before an accelerometer, and then the fastest."""
    _, _, location, channel = segment.stream
    return channel[1:2] == "N", -round(segment.rate_hz, 2), location, channel[:-1]


def _band_hz(rate_hz: float, settings: CorrelationSettings) -> tuple[float, float] | None:
    high_hz = min(settings.high_hz or min(rate_hz / 5, _HIGHEST_HZ), _HIGHEST_SHARE * rate_hz)
    return (settings.low_hz, high_hz) if high_hz > settings.low_hz else None


@lru_cache(maxsize=32)
def _band_pass(rate_hz: float, settings: CorrelationSettings) -> FloatArray:
    band_hz = _band_hz(rate_hz, settings)
    return np.asarray(scipy.signal.butter(3, band_hz, "bandpass", fs=rate_hz, output="sos"))


def _filtered(segment: Segment, settings: CorrelationSettings) -> Segment:
    """Causally: both events suffer the same delay, and no S leaks back into P."""
    from_rest = np.nan_to_num(segment.samples - float(segment.samples[0]))
    samples = scipy.signal.sosfilt(_band_pass(segment.rate_hz, settings), from_rest)
    return Segment(segment.stream, segment.start_s, segment.rate_hz, samples)


def _cut(
    segments: Sequence[Segment],
    onset_s: float,
    window_s: float,
    until_next_s: float,
    settings: CorrelationSettings,
) -> Snippet | None:
    if not segments:
        return None
    rate_hz, lead_s = round(segments[0].rate_hz, 2), _LEAD_SHARE * window_s
    margin, length = ceil(settings.max_lag_s * rate_hz), round(window_s * rate_hz)
    start_s = onset_s - lead_s - margin / rate_hz
    rows: dict[str, Float32Array] = {}
    for segment in sorted(segments, key=lambda segment: segment.stream.channel):
        first = round((start_s - segment.start_s) * segment.rate_hz)
        if 0 <= first <= len(segment.samples) - length - 2 * margin:
            if not rows:
                start_s = segment.start_s + first / segment.rate_hz
            rows[segment.stream.channel] = segment.samples[first:][: length + 2 * margin].astype(
                np.float32
            )
    own_samples = round(min(window_s, lead_s + until_next_s) * rate_hz)
    if not rows or own_samples < _FEWEST_SAMPLES:
        return None
    return Snippet(
        Layout(tuple(rows), rate_hz, margin), start_s, np.array([*rows.values()]), own_samples
    )


def _tapers(lengths: FloatArray, width: int) -> FloatArray:
    """For each length, a window that is flat but for a tenth at each end."""
    position = (np.arange(width) + 0.5) / lengths[:, None]
    return np.asarray(
        np.sin(np.pi / 2 * np.clip(10 * np.minimum(position, 1 - position), 0, 1)) ** 2
    )


def _peaks(curves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The place and height of each curve's top, from a cosine through each peak's three samples."""
    left, centre, right = curves[:, :-2], curves[:, 1:-1], curves[:, 2:]
    is_peak = (centre > left) & (centre >= right) & (centre > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = np.arccos(np.clip((left + right) / (2 * centre), _SHARPEST_TURN, 1 - 1e-12))
        angle = np.arctan((right - left) / (2 * centre * np.sin(turn))).clip(-turn / 2, turn / 2)
    heights = np.where(is_peak, np.minimum(centre / np.cos(angle), 1), 0)
    heights = np.column_stack([heights, np.maximum(curves[:, [0, -1]].max(axis=1), 0)])
    rows, best = np.arange(len(curves)), np.argmax(heights[:, :-1], axis=1)
    top = heights[rows, best]
    heights[rows, best] = 0
    clear = 1 - heights.max(axis=1) > _RIVAL_MISMATCH * (1 - top)
    return 1 + best + (angle / turn)[rows, best], np.where(clear, top, 0)
