"""Looking travel times up in 3-D station fields."""

import math
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import Float32Array, FloatArray, IntArray, kernel
from kawah.processing.traveltime.grid import cell_and_share


class Fields(NamedTuple):
    """3-D travel times from each station, on a regular grid."""

    corner_km: FloatArray
    spacing_km: FloatArray
    slowness_s_km: Float32Array
    """Time over straight distance, which is smooth even at the station; by station, phase, east,
    north and depth. Where it is NaN, the 1-D model holds."""

    def nearest_inside(self, positions_km: FloatArray) -> FloatArray:
        """The positions, with those beyond the grid moved onto its surface."""
        cells = np.subtract(self.slowness_s_km.shape[2:], 1)
        return np.clip(positions_km, self.corner_km, self.corner_km + cells * self.spacing_km)


@kernel
def look_up(
    fields: Fields,
    stations_km: FloatArray,
    sources_km: FloatArray,
    stations: IntArray,
    phases: IntArray,
    times_s: FloatArray,
    gradients_s_km: FloatArray,
) -> None:
    """Fill in each row's time and gradient, for sources inside the grid."""
    corner_km, spacing_km, values = fields
    for row in range(len(stations)):
        station = stations[row]
        i, u = cell_and_share((sources_km[row, 0] - corner_km[0]) / spacing_km[0], values.shape[2])
        j, v = cell_and_share((sources_km[row, 1] - corner_km[1]) / spacing_km[1], values.shape[3])
        k, w = cell_and_share((sources_km[row, 2] - corner_km[2]) / spacing_km[2], values.shape[4])
        slowness = along_u = along_v = along_w = 0.0
        for corner in range(8):
            a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
            value = values[station, phases[row], i + a, j + b, k + c]
            share_u, share_v, share_w = u if a else 1 - u, v if b else 1 - v, w if c else 1 - w
            slowness += value * share_u * share_v * share_w
            along_u += value * (2 * a - 1) * share_v * share_w
            along_v += value * (2 * b - 1) * share_u * share_w
            along_w += value * (2 * c - 1) * share_u * share_v
        east_km = sources_km[row, 0] - stations_km[station, 0]
        north_km = sources_km[row, 1] - stations_km[station, 1]
        down_km = sources_km[row, 2] - stations_km[station, 2]
        range_km = math.sqrt(east_km * east_km + north_km * north_km + down_km * down_km) + 1e-12
        times_s[row] = slowness * range_km
        gradients_s_km[row, 0] = slowness * east_km / range_km + range_km * along_u / spacing_km[0]
        gradients_s_km[row, 1] = slowness * north_km / range_km + range_km * along_v / spacing_km[1]
        gradients_s_km[row, 2] = slowness * down_km / range_km + range_km * along_w / spacing_km[2]
