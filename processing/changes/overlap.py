"""Setting each event against its neighbours of the other epoch."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.changes.smoothing import bumps

_NEIGHBOURS = 16
_LEAST_NEIGHBOURS_OF_OTHER_EPOCH = 2
_RIDGE = 0.1
_TIE_BREAK_KM = 1e-6


def overlapping(positions_km: FloatArray, recent: BoolArray) -> BoolArray:
    """Which events have events of the other epoch among their nearest neighbours."""
    imbalance = 0.5 / min(recent.mean(), 1 - recent.mean())
    count = min(round(_NEIGHBOURS * imbalance), len(recent) // 3)
    # Events may share one hypocentre, such as their template's. Ties would go to a single epoch.
    positions_km = np.random.default_rng(0).normal(positions_km, _TIE_BREAK_KM)
    _, neighbours = KDTree(positions_km).query(positions_km, count + 1)
    of_recent = recent[neighbours].sum(axis=1)
    return np.asarray(
        np.minimum(of_recent, count + 1 - of_recent) >= _LEAST_NEIGHBOURS_OF_OTHER_EPOCH
    )


def epoch_contrast(
    placings_km: Sequence[FloatArray], recent: BoolArray, worth: FloatArray | float = 1.0
) -> FloatArray:
    """1 for a recent event and 0 for an earlier one, less the local share of recent events.

    It sums to nothing over any neighbourhood, in each placing of the events, so whatever depends
    on place alone cancels. Detail costs power, and is followed only if it is more than chance.
    """
    weights = np.broadcast_to(worth / np.mean(worth), recent.shape)
    (coarse, few), (detailed, many) = (
        _residual(np.hstack([bumps(each, fine) for each in placings_km]), recent, weights)
        for fine in (False, True)
    )
    chance = weights @ detailed**2 / (len(recent) - many)
    gain = (weights @ (coarse**2 - detailed**2)) / chance
    return detailed if gain > many - few + 1.5 * np.sqrt(2 * abs(many - few)) else coarse


def _residual(
    features: FloatArray, recent: BoolArray, weights: FloatArray
) -> tuple[FloatArray, float]:
    """What the features leave of the epochs' labels, and the degrees of freedom that they use."""
    weighted = features.T * weights
    inverse = np.linalg.inv(weighted @ features + _RIDGE * np.eye(len(weighted)))
    freedom = len(inverse) - _RIDGE**2 * float(np.sum(inverse**2))
    return recent - features @ (inverse @ (weighted @ recent)), freedom
