"""One travel time and its gradient at the source, callable from other kernels."""

import math
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import Float32Array, FloatArray, kernel
from kawah.processing.traveltime.first_arrival import cosine, first_arrival, point_at
from kawah.processing.traveltime.profile import flattened

_FADE_CELLS = 10.0

TimeAndGradient = tuple[float, float, float, float]
"""Seconds, then s/km for a move of the source east, north and down."""


class Fields(NamedTuple):
    """3-D travel times from each station, on a regular grid."""

    corner_km: FloatArray
    spacing_km: FloatArray
    slowness_s_km: Float32Array
    """Time over straight distance, which is smooth even at the station; by station, phase, east,
    north and depth. A field that starts with NaN is absent."""


NO_FIELDS = Fields(np.zeros(3), np.ones(3), np.zeros((0, 2, 2, 2, 2), dtype=np.float32))


class Lookup(NamedTuple):
    """What kernels need of a `TravelTimes`."""

    stations_km: FloatArray
    corrections_s: FloatArray
    nodes: FloatArray
    spherical: bool
    fields: Fields


@kernel
def layered_time(
    nodes: FloatArray, spherical: bool, station_km: float, source_km: float, distance_km: float
) -> tuple[float, float, float]:
    """The time between two depths, and its derivatives with distance and the source's depth."""
    flat_km, stretch = flattened(source_km, spherical)
    source = point_at(nodes, flat_km)
    station = point_at(nodes, flattened(station_km, spherical)[0])
    upper, lower = (station, source) if station_km <= source_km else (source, station)
    ray = first_arrival(nodes, upper, lower, distance_km)
    vertical_s_km = stretch * cosine(source.velocity_km_s, ray.slowness_s_km) / source.velocity_km_s
    leaves_down = ray.bottom_km > flat_km
    return ray.time_s, ray.slowness_s_km, -vertical_s_km if leaves_down else vertical_s_km


@kernel
def _time_1d(
    lookup: Lookup, station: int, phase: int, east_km: float, north_km: float, depth_km: float
) -> TimeAndGradient:
    east_km -= lookup.stations_km[station, 0]
    north_km -= lookup.stations_km[station, 1]
    distance_km = math.sqrt(east_km**2 + north_km**2)
    time_s, outward, down = layered_time(
        lookup.nodes[phase], lookup.spherical, lookup.stations_km[station, 2], depth_km, distance_km
    )
    outward /= max(distance_km, 1e-12)
    return time_s, outward * east_km, outward * north_km, down


@kernel
def _cell(fields: Fields, axis: int, position_km: float) -> tuple[int, float, float]:
    """The cell along one axis, the share of the way across it, and the km beyond the grid."""
    last = fields.slowness_s_km.shape[axis + 2] - 1
    steps = (position_km - fields.corner_km[axis]) / fields.spacing_km[axis]
    inside = min(steps, last) if steps > 0 else 0.0
    cell = min(int(inside), last - 1)
    return cell, inside - cell, (steps - inside) * fields.spacing_km[axis]


@kernel
def _time_3d(
    lookup: Lookup, station: int, phase: int, east_km: float, north_km: float, depth_km: float
) -> TimeAndGradient:
    fields = lookup.fields
    i, u, _ = _cell(fields, 0, east_km)
    j, v, _ = _cell(fields, 1, north_km)
    k, w, _ = _cell(fields, 2, depth_km)
    slowness = along_u = along_v = along_w = 0.0
    for corner in range(8):
        a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
        value = fields.slowness_s_km[station, phase, i + a, j + b, k + c]
        share_u, share_v, share_w = u if a else 1 - u, v if b else 1 - v, w if c else 1 - w
        slowness += value * share_u * share_v * share_w
        along_u += value * (2 * a - 1) * share_v * share_w
        along_v += value * (2 * b - 1) * share_u * share_w
        along_w += value * (2 * c - 1) * share_u * share_v
    east_km -= lookup.stations_km[station, 0]
    north_km -= lookup.stations_km[station, 1]
    depth_km -= lookup.stations_km[station, 2]
    range_km = max(math.sqrt(east_km**2 + north_km**2 + depth_km**2), 1e-12)
    return (
        slowness * range_km,
        slowness * east_km / range_km + range_km * along_u / fields.spacing_km[0],
        slowness * north_km / range_km + range_km * along_v / fields.spacing_km[1],
        slowness * depth_km / range_km + range_km * along_w / fields.spacing_km[2],
    )


@kernel
def _time_with_field(
    lookup: Lookup, station: int, phase: int, east_km: float, north_km: float, depth_km: float
) -> TimeAndGradient:
    """Beyond the grid, the 1-D time plus the fading 3-D delay of the nearest point inside."""
    out_east = _cell(lookup.fields, 0, east_km)[2]
    out_north = _cell(lookup.fields, 1, north_km)[2]
    out_down = _cell(lookup.fields, 2, depth_km)[2]
    edge = (east_km - out_east, north_km - out_north, depth_km - out_down)
    inside = _time_3d(lookup, station, phase, edge[0], edge[1], edge[2])
    beyond_km = math.sqrt(out_east**2 + out_north**2 + out_down**2)
    if beyond_km == 0:
        return inside
    at_edge = _time_1d(lookup, station, phase, edge[0], edge[1], edge[2])
    here = _time_1d(lookup, station, phase, east_km, north_km, depth_km)
    fade_km = _FADE_CELLS * lookup.fields.spacing_km[0]
    kept = math.exp(-beyond_km / fade_km)
    delay_s = inside[0] - at_edge[0]
    decay = -delay_s / (fade_km * beyond_km)
    return (
        here[0] + kept * delay_s,
        here[1] + kept * (decay * out_east if out_east else inside[1] - at_edge[1]),
        here[2] + kept * (decay * out_north if out_north else inside[2] - at_edge[2]),
        here[3] + kept * (decay * out_down if out_down else inside[3] - at_edge[3]),
    )


@kernel
def travel_time(
    lookup: Lookup, station: int, phase: int, east_km: float, north_km: float, depth_km: float
) -> TimeAndGradient:
    """From a source to a station, with the station's correction."""
    slowness = lookup.fields.slowness_s_km
    if len(slowness) and not math.isnan(slowness[station, phase, 0, 0, 0]):
        time_s, east, north, down = _time_with_field(
            lookup, station, phase, east_km, north_km, depth_km
        )
    else:
        time_s, east, north, down = _time_1d(lookup, station, phase, east_km, north_km, depth_km)
    return time_s + lookup.corrections_s[station, phase], east, north, down
