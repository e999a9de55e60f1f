"""Onsets too gradual to stand out at once, judged by how large the shaking becomes."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kawah.processing.catalogue import Phase
from kawah.processing.detection.evidence import weights_for_p
from kawah.processing.detection.excerpt import SETTLING_S, Excerpt
from kawah.processing.detection.glitches import glitched
from kawah.processing.detection.onset import Onset, Search, time_onset

SWELL_BEFORE_S, SWELL_AFTER_S = 12.0, 10.0
"""The data wanted on each side of the time that is looked at."""

USUAL_S = 60.0
"""The data wanted before that time, to learn the usual level of noise that comes in gusts."""

LASTING_S = 45.0

_BIN_S = 0.4
_HELD_BINS = 5
"""A level counts if most of so many bins in a row reach it, which a spike's ringing does not."""
_CLEAR_SNR = 4.5
_RISEN_SNR = 3.0
_LASTING_SNR = 2.5
_LONGEST_RISE_S = 4.0


def find_swell(excerpt: Excerpt, time_s: float) -> Onset | None:
    """The start of shaking that grows far above the noise within some seconds of a time."""
    starts_s = np.arange(excerpt.start_s + SETTLING_S, excerpt.end_s - _BIN_S, _BIN_S)
    quiet = int(starts_s.searchsorted(time_s - _HELD_BINS * _BIN_S))
    if quiet < _HELD_BINS or len(starts_s) < quiet + 2 * _HELD_BINS:
        return None
    power = excerpt.mean_power(starts_s, starts_s + _BIN_S).sum(axis=1)
    lately = power[starts_s.searchsorted(time_s - SWELL_BEFORE_S - 1) : quiet].mean(axis=0)
    ratios = power[quiet:] / np.maximum(lately, np.median(power[:quiet], axis=0))
    if ratios.max() < _CLEAR_SNR**2:
        return None
    held = np.median(sliding_window_view(ratios, _HELD_BINS, axis=0), axis=-1)
    snrs = np.sqrt(held[:, held.max(axis=0).argmax()])
    if snrs.max() < _CLEAR_SNR:
        return None
    # Timed on its foot: with the peak in view, the split would fall where it is steepest.
    risen_s = float(starts_s[quiet + (snrs >= _RISEN_SNR).argmax() + _HELD_BINS // 2])
    since_s = math.floor(time_s - SWELL_BEFORE_S) + SETTLING_S
    search = Search(since_s, risen_s - _LONGEST_RISE_S, risen_s + _BIN_S, risen_s + 2 * _BIN_S)
    onset = time_onset(excerpt, Phase.P, weights_for_p(excerpt.vertical), search)
    if onset is None:
        return None
    faulty = glitched(excerpt, onset.time_s - _BIN_S / 2, onset.time_s + 2 * _BIN_S)
    if faulty.any():
        sound = excerpt.without(faulty)
        return find_swell(sound, time_s) if sound else None
    return onset._replace(evidence=float(snrs.max()))


def is_lasting(excerpt: Excerpt, onset_s: float) -> bool:
    """Whether the shaking stays above the earlier noise for most of `LASTING_S`, as tremor does."""
    starts_s = np.arange(onset_s, excerpt.end_s - 1)
    if len(starts_s) < LASTING_S / 2:
        return False
    noise = excerpt.mean_power(np.array([excerpt.start_s]), np.array([onset_s - 1])).sum(axis=1)
    ratios = excerpt.mean_power(starts_s, starts_s + 1).sum(axis=1) / noise
    return bool(np.quantile(ratios, 0.25, axis=0).max() >= _LASTING_SNR**2)
