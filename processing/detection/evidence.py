"""How surprising a rise in power is: the one measure behind triggers and guided picks."""

from typing import TypeVar

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.detection.bands import BAND_EDGES_HZ

BANDWIDTHS_HZ = np.diff(BAND_EDGES_HZ)

_Values = TypeVar("_Values", float, FloatArray)

# Real noise is not stationary: its log power wanders by about this much however long the window.
_WANDER = 0.3


def log_ratio_scatter(bandwidth_hz: _Values, after_s: _Values, before_s: _Values) -> _Values:
    """The standard deviation, in noise, of ln(mean power after / mean power before).

    A window of T seconds in a band B hertz wide holds 2BT independent samples, so the
    logarithm of its mean power has a variance of 1 / BT.
    """
    return ((1 / after_s + 1 / before_s) / bandwidth_hz + _WANDER**2) ** 0.5


def combined_evidence(sigmas: FloatArray, weights: FloatArray) -> FloatArray:
    """One figure from the rises `[..., component, band]`, each in standard deviations.

    The first standard deviation of each is ignored, so that bands with no signal add little.
    """
    surplus = np.fmax(sigmas - 1, 0)
    evidence: FloatArray = np.sqrt((surplus**2).sum(axis=-1) @ weights)
    return evidence
