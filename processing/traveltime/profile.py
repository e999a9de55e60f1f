"""A 1-D model laid out for ray tracing, on a flat or a flattened Earth."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.traveltime.first_arrival import (
    DEPTH,
    FASTEST_BELOW,
    GRAZING,
    VELOCITY,
    cosine,
    cross,
    first_arrival,
    point_at,
)
from kawah.processing.traveltime.model import Model1D

_EARTH_RADIUS_KM = 6371.0
_CEILING_KM = -10.0
_FLOOR_KM = 800.0
_FLATTENED_STEP_KM = 150.0
"""Flattening bends a straight gradient; over this span, by under a part in ten thousand."""
_THIN_LAYER_KM = 2.5
"""A thinner layer stays uniform when flattened: quicker, and right to two parts in 10,000."""


@dataclass(frozen=True, eq=False)
class Profile:
    """Nodes with linear gradients between them. An interface is two nodes at one depth."""

    nodes: FloatArray
    """By phase, node and the columns that `first_arrival` names."""
    shares: FloatArray
    """By node and model entry: a node's velocity is this mix of the model's velocities."""
    spherical: bool

    @classmethod
    def of(cls, model: Model1D, spherical: bool) -> Self:
        """The model, with its first and last values extended."""
        depths_km, shares = _corners(model)
        if spherical:
            depths_km, shares = _subdivided(depths_km, shares)
            stretch = _EARTH_RADIUS_KM / (_EARTH_RADIUS_KM - depths_km)
            flat_km = _EARTH_RADIUS_KM * np.log(stretch)
            if model.layered:
                steps_km = np.diff(depths_km)
                thin = np.flatnonzero((steps_km > 0) & (steps_km < _THIN_LAYER_KM))
                stretch[thin] = stretch[thin + 1] = (stretch[thin] + stretch[thin + 1]) / 2
            depths_km, shares = flat_km, shares * stretch[:, None]
        velocities_km_s = np.array([model.vp_km_s, model.vs_km_s]) @ shares.T
        nodes = np.zeros((2, len(depths_km), GRAZING + 2 * len(depths_km)))
        nodes[:, :, DEPTH] = depths_km
        nodes[:, :, VELOCITY] = velocities_km_s
        nodes[:, ::-1, FASTEST_BELOW] = np.maximum.accumulate(velocities_km_s[:, ::-1], axis=1)
        for phase_nodes in nodes:
            _add_grazing_rays(phase_nodes)
        return cls(nodes, shares, spherical)


@kernel
def flattened(depth_km: float, spherical: bool) -> tuple[float, float]:
    """The depth at which rays are traced, and its derivative with the true depth."""
    if not spherical:
        return depth_km, 1.0
    stretch = _EARTH_RADIUS_KM / max(_EARTH_RADIUS_KM - depth_km, 1.0)
    return _EARTH_RADIUS_KM * math.log(stretch), stretch


@kernel
def trace(
    nodes_by_phase: FloatArray,
    spherical: bool,
    stations_km: FloatArray,
    sources_km: FloatArray,
    stations: IntArray,
    phases: IntArray,
    times_s: FloatArray,
    gradients_s_km: FloatArray,
) -> None:
    """Fill in each row's time, and its gradient at the source."""
    for row in range(len(stations)):
        nodes = nodes_by_phase[phases[row]]
        east_km = sources_km[row, 0] - stations_km[stations[row], 0]
        north_km = sources_km[row, 1] - stations_km[stations[row], 1]
        distance_km = math.sqrt(east_km * east_km + north_km * north_km)
        flat_km, stretch = flattened(sources_km[row, 2], spherical)
        source = point_at(nodes, flat_km)
        station = point_at(nodes, flattened(stations_km[stations[row], 2], spherical)[0])
        upper, lower = (station, source) if station.depth_km <= flat_km else (source, station)
        times_s[row], slowness, bottom_km = first_arrival(nodes, upper, lower, distance_km)
        vertical = stretch * cosine(source.velocity_km_s, slowness) / source.velocity_km_s
        gradients_s_km[row, 0] = slowness * east_km / (distance_km + 1e-12)
        gradients_s_km[row, 1] = slowness * north_km / (distance_km + 1e-12)
        gradients_s_km[row, 2] = -vertical if bottom_km > flat_km else vertical


def _corners(model: Model1D) -> tuple[FloatArray, FloatArray]:
    entries = np.arange(len(model.depths_km))
    if model.layered:
        inner_km, entries = np.repeat(model.depths_km[1:], 2), np.repeat(entries, 2)
    else:
        inner_km, entries = np.array(model.depths_km), np.pad(entries, 1, mode="edge")
    top_km = min(_CEILING_KM, model.depths_km[0] - 1)
    bottom_km = max(_FLOOR_KM, model.depths_km[-1] + 1)
    return np.r_[top_km, inner_km, bottom_km], np.eye(len(model.depths_km))[entries]


def _subdivided(depths_km: FloatArray, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
    table = np.column_stack([depths_km, shares])
    counts = np.maximum(np.ceil(np.diff(depths_km) / _FLATTENED_STEP_KM), 1).astype(int)
    pieces = [
        np.linspace(table[node], table[node + 1], count, endpoint=False)
        for node, count in enumerate(counts)
    ]
    table = np.vstack([*pieces, table[-1]])
    table = table[table[:, 0] < _EARTH_RADIUS_KM]
    return table[:, 0], table[:, 1:]


@kernel
def _add_grazing_rays(nodes: FloatArray) -> None:
    for bottom in range(len(nodes)):
        for node in range(bottom - 1, -1, -1):
            distance_km, _, tau_s = cross(
                nodes[node + 1, DEPTH] - nodes[node, DEPTH],
                nodes[node, VELOCITY],
                nodes[node + 1, VELOCITY],
                1 / nodes[bottom, VELOCITY],
            )
            column = GRAZING + 2 * node
            nodes[bottom, column] = nodes[bottom, column + 2] + distance_km
            nodes[bottom, column + 1] = nodes[bottom, column + 3] + tau_s
