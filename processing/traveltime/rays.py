"""Ray paths: followed down the travel-time field to the station, then refined by bending."""

import math

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.traveltime.grid import Grid, cell_and_share
from kawah.processing.traveltime.times import TravelTimes

STEPS = 24
_BENDING_PASSES = 2

_Triple = tuple[float, float, float]


def trace_rays(
    times: TravelTimes, sources_km: FloatArray, stations: IntArray, phases: IntArray
) -> FloatArray:
    """Each first arrival's path from source to station, as (ray, point, axis), in 1-D or 3-D.

    The steps take equal times. Each is aimed afresh, so that errors do not add up.
    """
    paths_km = np.empty((len(stations), STEPS + 1, 3))
    paths_km[:, 0], paths_km[:, -1] = sources_km, times.network.positions_km[stations]
    corrections_s = times.corrections_s[stations, phases]
    for step in range(STEPS - 1):
        times_s, gradients_s_km = times.evaluate(paths_km[:, step], stations, phases)
        step_s = (times_s - corrections_s) / (STEPS - step)
        squares = np.maximum(np.einsum("ij,ij->i", gradients_s_km, gradients_s_km), 1e-12)
        paths_km[:, step + 1] = paths_km[:, step] - gradients_s_km * (step_s / squares)[:, None]
    return paths_km


def bend_rays(paths_km: FloatArray, grid: Grid, velocity_km_s: FloatArray) -> FloatArray:
    """Bend the paths in place towards least time, and give the time of each step of each."""
    steps_s = np.empty((len(paths_km), paths_km.shape[1] - 1))
    _bend(paths_km, velocity_km_s, grid.corner_km, grid.spacing_km, steps_s)
    return steps_s


@kernel
def _bend(
    paths_km: FloatArray,
    velocity_km_s: FloatArray,
    corner_km: FloatArray,
    spacing_km: FloatArray,
    steps_s: FloatArray,
) -> None:
    """Um and Thurber's pseudo-bending: each point moves to the arc between its two neighbours."""
    corner = (corner_km[0], corner_km[1], corner_km[2])
    spacing = (spacing_km[0], spacing_km[1], spacing_km[2])
    for ray in range(len(paths_km)):
        path_km = paths_km[ray]
        for _ in range(_BENDING_PASSES):
            for point in range(1, len(path_km) - 1):
                middle, (x, y, z) = _chord(path_km, point - 1, point + 1)
                speed, dx, dy, dz = _trilinear(velocity_km_s, corner, spacing, middle)
                square_km2 = max(x * x + y * y + z * z, 1e-18)
                along = (dx * x + dy * y + dz * z) / square_km2
                dx, dy, dz = dx - along * x, dy - along * y, dz - along * z
                # The arc's height per unit of sideways gradient, in a form that holds for none.
                steepness = (dx * dx + dy * dy + dz * dz) * square_km2 / 2
                sag = square_km2 / 4 / (speed + math.sqrt(speed * speed + steepness))
                path_km[point, 0] = middle[0] + sag * dx
                path_km[point, 1] = middle[1] + sag * dy
                path_km[point, 2] = middle[2] + sag * dz
        for step in range(len(path_km) - 1):
            middle, (x, y, z) = _chord(path_km, step, step + 1)
            speed = _trilinear(velocity_km_s, corner, spacing, middle)[0]
            steps_s[ray, step] = math.sqrt(x * x + y * y + z * z) / speed


@kernel
def _chord(path_km: FloatArray, first: int, last: int) -> tuple[_Triple, _Triple]:
    """The middle of the line between two points, and the line as a vector."""
    x, y, z = path_km[first, 0], path_km[first, 1], path_km[first, 2]
    dx, dy, dz = path_km[last, 0] - x, path_km[last, 1] - y, path_km[last, 2] - z
    return (x + dx / 2, y + dy / 2, z + dz / 2), (dx, dy, dz)


@kernel
def _trilinear(
    values: FloatArray, corner_km: _Triple, spacing_km: _Triple, place_km: _Triple
) -> tuple[float, float, float, float]:
    """The value at a place, and its gradient."""
    i, u = cell_and_share((place_km[0] - corner_km[0]) / spacing_km[0], values.shape[0])
    j, v = cell_and_share((place_km[1] - corner_km[1]) / spacing_km[1], values.shape[1])
    k, w = cell_and_share((place_km[2] - corner_km[2]) / spacing_km[2], values.shape[2])
    value = along_u = along_v = along_w = 0.0
    for a in range(2):
        for b in range(2):
            share_u, share_v = u if a else 1 - u, v if b else 1 - v
            upper, lower = values[i + a, j + b, k], values[i + a, j + b, k + 1]
            edge = upper + w * (lower - upper)
            value += share_u * share_v * edge
            along_u += (2 * a - 1) * share_v * edge
            along_v += (2 * b - 1) * share_u * edge
            along_w += share_u * share_v * (lower - upper)
    return value, along_u / spacing_km[0], along_v / spacing_km[1], along_w / spacing_km[2]
