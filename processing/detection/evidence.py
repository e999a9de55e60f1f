"""How surprising a rise in power is: the one measure behind triggers and guided picks."""

from functools import cache
from typing import TypeVar

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.detection.bands import BAND_EDGES_HZ

BANDWIDTHS_HZ = np.diff(BAND_EDGES_HZ)

FADING_S = 0.6
"""The last moments before a rise, which show how far a coda has died away."""

_Values = TypeVar("_Values", float, FloatArray)

# Real noise is not steady: its power wanders by about this share however long the window.
_WANDER = 0.5
_HORIZONTAL_WEIGHT_FOR_P = 0.25
_UNORIENTED_WEIGHT_FOR_P = 0.5


def rise_in_sigmas(
    ratio: _Values, bandwidth_hz: _Values, after_s: _Values | float, before_s: _Values | float
) -> _Values:
    """A ratio of mean powers, after to before, in standard deviations of what noise would give.

    A window of T seconds in a band B hertz wide holds 2BT independent samples, so its mean power
    has a relative variance of 1 / BT. The fourth root of such a mean is close to normal.
    """
    variance = (1 / after_s + 1 / before_s) / bandwidth_hz + _WANDER**2
    sigmas: _Values = 4 * (np.sqrt(np.sqrt(ratio)) - 1) / np.sqrt(variance)
    return sigmas


@cache
def fading_margin(component_count: int) -> FloatArray:
    """By band, a factor that steady noise seldom falls by in `FADING_S`: two standard deviations.

    A coda that has fallen by more is a lower background than its recent mean says.
    """
    return np.asarray(1 + 2 / np.sqrt(component_count * BANDWIDTHS_HZ * FADING_S))


def combined_evidence(sigmas: FloatArray, weights: FloatArray) -> FloatArray:
    """One figure from the rises `[..., component, band]`, each in standard deviations.

    The first standard deviation of each is ignored, so that bands with no signal add little.
    """
    surplus = np.maximum(sigmas - 1, 0)
    evidence: FloatArray = np.sqrt(np.vecdot(surplus, surplus) @ weights)
    return evidence


def weights_for_p(vertical: BoolArray) -> FloatArray:
    """What each component counts for in a P, given which of them is known to be vertical."""
    if vertical.any():
        return np.where(vertical, 1.0, _HORIZONTAL_WEIGHT_FOR_P)
    return np.full(len(vertical), max(_UNORIENTED_WEIGHT_FOR_P, 1 / len(vertical)))
