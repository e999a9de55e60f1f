"""First-arrival times from a point to every node of a grid, by factored fast marching.

The time is written T = d τ, where d is the straight distance to the point and τ a mean slowness.
T has a cusp at the point, which finite differences cannot follow; τ is smooth there. The march
solves |∇(d τ)| = s for τ, with second-order upwind differences wherever they are causal.
"""

import math

import numpy as np

from kawah.processing.arrays import Float32Array, FloatArray, IntArray, kernel
from kawah.processing.traveltime.grid import Grid

# Two layers of nodes that are never reached surround the grid, so no stencil needs a bounds check.
_MARGIN = 2

# A node's numbers lie side by side, so that one cache line serves it.
_TIME, _FACTOR, _SLOWNESS, _PLACE = range(4)
"""The time is infinite until the node is settled. The place is in the heap, or one of these."""
_UNSEEN, _CLOSED = -1.0, -2.0


def mean_slowness_s_km(grid: Grid, slowness_s_km: FloatArray, point_km: FloatArray) -> Float32Array:
    """τ: each node's travel time from a point inside the grid, over its distance from it."""
    shape = np.array(grid.shape)
    inner = (slice(_MARGIN, -_MARGIN),) * 3
    nodes = np.empty((*(shape + 2 * _MARGIN), 4))
    nodes[...] = np.inf, 0.0, 0.0, _CLOSED
    nodes[inner][..., _SLOWNESS] = slowness_s_km
    nodes[inner][..., _PLACE] = _UNSEEN

    # The corners of the point's cell are reached along straight lines.
    cell = np.clip(((point_km - grid.corner_km) // grid.spacing_km).astype(int), 0, shape - 2)
    corners = cell + np.indices((2, 2, 2)).reshape(3, -1).T
    offsets_km = grid.corner_km + corners * grid.spacing_km - point_km
    along_km = point_km + offsets_km[:, None] * np.linspace(0.125, 0.875, 4)[:, None]
    factors = grid.interpolate(slowness_s_km, along_km).mean(axis=1)
    seeds = np.ravel_multi_index(tuple((corners + _MARGIN).T), nodes.shape[:3])
    table = nodes.reshape(-1, 4)
    table[seeds, _TIME] = factors * np.linalg.norm(offsets_km, axis=1)
    table[seeds, _FACTOR] = factors
    table[seeds, _PLACE] = _CLOSED

    strides = np.array([nodes.shape[1] * nodes.shape[2], nodes.shape[2], 1])
    start_km = grid.corner_km - _MARGIN * grid.spacing_km - point_km
    heap = np.empty(slowness_s_km.size + 1), np.empty(slowness_s_km.size + 1, dtype=np.int64)
    _march(table, np.asarray(seeds), strides, start_km, grid.spacing_km, *heap)
    return nodes[inner][..., _FACTOR].astype(np.float32)


@kernel
def _march(
    nodes: FloatArray,
    seeds: IntArray,
    strides: IntArray,
    start_km: FloatArray,
    spacing_km: FloatArray,
    heap_times_s: FloatArray,
    heap_nodes: IntArray,
) -> None:
    """Settle the nodes in order of time, each giving its open neighbours a new trial time."""
    size = 0
    seeded = 0
    steps = (strides[0], strides[1], strides[2])
    spacing = (spacing_km[0], spacing_km[1], spacing_km[2])
    while seeded < len(seeds) or size > 0:
        if seeded < len(seeds):
            node = seeds[seeded]
            seeded += 1
        else:
            node = heap_nodes[0]
            nodes[node, _TIME] = heap_times_s[0]
            size -= 1
            _remove_first(nodes, heap_times_s, heap_nodes, size)
            nodes[node, _PLACE] = _CLOSED
        east_km = start_km[0] + spacing[0] * (node // steps[0])
        north_km = start_km[1] + spacing[1] * (node % steps[0] // steps[1])
        down_km = start_km[2] + spacing[2] * (node % steps[1])
        for face in range(6):
            axis, side = face >> 1, 2 * (face & 1) - 1
            neighbour = node + side * steps[axis]
            place = int(nodes[neighbour, _PLACE])
            if place == _CLOSED:
                continue
            offset_km = (
                east_km + side * spacing[0] * (axis == 0),
                north_km + side * spacing[1] * (axis == 1),
                down_km + side * spacing[2] * (axis == 2),
            )
            distance_km = math.sqrt(offset_km[0] ** 2 + offset_km[1] ** 2 + offset_km[2] ** 2)
            factor = _trial_factor(
                _upwind(nodes, neighbour, steps[0], spacing[0], offset_km[0], distance_km),
                _upwind(nodes, neighbour, steps[1], spacing[1], offset_km[1], distance_km),
                _upwind(nodes, neighbour, steps[2], spacing[2], offset_km[2], distance_km),
                nodes[neighbour, _SLOWNESS],
            )
            if place == _UNSEEN:
                place = size
                size += 1
            elif factor >= nodes[neighbour, _FACTOR]:
                continue
            nodes[neighbour, _FACTOR] = factor
            _sift_up(nodes, heap_times_s, heap_nodes, place, factor * distance_km, neighbour)


@kernel
def _upwind(
    nodes: FloatArray, node: int, step: int, spacing_km: float, offset_km: float, distance_km: float
) -> tuple[float, float]:
    """(a, b) such that a τ − b is the rise of T along one axis, away from the earlier neighbour."""
    cosine = offset_km / distance_km
    if nodes[node + step, _TIME] < nodes[node - step, _TIME]:
        step, cosine = -step, -cosine
    near, far = node - step, node - 2 * step
    if nodes[near, _TIME] == np.inf:
        # Level with the point the front has no earlier neighbour, yet d still slopes.
        return (abs(cosine) if 2 * abs(offset_km) <= spacing_km else 0.0), 0.0
    reach = distance_km / spacing_km
    if nodes[far, _TIME] <= nodes[near, _TIME]:
        return cosine + 1.5 * reach, reach * (2 * nodes[near, _FACTOR] - 0.5 * nodes[far, _FACTOR])
    return cosine + reach, reach * nodes[near, _FACTOR]


@kernel
def _trial_factor(
    east: tuple[float, float],
    north: tuple[float, float],
    down: tuple[float, float],
    slowness_s_km: float,
) -> float:
    """The τ for which Σ max(a τ − b, 0)² = s²."""
    (a0, b0), (a1, b1), (a2, b2) = east, north, down
    while True:
        square, mixed = a0 * a0 + a1 * a1 + a2 * a2, a0 * b0 + a1 * b1 + a2 * b2
        spread = (a0 * b1 - a1 * b0) ** 2 + (a0 * b2 - a2 * b0) ** 2 + (a1 * b2 - a2 * b1) ** 2
        factor = (mixed + math.sqrt(max(square * slowness_s_km**2 - spread, 0.0))) / square
        # An axis along which the time would fall is not upwind after all.
        if a0 * factor < b0:
            a0 = b0 = 0.0
        elif a1 * factor < b1:
            a1 = b1 = 0.0
        elif a2 * factor < b2:
            a2 = b2 = 0.0
        else:
            return factor


@kernel
def _sift_up(
    nodes: FloatArray, times_s: FloatArray, heap: IntArray, place: int, time_s: float, node: int
) -> None:
    """Put a node in the heap at this place, or as far above it as its time belongs."""
    while place > 0 and times_s[(place - 1) >> 1] > time_s:
        parent = (place - 1) >> 1
        times_s[place], heap[place] = times_s[parent], heap[parent]
        nodes[heap[place], _PLACE] = place
        place = parent
    times_s[place], heap[place] = time_s, node
    nodes[node, _PLACE] = place


@kernel
def _remove_first(nodes: FloatArray, times_s: FloatArray, heap: IntArray, size: int) -> None:
    """Sink the gap at the top to a leaf, and fill it with the entry just past the new size."""
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += times_s[child + 1] < times_s[child]
        times_s[place], heap[place] = times_s[child], heap[child]
        nodes[heap[place], _PLACE] = place
        place = child
    if place != size:
        _sift_up(nodes, times_s, heap, place, times_s[size], heap[size])
