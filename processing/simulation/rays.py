"""First-arrival rays in a flat 1-D model, by Snell's law through thin constant layers.

This shares nothing with `traveltime`, on purpose: data made here can test the code there.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.catalogue import Phase
from kawah.processing.traveltime.model import Model1D

_VELOCITY_STEP = 0.0015
"""A gradient is cut into layers whose velocities differ by this fraction."""
_BEYOND_KM = 1000.0
_POINTS_PER_RAY = 25


class _Layers(NamedTuple):
    edges_km: FloatArray
    slowness_s_km: FloatArray
    delay_s: FloatArray
    """[k, j]: the intercept time from the top down to edge j, of the ray that grazes layer k."""
    offset_km: FloatArray
    """[k, j]: how far that ray goes sideways on the way."""


def trace_rays(
    model: Model1D, phase: Phase, starts_km: FloatArray, ends_km: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The time (n,) and the path (n, points, 3) of each ray. A path's points are evenly spaced."""
    swap = (starts_km[:, 2] > ends_km[:, 2])[:, None]
    upper, lower = np.where(swap, ends_km, starts_km), np.where(swap, starts_km, ends_km)
    across_km = (lower - upper)[:, :2]
    distance_km = np.maximum(np.hypot(*across_km.T), 1e-9)
    geometry = np.column_stack(
        [distance_km, upper[:, 2], np.maximum(lower[:, 2], upper[:, 2] + 1e-6)]
    )
    layers = _thin_layers(model, phase)
    times_s, sections_km = np.empty(len(upper)), np.empty((len(upper), _POINTS_PER_RAY, 2))
    # An end that is on an edge belongs to the layer that the ray crosses, not the one beyond.
    first = np.searchsorted(layers.edges_km, geometry[:, 1], side="right") - 1
    last = np.searchsorted(layers.edges_km, geometry[:, 2], side="left") - 1
    corners_km = np.empty((2 * len(layers.edges_km) + 2, 3))
    _trace(layers, geometry, np.column_stack([first, last]), corners_km, times_s, sections_km)
    heading = (across_km / distance_km[:, None])[:, None]
    horizontal_km = upper[:, None, :2] + sections_km[..., :1] * heading
    return times_s, np.concatenate([horizontal_km, sections_km[..., 1:]], axis=-1)


@lru_cache(maxsize=4)
def _thin_layers(model: Model1D, phase: Phase) -> _Layers:
    velocities = model.vs_km_s if phase == Phase.S else model.vp_km_s
    edges = [model.depths_km[0] - _BEYOND_KM]
    for (top, above), (bottom, below) in pairwise(zip(model.depths_km, velocities, strict=True)):
        count = 1 if model.layered else 1 + int(abs(math.log(below / above)) / _VELOCITY_STEP)
        edges.extend(np.linspace(top, bottom, count, endpoint=False))
    edges_km = np.unique([*edges, model.depths_km[-1], model.depths_km[-1] + _BEYOND_KM])
    slowness = 1 / model.velocity_km_s((edges_km[:-1] + edges_km[1:]) / 2, phase)
    vertical = np.sqrt(np.maximum(slowness**2 - slowness[:, None] ** 2, 0))
    tangent = np.divide(slowness[:, None], vertical, np.zeros_like(vertical), where=vertical > 0)
    delay_s, offset_km = (
        np.cumulative_sum(rate * np.diff(edges_km), axis=1, include_initial=True)
        for rate in (vertical, tangent)
    )
    return _Layers(edges_km, slowness, delay_s, offset_km)


@kernel
def _trace(
    layers: _Layers,
    geometry: FloatArray,
    holders: IntArray,
    corners_km: FloatArray,
    times_s: FloatArray,
    sections_km: FloatArray,
) -> None:
    """Fill in times and (offset, depth) paths. Rows of `geometry`: distance, upper, lower depth."""
    edges, slowness, delay, offset = layers
    for ray in range(len(geometry)):
        distance, upper, lower = geometry[ray, 0], geometry[ray, 1], geometry[ray, 2]
        first, last = holders[ray, 0], holders[ray, 1]
        least = slowness[first]
        for layer in range(first, last + 1):
            least = min(least, slowness[layer])
        time, parameter = _direct_wave(layers, geometry[ray], first, last, least)
        bottom = lower
        upper_part = (upper - edges[first]) / (edges[first + 1] - edges[first])
        lower_part = (lower - edges[last]) / (edges[last + 1] - edges[last])
        for k in range(last + 1, len(slowness)):
            if slowness[k] >= least:
                continue
            least = slowness[k]
            head = least * distance + _two_legs(delay[k], k, first + upper_part, last + lower_part)
            if head < time and (
                _two_legs(offset[k], k, first + upper_part, last + lower_part) <= distance
            ):
                time, parameter, bottom = head, least, edges[k]
        times_s[ray] = time
        count = _corners(layers, geometry[ray], parameter, bottom, corners_km)
        _resample(corners_km, count, sections_km[ray])


@kernel
def _two_legs(cumulative: FloatArray, bottom: int, upper: float, lower: float) -> float:
    """A cumulative quantity summed from each of two fractional edge numbers down to an edge."""
    total = 2 * cumulative[bottom]
    for place in (upper, lower):
        edge = int(place)
        total -= cumulative[edge] + (place - edge) * (cumulative[edge + 1] - cumulative[edge])
    return float(total)


@kernel
def _direct_wave(
    layers: _Layers, geometry: FloatArray, first: int, last: int, least: float
) -> tuple[float, float]:
    """Time and ray parameter. Offset is concave in the fastest layer's tangent: Newton is safe."""
    edges, slowness = layers.edges_km, layers.slowness_s_km
    distance, upper, lower = geometry[0], geometry[1], geometry[2]
    tangent, delay = distance / (lower - upper), 0.0
    for _ in range(50):
        reach, slope, delay = 0.0, 0.0, 0.0
        for layer in range(first, last + 1):
            thickness = min(edges[layer + 1], lower) - max(edges[layer], upper)
            ratio = least / slowness[layer]
            root = math.sqrt(1 + (1 - ratio * ratio) * tangent * tangent)
            reach += thickness * ratio * tangent / root
            slope += thickness * ratio / (root * root * root)
            delay += thickness * slowness[layer] * root
        if distance - reach < 1e-5:
            break
        tangent += (distance - reach) / slope
    secant = math.sqrt(1 + tangent * tangent)
    return (least * tangent * distance + delay) / secant, least * tangent / secant


@kernel
def _corners(
    layers: _Layers, geometry: FloatArray, parameter: float, bottom: float, corners_km: FloatArray
) -> int:
    """Fill in the (offset, depth) of each corner, from the upper end; return how many there are."""
    edges, slowness = layers.edges_km, layers.slowness_s_km
    distance, upper, lower = geometry[0], geometry[1], geometry[2]
    corners_km[0, 0], corners_km[0, 1] = 0.0, upper
    count = 1
    for layer in range(len(slowness)):
        top, base = max(edges[layer], upper), min(edges[layer + 1], bottom)
        if base > top:
            vertical = math.sqrt(max(slowness[layer] ** 2 - parameter**2, 1e-18))
            reach = corners_km[count - 1, 0] + (base - top) * parameter / vertical
            corners_km[count, 0], corners_km[count, 1] = min(reach, distance), base
            count += 1
    # The way up mirrors the part of the way down that lies under the lower end.
    deepest = above = count - 1
    while corners_km[above, 1] > lower:
        above -= 1
    below = min(above + 1, deepest)
    part = (lower - corners_km[above, 1]) / max(corners_km[below, 1] - corners_km[above, 1], 1e-12)
    mirror = distance + corners_km[above, 0] + part * (corners_km[below, 0] - corners_km[above, 0])
    for corner in range(deepest, above, -1):
        corners_km[count, 0] = mirror - corners_km[corner, 0]
        corners_km[count, 1] = corners_km[corner, 1]
        count += 1
    corners_km[count, 0], corners_km[count, 1] = distance, lower
    return count + 1


@kernel
def _resample(corners_km: FloatArray, count: int, section_km: FloatArray) -> None:
    """Evenly spaced points along the corners, whose third column is used for the length so far."""
    corners_km[0, 2] = 0.0
    for corner in range(1, count):
        across = corners_km[corner, 0] - corners_km[corner - 1, 0]
        down = corners_km[corner, 1] - corners_km[corner - 1, 1]
        corners_km[corner, 2] = corners_km[corner - 1, 2] + math.sqrt(across**2 + down**2)
    corner = 1
    for point in range(len(section_km)):
        length = corners_km[count - 1, 2] * point / (len(section_km) - 1)
        while corner < count - 1 and corners_km[corner, 2] < length:
            corner += 1
        leg = max(corners_km[corner, 2] - corners_km[corner - 1, 2], 1e-12)
        part = (length - corners_km[corner - 1, 2]) / leg
        for axis in range(2):
            start = corners_km[corner - 1, axis]
            section_km[point, axis] = start + part * (corners_km[corner, axis] - start)
