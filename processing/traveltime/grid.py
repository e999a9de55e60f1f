"""Regular grids in the local frame, and values between their nodes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import map_coordinates

from kawah.processing.arrays import BoolArray, FloatArray, kernel


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes along east, north and depth. Values on it are arrays of its shape."""

    corner_km: FloatArray
    spacing_km: FloatArray
    shape: tuple[int, ...]

    @classmethod
    def covering(cls, low_km: FloatArray, high_km: FloatArray, spacing_km: FloatArray) -> Self:
        """The smallest grid of this spacing that is centred on the box and holds it."""
        cells = np.maximum(np.ceil((high_km - low_km) / spacing_km - 1e-9), 1)
        corner_km = (low_km + high_km - cells * spacing_km) / 2
        return cls(corner_km, spacing_km, tuple(int(count) + 1 for count in cells))

    @property
    def far_corner_km(self) -> FloatArray:
        """The last node."""
        return np.asarray(self.corner_km + self.spacing_km * (np.array(self.shape) - 1))

    def axis_km(self, axis: int) -> FloatArray:
        """The nodes' coordinates along one axis."""
        steps = np.arange(self.shape[axis], dtype=float)
        return np.asarray(self.corner_km[axis] + self.spacing_km[axis] * steps)

    def nodes_km(self) -> FloatArray:
        """Every node, with (east, north, depth) on an added last axis."""
        return np.stack(np.meshgrid(*map(self.axis_km, range(3)), indexing="ij"), axis=-1)

    def holds(self, positions_km: FloatArray) -> BoolArray:
        """Whether each position is inside."""
        within = (positions_km >= self.corner_km) & (positions_km <= self.far_corner_km)
        return np.asarray(within.all(axis=-1))

    def interpolate(self, values: FloatArray, positions_km: FloatArray) -> FloatArray:
        """Trilinear between the nodes, and the value at the nearest edge beyond them."""
        indices = np.moveaxis((positions_km - self.corner_km) / self.spacing_km, -1, 0)
        return np.asarray(map_coordinates(values, indices, float, order=1, mode="nearest"))


@kernel
def cell_and_share(steps: float, node_count: int) -> tuple[int, float]:
    """The nearest cell to a place so many spacings along an axis, and how far across it that is."""
    inside = min(steps, node_count - 1.0) if steps > 0 else 0.0
    cell = min(int(inside), node_count - 2)
    return cell, inside - cell
