"""The surface that sources must stay under."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from kawah.processing.arrays import FloatArray, kernel
from kawah.processing.network import Network

_EVEN_LINES = 65
_STATION_LINES = 100
_TERRAIN_LINES = 600
_SAME_PLACE_KM = 0.05
_STEEPEST_SLOPE = 0.8
"""Nearly 40°: more than a volcano's flank keeps up between two stations."""


class Ground(NamedTuple):
    """Depths of the surface on a grid with uneven lines. Its edges extend for ever."""

    east_km: FloatArray
    north_km: FloatArray
    depths_km: FloatArray

    @classmethod
    def through(
        cls, network: Network, summit: tuple[float, float, float] | None = None
    ) -> "Ground":
        """Through the stations and the summit, which is (latitude, longitude, elevation_m)."""
        points_km = network.positions_km
        if summit is not None:
            top_km = network.projection.to_local(summit[0], summit[1], -summit[2] / 1000)
            points_km = np.vstack([points_km, top_km])
        places_km, heights_km = np.split(_on_the_surface(points_km), [2], axis=1)
        margin_km = max(network.aperture_km / 2, 1.0)
        east_km, north_km = (_lines_through(axis_km, margin_km) for axis_km in places_km.T)
        # A sum of cones: exact at each point, with straight slopes between and no overshoot.
        system = np.pad(cdist(places_km, places_km), (0, 1), constant_values=1.0)
        system[-1, -1] = 0.0
        *slopes, level_km = np.linalg.solve(system, np.append(heights_km, 0.0))
        depths_km = [
            cdist(line_km, places_km) @ slopes + level_km for line_km in _grid(east_km, north_km)
        ]
        return cls(east_km, north_km, np.clip(depths_km, heights_km.min(), heights_km.max()))

    @classmethod
    def from_terrain(
        cls, network: Network, latitudes: ArrayLike, longitudes: ArrayLike, elevations_m: ArrayLike
    ) -> "Ground":
        """From the points of an elevation model, in any order."""
        depths_km = -np.ravel(elevations_m) / 1000
        points_km = network.projection.to_local(np.ravel(latitudes), np.ravel(longitudes), 0.0)
        count = int(np.clip(2 * np.sqrt(len(points_km)), 2, _TERRAIN_LINES))
        east_km, north_km = (
            np.linspace(axis_km.min(), axis_km.max() + 1e-6, count) for axis_km in points_km.T[:2]
        )
        neighbours = range(1, min(4, len(points_km)) + 1)
        distances_km, nearest = KDTree(points_km[:, :2]).query(_grid(east_km, north_km), neighbours)
        weights = 1 / (distances_km**2 + 1e-12)
        return cls(east_km, north_km, np.average(depths_km[nearest], axis=-1, weights=weights))

    def depth_km(self, positions_km: ArrayLike) -> FloatArray:
        """Of the surface over each position: negative above sea level."""
        positions = np.asarray(positions_km, dtype=np.float64)
        depths_km = np.empty(positions.shape[:-1])
        east_km, north_km = positions[..., 0].flatten(), positions[..., 1].flatten()
        _fill_depths(self, east_km, north_km, depths_km.reshape(-1))
        return depths_km


@kernel
def ground_depth_km(ground: Ground, east_km: float, north_km: float) -> float:
    """`Ground.depth_km` at one place, for use inside kernels."""
    i, u = _interval(ground.east_km, east_km)
    j, v = _interval(ground.north_km, north_km)
    west: float = (1 - v) * ground.depths_km[i, j] + v * ground.depths_km[i, j + 1]
    east: float = (1 - v) * ground.depths_km[i + 1, j] + v * ground.depths_km[i + 1, j + 1]
    return (1 - u) * west + u * east


@kernel
def _interval(lines_km: FloatArray, position_km: float) -> tuple[int, float]:
    low, high = 0, len(lines_km) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if lines_km[middle] <= position_km else (low, middle)
    share = (position_km - lines_km[low]) / (lines_km[high] - lines_km[low])
    return low, min(max(share, 0.0), 1.0)


@kernel
def _fill_depths(
    ground: Ground, east_km: FloatArray, north_km: FloatArray, depths_km: FloatArray
) -> None:
    for row in range(len(depths_km)):
        depths_km[row] = ground_depth_km(ground, east_km[row], north_km[row])


def _on_the_surface(points_km: FloatArray) -> FloatArray:
    """A sensor that lies steeply under another is in a borehole, and says nothing of the ground."""
    ordered_km = points_km[np.argsort(points_km[:, 2], kind="stable")]
    apart_km = cdist(ordered_km[:, :2], ordered_km[:, :2])
    under_km = ordered_km[:, 2:] - ordered_km[:, 2]
    buried = (apart_km < _SAME_PLACE_KM) | (under_km > _STEEPEST_SLOPE * apart_km)
    surface_km: FloatArray = ordered_km[~np.tril(buried, -1).any(axis=1)]
    return surface_km


def _lines_through(positions_km: FloatArray, margin_km: float) -> FloatArray:
    even_km = np.linspace(
        positions_km.min() - margin_km, positions_km.max() + margin_km, _EVEN_LINES
    )
    at_stations_km = np.quantile(positions_km, np.linspace(0, 1, _STATION_LINES), method="nearest")
    return np.union1d(even_km, at_stations_km)


def _grid(east_km: FloatArray, north_km: FloatArray) -> FloatArray:
    return np.stack(np.meshgrid(east_km, north_km, indexing="ij"), axis=-1)
