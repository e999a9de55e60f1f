"""The nodes that an inversion solves for: on vertical lines, and closest where most rays pass."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, sparse

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.catalogue import Phase
from kawah.processing.tomography.coverage import Rays
from kawah.processing.traveltime.grid import Grid

_SPARSE_SHARE = 0.1
"""Nodes thin out where the rays are sparser than this share of their mean density."""
_WIDEST_GAP = 3
_FRINGE = 2
"""Nodes reach this many spacings past the last ray, where anomalies die away."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """Some points of a lattice that is turned about the vertical, and the rays' times at them."""

    axes: FloatArray
    """The lattice's directions in the local frame, one to a column."""
    lattice: Grid
    points: IntArray
    """The flat indices of the lattice's points that are nodes."""
    spread: sparse.csr_array
    """From values at the nodes to values at all the points: zero far from any ray."""
    dwell_s: tuple[sparse.csr_array, ...]
    """For each phase, the time that each of its rays spends at each node."""

    @classmethod
    def following(cls, rays: Rays, spacing_km: FloatArray, azimuth_deg: float) -> Self:
        """For these rays, on a lattice turned clockwise from north."""
        cosine, sine = np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))
        axes = np.array([[cosine, sine, 0.0], [-sine, cosine, 0.0], [0.0, 0.0, 1.0]])
        ends_km = rays.middles_km[:, [0, rays.steps_s.shape[1] // 2, -1]].reshape(-1, 3) @ axes
        margin_km = _FRINGE * spacing_km
        lattice = Grid.covering(ends_km.min(0) - margin_km, ends_km.max(0) + margin_km, spacing_km)
        dwell_s = [rays.dwell_s(rays.phase == phase, lattice, axes) for phase in Phase]
        density = np.sum([matrix.sum(axis=0) for matrix in dwell_s], axis=0).reshape(lattice.shape)
        is_node, reached = _choose_nodes(density)
        spread = _vertical_interpolation(is_node, reached)
        at_nodes_s = tuple(matrix @ spread for matrix in dwell_s)
        return cls(axes, lattice, np.flatnonzero(is_node), spread, at_nodes_s)

    def on_grid(self, values: FloatArray, grid: Grid) -> FloatArray:
        """Values at the nodes, one set to a row, interpolated to a grid of the local frame."""
        places_km = grid.nodes_km() @ self.axes
        on_lattice = (self.spread @ values.T).T.reshape(-1, *self.lattice.shape)
        return np.stack([self.lattice.interpolate(each, places_km) for each in on_lattice])


def _choose_nodes(density: FloatArray) -> tuple[BoolArray, BoolArray]:
    """The nodes, and the points near enough to a ray to take a value from them."""
    reached = ndimage.binary_dilation(density > 0, iterations=_FRINGE)
    enough = _SPARSE_SHARE * density[density > 0].mean()
    # Down each line, a node is due each time that enough rays have been passed.
    passed = np.cumsum(np.clip(density / enough, 1 / _WIDEST_GAP, 1.0), axis=2) + 1e-6
    due = np.diff(passed.astype(int), axis=2, prepend=0) > 0
    ends = ~ndimage.binary_erosion(reached, np.ones((1, 1, 3)))
    return reached & (due | ends), reached


def _vertical_interpolation(is_node: BoolArray, reached: BoolArray) -> sparse.csr_array:
    nodes, points = np.flatnonzero(is_node), np.flatnonzero(reached)
    # Each run of points down a line begins and ends with a node, so flat indices will do.
    place = np.interp(points, nodes, np.arange(len(nodes)))
    above, share = place.astype(np.int32), (place % 1).astype(np.float32)
    between = share > 0
    rows = np.concatenate([points, points[between]]).astype(np.int32)
    columns = np.concatenate([above, above[between] + 1])
    shares = np.concatenate([1 - share, share[between]])
    return sparse.csr_array((shares, (rows, columns)), shape=(is_node.size, len(nodes)))
