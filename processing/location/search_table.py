"""Rough travel times for the global search, some twenty times quicker than rays."""

import math
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import Float32Array, FloatArray, IntArray, kernel
from kawah.processing.catalogue import Phase
from kawah.processing.traveltime.times import TravelTimes, layered_times

_CELLS = 36
_DEPTH_SHARE, _LEVEL_SHARE = 0.5, 0.004
"""Of the horizontal scale: the depth axis's own, and the span of heights in one level."""


class SearchTable(NamedTuple):
    """Time over straight distance in the 1-D model, by level, phase, distance and depth.

    Both axes are even in x / (x + scale): fine near the stations, and with no outer limit.
    """

    slowness_s_km: Float32Array
    levels: IntArray
    """Each station's place in the table. Those at nearly one height share it."""
    stations_km: FloatArray
    top_km: float
    scale_km: float


def empty_table(times: TravelTimes) -> SearchTable:
    """A table whose stations are yet to be filled."""
    stations_km = times.network.positions_km
    spread_km = float(np.median(np.hypot(stations_km[:, 0], stations_km[:, 1])))
    scale_km = max(spread_km, 1.0)
    heights, levels = np.unique(stations_km[:, 2] // (_LEVEL_SHARE * scale_km), return_inverse=True)
    return SearchTable(
        np.zeros((len(heights), 2, _CELLS, _CELLS), dtype=np.float32),
        levels,
        np.ascontiguousarray(stations_km),
        float(times.ground.depths_km.min()),
        scale_km,
    )


def fill_table(table: SearchTable, times: TravelTimes, stations: IntArray) -> None:
    """Trace the rays of those of these stations that have none yet."""
    levels = table.levels[stations]
    missing = np.unique(levels[table.slowness_s_km[levels, Phase.S, -1, -1] == 0])
    if not len(missing):
        return
    plain = layered_times(times.model, times.network, times.ground)
    lengths_km = table.scale_km * np.arange(_CELLS) / np.arange(_CELLS, 0, -1)
    offsets_km = np.zeros((_CELLS, _CELLS, 3))
    offsets_km[..., 0] = np.maximum(lengths_km[:, None], 1e-3)
    offsets_km[..., 2] = table.top_km + _DEPTH_SHARE * lengths_km
    for level in missing:
        station = np.argmax(table.levels == level)
        sources_km = offsets_km.reshape(-1, 3) + table.stations_km[station] * [1, 1, 0]
        ranges_km = np.linalg.norm(sources_km - table.stations_km[station], axis=1)
        for phase in Phase:
            rows = np.full(len(sources_km), station), np.full(len(sources_km), phase)
            slowness_s_km = plain.evaluate(sources_km, *rows)[0] / ranges_km
            table.slowness_s_km[level, phase] = slowness_s_km.reshape(_CELLS, _CELLS)


@kernel
def _cell(length_km: float, scale_km: float) -> tuple[int, float]:
    steps = min(_CELLS * length_km / (length_km + scale_km), _CELLS - 1.000001)
    return int(steps), steps - int(steps)


@kernel
def rough_times(
    table: SearchTable, paths: IntArray, source_km: tuple[float, float, float], times_s: FloatArray
) -> None:
    """Fill in the time from the source along each (station, phase) path, without corrections."""
    values, stations_km = table.slowness_s_km, table.stations_km
    j, v = _cell(max(source_km[2] - table.top_km, 0.0) / _DEPTH_SHARE, table.scale_km)
    for row in range(len(paths)):
        station, phase = paths[row, 0], paths[row, 1]
        east_km = source_km[0] - stations_km[station, 0]
        north_km = source_km[1] - stations_km[station, 1]
        down_km = source_km[2] - stations_km[station, 2]
        across_km2 = east_km**2 + north_km**2
        i, u = _cell(math.sqrt(across_km2), table.scale_km)
        level = table.levels[station]
        near = (1 - v) * values[level, phase, i, j] + v * values[level, phase, i, j + 1]
        far = (1 - v) * values[level, phase, i + 1, j] + v * values[level, phase, i + 1, j + 1]
        times_s[row] = ((1 - u) * near + u * far) * math.sqrt(across_km2 + down_km**2)
