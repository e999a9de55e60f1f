"""The volume to image and how finely, from where the stations and the events are."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from kawah.processing.arrays import FloatArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.errors import InputError
from kawah.processing.tomography.settings import TomographySettings
from kawah.processing.traveltime.grid import Grid
from kawah.processing.traveltime.rays import trace_rays
from kawah.processing.traveltime.times import TravelTimes

_CELL_SHAPE = np.array([1.0, 1.0, 0.5])
_NODE_SHAPE = np.array([1.0, 1.0, 0.7])
_ALL_FIELD_NODES = 8e6
_FIELD_NODES = (3e4, 8e4)
_MOST_CELLS = 2e6
_CORE_NODES = 2500
"""In the box that holds most of the rays' length."""
_MOST_LATTICE_POINTS = 15_000
_CELLS_PER_NODE = 1.3
_STRAY_PERCENT = 0.5
"""So many of the rays may stray out of the volume at each face, so that a few cannot swell it."""
_MARGIN = 0.06
_SAMPLE_RAYS = 3000


@dataclass(frozen=True, eq=False)
class Layout:
    """What is solved for, and where."""

    grid: Grid
    """Of the travel-time fields and of the finished model."""
    node_spacing_km: FloatArray
    checker_km: float
    for_ratio: bool
    """The unknowns are Vp and Vp/Vs, not Vp and Vs."""

    @classmethod
    def for_rays(
        cls,
        arrivals: Arrivals,
        sources_km: FloatArray,
        times: TravelTimes,
        settings: TomographySettings,
    ) -> Self:
        """As fine as a fixed amount of work allows, whatever the size of the network."""
        sample = arrivals.select(np.random.default_rng(0).permutation(len(arrivals))[:_SAMPLE_RAYS])
        paths_km = trace_rays(times, sources_km[sample.event], sample.station, sample.phase)
        stations_km = times.network.positions_km[np.unique(arrivals.station)]
        low_km, high_km = _volume(paths_km, stations_km)
        size_km = high_km - low_km
        field_nodes = np.clip(_ALL_FIELD_NODES / (2 * len(stations_km)), *_FIELD_NODES)
        cell_km = _spacing_km(size_km, field_nodes, _CELL_SHAPE)
        core_km = np.ptp(np.percentile(paths_km, [2, 98], axis=(0, 1)), axis=0)
        node_km = settings.node_spacing_km or max(
            _spacing_km(core_km, _CORE_NODES, _NODE_SHAPE),
            _spacing_km(size_km, _MOST_LATTICE_POINTS, _NODE_SHAPE),
            _CELLS_PER_NODE * cell_km,
        )
        finest_km = _CELLS_PER_NODE * _spacing_km(size_km, _MOST_CELLS, _CELL_SHAPE)
        if not finest_km <= node_km <= size_km.max() / 2:
            raise InputError(
                f"tomography.node_spacing_km must be from {finest_km:.2g} to "
                f"{size_km.max() / 2:.2g} for a volume {size_km.max():.3g} km across"
            )
        cell_km = min(cell_km, node_km / _CELLS_PER_NODE)
        return cls(
            Grid.covering(low_km, high_km, cell_km * _CELL_SHAPE),
            node_km * _NODE_SHAPE,
            settings.checker_km or _checker_km(stations_km, node_km),
            settings.unknowns == "vp-vpvs",
        )


def _volume(paths_km: FloatArray, stations_km: FloatArray) -> tuple[FloatArray, FloatArray]:
    low_km = np.percentile(paths_km.min(axis=1), _STRAY_PERCENT, axis=0)
    high_km = np.percentile(paths_km.max(axis=1), 100 - _STRAY_PERCENT, axis=0)
    low_km[2] = min(low_km[2], stations_km[:, 2].min())
    size_km = high_km - low_km
    margin_km = _MARGIN * np.maximum(size_km, size_km.max() / 3)
    return low_km - margin_km * (1, 1, 0.25), high_km + margin_km


def _spacing_km(size_km: FloatArray, count: float, shape: FloatArray) -> float:
    """The horizontal spacing at which so many cells of this shape fill a box."""
    return float(np.cbrt(np.prod(size_km / shape) / count))


def _checker_km(stations_km: FloatArray, node_km: float) -> float:
    """Rays cross, and so resolve, at about the distance from one station to its neighbours."""
    places_km = stations_km[:, :2]
    second_nearest_km = KDTree(places_km).query(places_km, [3])[0]
    return max(float(np.median(second_nearest_km)), 3 * node_km)
