"""Smooth functions of source position, and the static delays that are made of them."""

import numpy as np
from scipy.spatial.distance import cdist

from kawah.processing.arrays import BoolArray, FloatArray, IntArray

_EVENTS_PER_CENTRE = 10
_MOST_CENTRES = 80
_FOLDS = 5
_RIDGES = (0.3, 3.0, 30.0)


def bumps(positions_km: FloatArray, fine: bool = True) -> FloatArray:
    """A constant, and Gaussians of one or two sizes that are narrow where events are dense."""
    count = int(np.clip(len(positions_km) // _EVENTS_PER_CENTRE, 12, _MOST_CENTRES))
    columns = [np.full((len(positions_km), 1), 10.0)]
    for centre_count in (count // 5 + 2, count)[: 1 + fine]:
        centres_km = _centres(positions_km, centre_count)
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
    return np.asarray(centres_km)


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
