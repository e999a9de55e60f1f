"""Trial regions, and the time that each ray spends in each: their Vp/Vs kernels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from kawah.processing.arrays import Float32Array, FloatArray, IntArray
from kawah.processing.catalogue import Phase
from kawah.processing.changes.rows import Rows
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.rays import trace_rays
from kawah.processing.traveltime.times import TravelTimes

_RADIUS_PER_RAY_LENGTH = 0.2
_SIZES = ((0.6, 1.5), (1.0, 1.0), (1.7, 1.0), (4.0, 1.5))
"""Each lattice's radius beside the usual one, and its spacing in its own radii."""
USUAL, LARGE = 1, 2
"""Places in the list of lattices."""
_MOST_CELLS = 800
_DENSITY_ROWS = 100


class Region(NamedTuple):
    """A Gaussian, whose radius is one standard deviation."""

    centre_km: FloatArray
    radius_km: float

    def apart_from(self, other: "Region") -> bool:
        """Whether the two are different places, and not the flanks of one."""
        distance_km = np.linalg.norm(self.centre_km - other.centre_km)
        return bool(distance_km > 1.5 * (self.radius_km + other.radius_km))


@dataclass(frozen=True, eq=False)
class Lattice:
    """Regions of one radius, centred on the nodes of a grid."""

    radius_km: float
    axes_km: tuple[FloatArray, ...]
    """East, north and depth."""

    @classmethod
    def around(cls, region: Region, offsets_km: Sequence[float] | FloatArray = (0.0,)) -> Self:
        """The region, moved by each of these offsets along each axis."""
        return cls(region.radius_km, tuple(np.add.outer(region.centre_km, offsets_km)))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes along each axis."""
        return tuple(len(axis_km) for axis_km in self.axes_km)

    @property
    def size(self) -> int:
        """The number of regions."""
        return math.prod(self.shape)

    @property
    def centres_km(self) -> FloatArray:
        """The nodes (n, 3), in the order of the kernels."""
        return np.stack(np.meshgrid(*self.axes_km, indexing="ij"), axis=-1).reshape(-1, 3)

    def vp_vs(self, model: Model1D) -> FloatArray:
        """The model's Vp/Vs in each region."""
        offsets = np.linspace(-1, 1, 9)
        depths_km = self.centres_km[:, 2:] + self.radius_km * offsets
        vp, vs = (model.velocity_km_s(depths_km, phase) for phase in Phase)
        return np.asarray(np.mean(vp / vs, axis=1))


@dataclass(frozen=True, eq=False)
class Rays:
    """The P ray from each row's source to each station, in steps. S is taken to follow it."""

    points_km: Float32Array
    """By axis, row, station and step."""
    step_times_s: Float32Array
    length_km: float
    """Of a typical ray."""

    @classmethod
    def of(cls, rows: Rows, stations: IntArray, times: TravelTimes) -> Self:
        """Traced in the model of these travel times."""
        shape = len(rows), len(stations)
        paths_km = trace_rays(
            times,
            np.repeat(rows.positions_km, len(stations), axis=0),
            np.tile(stations, len(rows)),
            np.full(np.prod(shape), Phase.P),
        )
        middles_km = paths_km[:, 1::2].reshape(*shape, -1, 3)
        steps_km = np.linalg.norm(np.diff(paths_km[:, ::2], axis=1), axis=-1).reshape(*shape, -1)
        picked = np.asarray(rows.weights.reshape(*shape, -1).any(axis=-1))
        step_times_s = steps_km / times.model.velocity_km_s(middles_km[..., 2], Phase.P)
        return cls(
            np.ascontiguousarray(np.moveaxis(middles_km, -1, 0), dtype=np.float32),
            (step_times_s * picked[..., None]).astype(np.float32),
            float(np.median(steps_km.sum(axis=-1)[picked])),
        )

    def joined(self, other: Self) -> Self:
        """These rows' rays, and then the other's."""
        return type(self)(
            np.concatenate([self.points_km, other.points_km], axis=1),
            np.concatenate([self.step_times_s, other.step_times_s]),
            self.length_km,
        )

    def lattices(self) -> list[Lattice]:
        """Regions of each size, over the volume that holds most of the rays."""
        low_km, high_km = np.quantile(
            self.points_km[:, self.step_times_s > 0], (0.02, 0.98), axis=1
        ).astype(float)
        extent_km = high_km - low_km
        radius_km = _RADIUS_PER_RAY_LENGTH * self.length_km
        while np.prod(extent_km / radius_km + 1) > _MOST_CELLS:
            radius_km *= 1.1
        lattices = []
        for size, spacing in _SIZES:
            counts = np.ceil(extent_km / (size * spacing * radius_km)).astype(int) + 1
            axes_km = tuple(map(np.linspace, low_km, high_km, counts))
            lattices.append(Lattice(size * radius_km, axes_km))
        return lattices

    def density(self, lattice: Lattice) -> FloatArray:
        """Each region's share of the ray time that lies near the lattice's centres."""
        cores = replace(lattice, radius_km=min(lattice.radius_km / 2, self.length_km / 4))
        some = slice(None, None, len(self.step_times_s) // _DENSITY_ROWS + 1)
        times_s = self.kernels_s(cores, some).sum(axis=(0, 1), dtype=float)
        return np.asarray(times_s / times_s.sum())

    def kernels_s(self, lattice: Lattice, rows: slice = slice(None)) -> Float32Array:
        """P time within each region, by row, station and region.

        It is the delay of S when the region's Vp/Vs rises by 1 and its Vp stays.
        """
        east, north, down = (
            _bell(points_km[rows], axis_km, lattice.radius_km)
            for points_km, axis_km in zip(self.points_km, lattice.axes_km, strict=True)
        )
        down *= self.step_times_s[rows]
        section = (north[:, None] * down).reshape(-1, *down.shape[1:])
        kernels_s = np.moveaxis(east, 0, -2) @ np.moveaxis(section, 0, -1)
        return np.asarray(kernels_s).reshape(*down.shape[1:3], -1)


def _bell(points_km: Float32Array, nodes_km: FloatArray, radius_km: float) -> Float32Array:
    """A Gaussian's factor along one axis, by node and then point."""
    values = np.subtract.outer(nodes_km.astype(np.float32), points_km)
    values *= values
    values *= np.float32(-0.5 / radius_km**2)
    # The limit keeps products clear of subnormal numbers, which are very slow.
    return np.asarray(np.exp(np.maximum(values, -11, out=values), out=values))
