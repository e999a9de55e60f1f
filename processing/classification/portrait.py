"""An event as a fixed list of numbers, for a classifier to learn from."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.classification.envelopes import STEP_S
from kawah.processing.classification.features import clearest
from kawah.processing.classification.signal import Signal
from kawah.processing.classification.spectra import quantile_frequency_hz

_WINDOWS_S = tuple(pairwise((0, 1, 2, 4, 7, 11, 16, 22, 30, 42, 60)))


def portrait_of(signals: Sequence[Signal]) -> FloatArray:
    """The median over the clearest stations."""
    return np.asarray(np.median([_station_portrait(each) for each in clearest(signals)], axis=0))


def _station_portrait(signal: Signal) -> FloatArray:
    power = signal.added_power
    energy = np.array(
        [power[:, round(a / STEP_S) : round(b / STEP_S)].sum(axis=1) for a, b in _WINDOWS_S]
    ).clip(0)
    frequencies_hz = [quantile_frequency_hz(signal.spectrum, each) for each in (0.1, 0.5, 0.9)]
    return np.log(
        np.concatenate([(energy / (energy.sum() + 1e-300)).ravel() + 1e-3, frequencies_hz])
    )
