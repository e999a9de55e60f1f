"""Smooth functions of source position: the static delays, and the mix of the two epochs."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from kawah.processing.arrays import BoolArray, FloatArray, IntArray

_EVENTS_PER_CENTRE = 8
_MOST_CENTRES = 100
_FOLDS = 5
_RIDGES = (0.3, 1.5, 8.0, 40.0)
_NEIGHBOURS = 16
_LEAST_NEIGHBOURS_OF_OTHER_EPOCH = 2


def bumps(positions_km: FloatArray) -> FloatArray:
    """A constant, and Gaussians of two sizes that are narrow where events are dense: (n, m)."""
    count = int(np.clip(len(positions_km) // _EVENTS_PER_CENTRE, 16, _MOST_CENTRES))
    columns = [np.full((len(positions_km), 1), 10.0)]
    for centres_km in (_centres(positions_km, count // 5 + 2), _centres(positions_km, count)):
        widths_km = np.sort(cdist(centres_km, centres_km))[:, 2] + 1e-3
        shapes = np.exp(-0.5 * (cdist(positions_km, centres_km) / widths_km) ** 2)
        columns.append(shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 0.1))
    return np.hstack(columns)


def _centres(positions_km: FloatArray, count: int) -> FloatArray:
    """A few rounds of k-means, from events evenly spread through the list."""
    centres_km = positions_km[np.linspace(0, len(positions_km) - 1, count).astype(int)]
    for _ in range(4):
        members = cdist(centres_km, positions_km).argmin(axis=0) == np.arange(count)[:, None]
        centres_km = (members @ positions_km + centres_km) / (members.sum(axis=1)[:, None] + 1)
    return centres_km


def time_folds(recent: BoolArray) -> IntArray:
    """Fold k is the k-th stretch of each epoch, so that a burst does not help to fit itself."""
    sizes = np.sum(~recent), np.sum(recent)
    return np.concatenate([np.arange(size) * _FOLDS // size for size in sizes])


class StaticDelays:
    """Each channel's delay as a smooth function of the source's place, blind to the epoch.

    These stand for 3-D structure and station terms. An event's delays come from the other folds.
    """

    def __init__(self, features: FloatArray, folds: IntArray, weights: FloatArray) -> None:
        self._features, self._folds = features, folds
        self._weights = weights**2 / np.maximum(np.mean(weights**2, axis=0), 1e-12)
        self._members = [folds == fold for fold in range(_FOLDS)]
        grams = np.array(
            [
                (features[rows].T * self._weights[rows].T[:, None]) @ features[rows]
                for rows in self._members
            ]
        )
        self._grams = grams.sum(axis=0) - grams
        self._inverses = np.empty(0)

    def choose_smoothness(self, delays_s: FloatArray, weights: FloatArray) -> None:
        """Keep the ridge whose predictions of these delays are best."""
        least = np.inf
        for ridge in _RIDGES:
            best = self._inverses
            self._inverses = np.linalg.inv(self._grams + ridge * np.eye(self._features.shape[1]))
            misfit = float(np.sum((weights * (delays_s - self.predict(delays_s))) ** 2))
            if misfit > least:
                self._inverses = best
                return
            least = misfit

    def coefficients(self, delays_s: FloatArray) -> FloatArray:
        """By fold left out, channel and feature."""
        weighted = self._weights * delays_s
        sums = np.array([weighted[rows].T @ self._features[rows] for rows in self._members])
        return np.asarray((self._inverses @ (sums.sum(axis=0) - sums)[..., None])[..., 0])

    def predict(self, delays_s: FloatArray) -> FloatArray:
        """Each event's delays (n, channel), as the other folds' delays predict them."""
        predicted_s = np.empty_like(delays_s)
        for rows, coefficients in zip(self._members, self.coefficients(delays_s), strict=True):
            predicted_s[rows] = self._features[rows] @ coefficients.T
        return predicted_s


def overlapping(positions_km: FloatArray, recent: BoolArray) -> BoolArray:
    """Which events have events of the other epoch among their nearest neighbours."""
    imbalance = 0.5 / min(recent.mean(), 1 - recent.mean())
    count = min(round(_NEIGHBOURS * imbalance), len(recent) // 3)
    _, neighbours = KDTree(positions_km).query(positions_km, count + 1)
    of_recent = recent[neighbours].sum(axis=1)
    return np.asarray(
        np.minimum(of_recent, count + 1 - of_recent) >= _LEAST_NEIGHBOURS_OF_OTHER_EPOCH
    )


def epoch_contrast(features: FloatArray, recent: BoolArray, worth: FloatArray) -> FloatArray:
    """1 for a recent event and 0 for an earlier one, less the local share of recent events.

    It sums to nothing over any neighbourhood, so whatever depends on place alone cancels.
    """
    weighted = features.T * (worth / worth.mean())
    ridge = _RIDGES[0] * np.eye(len(weighted))
    return np.asarray(
        recent - features @ np.linalg.solve(weighted @ features + ridge, weighted @ recent)
    )
