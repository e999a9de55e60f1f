"""Where the rays go, and how their times depend on the velocities along the way."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kawah.processing.arrays import BoolArray, Float32Array, FloatArray, IntArray, kernel
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Phase
from kawah.processing.traveltime.grid import Grid, cell_and_share
from kawah.processing.traveltime.model3d import Model3D
from kawah.processing.traveltime.rays import STEPS, bend_rays, trace_rays
from kawah.processing.traveltime.times import TravelTimes

_RAYS_AT_ONCE = 8192


@dataclass(frozen=True, eq=False)
class Rays:
    """Bent rays as short steps, in single precision because there are millions."""

    middles_km: Float32Array
    """By ray, step and axis."""
    steps_s: Float32Array
    phase: IntArray

    @classmethod
    def through(
        cls, model: Model3D, times: TravelTimes, arrivals: Arrivals, sources_km: FloatArray
    ) -> Self:
        """One for each arrival, from its event's place. The times must be the model's."""
        middles_km = np.empty((len(arrivals), STEPS, 3), dtype=np.float32)
        steps_s = np.empty((len(arrivals), STEPS), dtype=np.float32)
        for phase in Phase:
            velocity_km_s = model.velocity_km_s(phase)
            for rows in _batches(arrivals.phase == phase):
                batch = arrivals.select(rows)
                paths_km = trace_rays(times, sources_km[batch.event], batch.station, batch.phase)
                steps_s[rows] = bend_rays(paths_km, model.grid, velocity_km_s)
                middles_km[rows] = (paths_km[:, 1:] + paths_km[:, :-1]) / 2
        return cls(middles_km, steps_s, arrivals.phase)

    def select(self, rows: BoolArray) -> Self:
        """Only these rays."""
        return type(self)(self.middles_km[rows], self.steps_s[rows], self.phase[rows])

    def delays_s(self, grid: Grid, anomalies: FloatArray) -> FloatArray:
        """What anomalies of ln(velocity), by phase, add to each time: −∫ δ ln v dt."""
        delays_s = np.empty(len(self.phase))
        for phase in Phase:
            for rows in _batches(self.phase == phase):
                along = grid.interpolate(anomalies[phase], self.middles_km[rows].astype(float))
                delays_s[rows] = -np.sum(along * self.steps_s[rows], axis=1)
        return delays_s

    def counts(self, rows: BoolArray, grid: Grid) -> IntArray:
        """How many of these rays touch each node."""
        counts = np.zeros(np.prod(grid.shape), dtype=np.int64)
        for batch in _batches(rows):
            dwell_s = self._shared_out(batch, grid, np.eye(3))
            counts += np.bincount(dwell_s.indices, minlength=len(counts))
        return counts.reshape(grid.shape)

    def dwell_s(self, rows: BoolArray, grid: Grid, axes: FloatArray) -> sparse.csr_array:
        """The time that each of these rays spends at each node, shared out trilinearly.

        The grid lies along `axes`, one unit vector to a column.
        """
        blocks = [sparse.csr_array((0, np.prod(grid.shape)), dtype=np.float32)]
        blocks += [self._shared_out(batch, grid, axes) for batch in _batches(rows)]
        return sparse.vstack(blocks, format="csr")

    def _shared_out(self, rays: IntArray, grid: Grid, axes: FloatArray) -> sparse.csr_array:
        to_steps = (axes / grid.spacing_km).astype(np.float32)
        corner = (grid.corner_km / grid.spacing_km).astype(np.float32)
        places = (self.middles_km[rays].reshape(-1, 3) @ to_steps - corner).reshape(-1, STEPS, 3)
        values_s = np.empty(8 * STEPS * len(rays), dtype=np.float32)
        nodes = np.empty(len(values_s), dtype=np.int32)
        ends = np.zeros(len(rays) + 1, dtype=np.int32)
        slots = np.full(np.prod(grid.shape), -1)
        _share_out(places, self.steps_s[rays], np.array(grid.shape), slots, (values_s, nodes, ends))
        entries = values_s[: ends[-1]].copy(), nodes[: ends[-1]].copy(), ends
        return sparse.csr_array(entries, shape=(len(rays), len(slots)))


def _batches(rows: BoolArray) -> list[IntArray]:
    indices = np.flatnonzero(rows)
    return [indices[at : at + _RAYS_AT_ONCE] for at in range(0, len(indices), _RAYS_AT_ONCE)]


@kernel
def _share_out(
    places: Float32Array,
    steps_s: Float32Array,
    shape: IntArray,
    slots: IntArray,
    matrix: tuple[Float32Array, NDArray[np.int32], NDArray[np.int32]],
) -> None:
    """Fill a matrix's compressed rows. `slots` remembers where each node was last entered."""
    values_s, nodes, ends = matrix
    count = 0
    for ray in range(len(places)):
        for step in range(places.shape[1]):
            i, u = cell_and_share(np.float64(places[ray, step, 0]), shape[0])
            j, v = cell_and_share(np.float64(places[ray, step, 1]), shape[1])
            k, w = cell_and_share(np.float64(places[ray, step, 2]), shape[2])
            for corner in range(8):
                a, b, c = corner >> 2, corner >> 1 & 1, corner & 1
                node = ((i + a) * shape[1] + j + b) * shape[2] + k + c
                if slots[node] < ends[ray]:
                    slots[node], nodes[count], values_s[count] = count, node, 0.0
                    count += 1
                share = (u if a else 1 - u) * (v if b else 1 - v) * (w if c else 1 - w)
                values_s[slots[node]] += share * steps_s[ray, step]
        ends[ray + 1] = count
