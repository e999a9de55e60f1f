"""The linearised problem as normal equations, summed pair by pair.

A pair's dozens of rows fold into one 4 × 4 block, so a solver's pass costs a tenth of LSQR's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from kawah.processing.arrays import Float32Array, FloatArray, IntArray, kernel
from kawah.processing.location.geiger import normal_equations
from kawah.processing.relocation.double_difference.links import Links
from kawah.processing.solver import robust_scale
from kawah.processing.traveltime.times import TravelTimes

_KNEE_SCALES = 2.0
"""Huber's weights lose 1 % on Gaussian errors here. The last stage cuts off what this lets by."""
_LEAST_SCALE_S = 2e-4
_LINKS_IN_A_BIN, _MOST_BINS = 300, 8
_TOLERANCE, _MOST_ITERATIONS = 1e-2, 300


class Traced(NamedTuple):
    """Each ray's travel time plus its event's shift in time, and the derivatives of that."""

    computed_s: FloatArray
    gradients_s_km: FloatArray

    @classmethod
    def of(cls, links: Links, sources: FloatArray, times: TravelTimes) -> Self:
        """For sources whose columns are east, north, depth and the shift of the origin time."""
        rays = links.rays
        travel_s, gradients_s_km = times.evaluate(sources[rays.event, :3], rays.station, rays.phase)
        return cls(travel_s + sources[rays.event, 3], gradients_s_km)


@dataclass(frozen=True, eq=False)
class Term:
    """What one kind of link adds to the normal equations."""

    links: Links
    traced: Traced
    weights: Float32Array
    """Of each link's squared residual."""
    ray_weights: FloatArray
    """The sum over each ray's links."""
    ray_residuals_s: FloatArray
    """Their weighted mean: how late the ray is against its neighbours'."""
    couplings: sparse.bsr_array
    """The upper triangle of blocks."""

    @classmethod
    def of(
        cls,
        links: Links,
        sources: FloatArray,
        times: TravelTimes,
        cutoff: float,
        favour: float = 1.0,
    ) -> Self:
        """Weighted by separation and residual. Links beyond `cutoff` scales count for nothing."""
        traced, count = Traced.of(links, sources, times), len(sources)
        degrees = np.bincount(links.pairs.ravel(), minlength=count)
        # Each time serves in all its event's pairs, and must not count once for each.
        shares = 4 * favour / degrees[links.pairs].sum(axis=1)
        pair_weighting = np.column_stack([_scales(links, sources, traced), shares])
        weights = np.empty(len(links), np.float32)
        _weigh(
            links.bounds,
            links.ends,
            links.rays.phase,
            links.delays_s,
            links.precisions,
            traced.computed_s,
            pair_weighting,
            cutoff,
            weights,
        )
        blocks, sums = np.zeros((len(links.pairs), 4, 4)), np.zeros((len(links.rays), 2))
        _fold(links.bounds, links.ends, links.delays_s, weights, *traced, blocks, sums)
        row_starts = np.searchsorted(links.pairs[:, 0], np.arange(count + 1))
        couplings = sparse.bsr_array((blocks, links.pairs[:, 1], row_starts), (4 * count,) * 2)
        ray_weights, pulls = sums.T
        return cls(links, traced, weights, ray_weights, pulls / (ray_weights + 1e-30), couplings)

    def by_event(self, ray_residuals_s: FloatArray) -> FloatArray:
        """Each event's diagonal block, with its right-hand side as a fifth column."""
        event, count = self.links.rays.event, self.couplings.shape[0] // 4
        gradients_s_km = self.traced.gradients_s_km
        return normal_equations(event, gradients_s_km, ray_residuals_s, self.ray_weights, count)


@dataclass(frozen=True, eq=False)
class Equations:
    """A symmetric system of 4 × 4 blocks, solved with each cluster's centroid held."""

    diagonal: FloatArray
    couplings: Sequence[sparse.bsr_array]
    cluster: IntArray

    @cached_property
    def inverse_diagonal(self) -> FloatArray:
        """Each event's covariance if its neighbours were fixed."""
        return np.asarray(np.linalg.inv(self.diagonal), dtype=np.float64)

    def apply(self, shifts: FloatArray) -> FloatArray:
        """The matrix times these shifts, which have a row for each event."""
        product: FloatArray = np.einsum("eij,ej->ei", self.diagonal, shifts)
        for upper in self.couplings:
            _add_symmetric(upper.indptr, upper.indices, upper.data, shifts, product)
        return product

    def centred(self, shifts: FloatArray) -> FloatArray:
        """The shifts less their cluster's mean."""
        return np.asarray(shifts - (self._averaging @ shifts)[self.cluster])

    def solve(self, pulls: FloatArray) -> FloatArray:
        """By conjugate gradients, preconditioned with each event's own block."""

        def product(flat: FloatArray) -> FloatArray:
            return self.centred(self.apply(flat.reshape(-1, 4))).ravel()

        def preconditioned(flat: FloatArray) -> FloatArray:
            alone = np.einsum("eij,ej->ei", self.inverse_diagonal, flat.reshape(-1, 4))
            return self.centred(alone).ravel()

        shape = (pulls.size, pulls.size)
        found, _ = cg(
            LinearOperator(shape, product, dtype=np.float64),
            self.centred(pulls).ravel(),
            rtol=_TOLERANCE,
            maxiter=_MOST_ITERATIONS,
            M=LinearOperator(shape, preconditioned, dtype=np.float64),
        )
        return np.asarray(found).reshape(-1, 4)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        shares = 1 / np.bincount(self.cluster)[self.cluster]
        return sparse.csr_array((shares, (self.cluster, np.arange(len(self.cluster)))))


def _scales(links: Links, sources: FloatArray, traced: Traced) -> FloatArray:
    """For each pair and phase, the size of residuals times precisions at its separation.

    The farther apart two events are, the less of the model's error cancels. The data say how much.
    """
    first, second = sources[links.pairs.T, :3]
    separations_km = np.linalg.norm(first - second, axis=1)
    sampled_km = separations_km[np.searchsorted(links.bounds, links.sample, side="right") - 1]
    precisions = links.precisions[links.sample]
    misses = links.sampled_residuals_s(traced.computed_s) * precisions
    phases = links.rays.phase[links.ends[links.sample, 0]]
    scales = np.empty((len(links.pairs), 2))
    for phase in range(2):
        own = phases == phase
        rows = np.flatnonzero(own | (own.sum() < _LINKS_IN_A_BIN / 10))
        bin_count = int(np.clip(len(rows) // _LINKS_IN_A_BIN, 1, _MOST_BINS))
        bins = np.array_split(rows[np.argsort(sampled_km[rows])], bin_count)
        sizes = np.maximum.accumulate([robust_scale(misses[members]) for members in bins])
        middles_km = [np.median(sampled_km[members]) for members in bins]
        scales[:, phase] = np.interp(separations_km, middles_km, sizes)
    return np.asarray(np.maximum(scales, _LEAST_SCALE_S * np.median(precisions)))


@kernel
def _weigh(
    bounds: IntArray,
    ends: IntArray,
    phase: IntArray,
    delays_s: Float32Array,
    precisions: Float32Array,
    computed_s: FloatArray,
    pair_weighting: FloatArray,
    cutoff: float,
    weights: Float32Array,
) -> None:
    """Huber's weights, tapered to nothing at the cutoff. A pair has a P and S scale and a share."""
    for pair in range(len(pair_weighting)):
        for link in range(bounds[pair], bounds[pair + 1]):
            a, b = ends[link, 0], ends[link, 1]
            precision = precisions[link] / pair_weighting[pair, phase[a]]
            miss = abs(delays_s[link] - computed_s[a] + computed_s[b]) * precision
            taper = max(1 - (miss / cutoff) ** 2, 0.0)
            trust = taper * _KNEE_SCALES / max(miss, _KNEE_SCALES)
            weights[link] = pair_weighting[pair, 2] * precision**2 * trust


@kernel
def _fold(
    bounds: IntArray,
    ends: IntArray,
    delays_s: Float32Array,
    weights: Float32Array,
    computed_s: FloatArray,
    gradients_s_km: FloatArray,
    blocks: FloatArray,
    ray_sums: FloatArray,
) -> None:
    """Sum each pair's block, and each ray's weights and weighted residuals."""
    for pair in range(len(blocks)):
        for link in range(bounds[pair], bounds[pair + 1]):
            a, b, weight = ends[link, 0], ends[link, 1], weights[link]
            pull = weight * (delays_s[link] - computed_s[a] + computed_s[b])
            ray_sums[a, 0] += weight
            ray_sums[b, 0] += weight
            ray_sums[a, 1] += pull
            ray_sums[b, 1] -= pull
            east, north, down = gradients_s_km[b, 0], gradients_s_km[b, 1], gradients_s_km[b, 2]
            for i in range(4):
                weighted = weight * gradients_s_km[a, i] if i < 3 else weight
                blocks[pair, i, 0] -= weighted * east
                blocks[pair, i, 1] -= weighted * north
                blocks[pair, i, 2] -= weighted * down
                blocks[pair, i, 3] -= weighted


@kernel
def _add_symmetric(
    row_starts: IntArray,
    columns: IntArray,
    blocks: FloatArray,
    shifts: FloatArray,
    product: FloatArray,
) -> None:
    """Add what the blocks above the diagonal, and their mirror images, make of the shifts."""
    for first in range(len(shifts)):
        for pair in range(row_starts[first], row_starts[first + 1]):
            second = columns[pair]
            for i in range(4):
                across = back = 0.0
                for j in range(4):
                    across += blocks[pair, i, j] * shifts[second, j]
                    back += blocks[pair, j, i] * shifts[first, j]
                product[first, i] += across
                product[second, i] += back
