"""Trial sources: cells that are small among the stations and grow with distance from them."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from kawah.processing.arrays import FloatArray
from kawah.processing.network import Network
from kawah.processing.traveltime.times import TravelTimes

REACH_KM = 130.0
"""From the nearest station. A source beyond it looks like one at it: a plane wave."""

_SIZE_PER_DISTANCE = 0.55
_SMALLEST_KM = 0.3
_NEAR_KM = 5.0
_FALL_OFF = 2.5
_CORNERS = np.array(list(itertools.product((-1, 1), repeat=3)))


class Cells(NamedTuple):
    """Cubes that fill the ground around a network."""

    centres_km: FloatArray
    sizes_km: FloatArray


def log_prior(positions_km: FloatArray, network: Network) -> FloatArray:
    """How much less an event is expected in a cell here than in one among the stations."""
    nearest_km = cdist(positions_km, network.positions_km).min(axis=1)
    near_km = max(network.aperture_km / 2, _NEAR_KM)
    return np.asarray(-_FALL_OFF * np.log(np.maximum(nearest_km / near_km, 1)))


def trial_cells(times: TravelTimes) -> Cells:
    """Halve each cell until it is small beside its distance to the third nearest station.

    So the spacing of the stations sets the scale, and the count grows only as their number does.
    """
    stations_km = times.network.positions_km
    tree = KDTree(stations_km)
    size_km = 2 * (REACH_KM + float(np.abs(stations_km[:, :2]).max()))
    centres_km = np.array([[0.0, 0.0, times.ground.depths_km.min() + size_km / 2]])
    leaves: list[Cells] = []
    while len(centres_km):
        nearest_km, third_km = tree.query(centres_km, [1, min(3, len(stations_km))])[0].T
        buried = centres_km[:, 2] + size_km / 2 > times.ground.depth_km(centres_km)
        wanted = buried & (nearest_km < REACH_KM + size_km / 2)
        coarse = size_km > np.maximum(_SIZE_PER_DISTANCE * third_km, 2 * _SMALLEST_KM)
        kept_km = centres_km[wanted & ~coarse]
        leaves.append(Cells(kept_km, np.full(len(kept_km), size_km)))
        centres_km = (centres_km[wanted & coarse, None] + _CORNERS * size_km / 4).reshape(-1, 3)
        size_km /= 2
    centres_km, sizes_km = map(np.concatenate, zip(*leaves, strict=True))
    centres_km[:, 2] = np.maximum(centres_km[:, 2], times.ground.depth_km(centres_km))
    return Cells(centres_km, sizes_km)
