"""Least squares on the rows: what each block of time says about each possible cause."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kawah.processing.arrays import Float32Array, FloatArray, IntArray
from kawah.processing.catalogue import Phase
from kawah.processing.changes.blocks import block_sums
from kawah.processing.changes.regions import Lattice, Rays
from kawah.processing.changes.rows import Rows

_KERNEL_VALUES_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class Regression:
    """The fit of the residuals by some patterns of delay, given as (row, channel, pattern)."""

    rows: Rows
    """With the fitted delays taken out of the residuals."""
    sizes: FloatArray
    influence: FloatArray
    """Each block's part in the error of each size."""
    _design: FloatArray
    _inverse: FloatArray
    _blocks: IntArray

    @classmethod
    def of(cls, rows: Rows, patterns_s: FloatArray, blocks: IntArray) -> Self:
        """By least squares. `blocks` gives each row's block."""
        design = _design(rows, patterns_s)
        inverse = _inverse(np.tensordot(design, design, axes=([0, 1], [0, 1])))
        sizes = inverse @ np.tensordot(rows.standard_residuals, design, axes=2)
        left = rows.standard_residuals - design @ sizes
        influence = block_sums((left[:, None] @ design)[:, 0], blocks) @ inverse
        fitted_s = rows.contrast[:, None] * (patterns_s @ sizes)
        cleaned = replace(rows, residuals_s=rows.residuals_s - fitted_s)
        return cls(cleaned, sizes, influence, design, inverse, blocks)

    def with_each(self, patterns_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The size and the influence that each further pattern would have, if added alone."""
        design = _design(self.rows, patterns_s)
        shared = np.tensordot(self._design, design, axes=([0, 1], [0, 1]))
        whole = np.sum(design**2, axis=(0, 1))
        design = design - self._design @ (self._inverse @ shared)
        scores = block_sums((self.rows.standard_residuals[:, None] @ design)[:, 0], self._blocks)
        information = block_sums(np.sum(design**2, axis=1), self._blocks)
        total = information.sum(axis=0)
        total = np.where(total > 1e-6 * whole, total, np.inf)
        sizes = scores.sum(axis=0) / total
        return sizes, (scores - information * sizes) / total


@dataclass(frozen=True, eq=False)
class Scores:
    """How well a delay within each region, of P alone or of S alone, matches the residuals.

    Other patterns of delay are carried along, so that any of them can be allowed for.
    """

    regions: FloatArray
    """By block, phase and region."""
    information: FloatArray
    """By phase, phase and region."""
    patterns: FloatArray
    """By block and pattern."""
    pattern_information: FloatArray
    shared_information: FloatArray
    """By pattern, phase and region."""

    @classmethod
    def of(
        cls,
        rows: Rows,
        rays: Rays,
        lattices: Sequence[Lattice],
        patterns_s: FloatArray,
        blocks: IntArray,
    ) -> Self:
        """For the regions of each lattice in turn."""
        design = _design(rows, patterns_s)
        parts = [_region_sums(rows, rays, lattice, design) for lattice in lattices]
        scores, information, shared = (np.concatenate(p, axis=-1) for p in zip(*parts, strict=True))
        return cls(
            block_sums(scores, blocks),
            information,
            block_sums((rows.standard_residuals[:, None] @ design)[:, 0], blocks),
            np.tensordot(design, design, axes=([0, 1], [0, 1])),
            shared,
        )

    def summed(self) -> Self:
        """As one block, which is quicker where only totals matter."""
        return replace(
            self, regions=self.regions.sum(axis=0)[None], patterns=self.patterns.sum(axis=0)[None]
        )

    def allowing(self, patterns: Sequence[int]) -> tuple[FloatArray, FloatArray]:
        """The regions' scores and information, less what these patterns could explain."""
        chosen = list(patterns)
        shared = self.shared_information[chosen]
        inverse = _inverse(self.pattern_information[np.ix_(chosen, chosen)])
        mimicry = np.tensordot(inverse, shared, axes=1)
        return (
            self.regions - np.tensordot(self.patterns[:, chosen], mimicry, axes=1),
            self.information - np.einsum("kar,kbr->abr", shared, mimicry),
        )


def _design(rows: Rows, patterns_s: FloatArray) -> FloatArray:
    return rows.contrast[:, None, None] * rows.standardise(patterns_s)


def _inverse(information: FloatArray) -> FloatArray:
    """Some patterns cannot be told apart: all clocks together are just the origin times."""
    scale = np.sqrt(np.maximum(np.diag(information), 1e-9 * information.max()) + 1e-30)
    scales = np.outer(scale, scale)
    return np.asarray(np.linalg.pinv(information / scales, 1e-6, hermitian=True) / scales)


def _region_sums(
    rows: Rows, rays: Rays, lattice: Lattice, design: FloatArray
) -> tuple[Float32Array, FloatArray, FloatArray]:
    """Scores by row, information, and information shared with the design's patterns."""
    count, stations = lattice.size, rows.weights.shape[1] // len(Phase)
    weights = rows.contrast[:, None] * rows.weights

    def by_phase(values: FloatArray) -> FloatArray:
        """From (row, channel, k) to (phase, row, k, station), weighted."""
        split = (weights[..., None] * values).reshape(len(rows), stations, len(Phase), -1)
        return np.ascontiguousarray(split.transpose(2, 0, 3, 1), dtype=np.float32)

    left = by_phase(np.concatenate([rows.standard_residuals[..., None], rows.source_basis], -1))
    squares = by_phase(weights[..., None])[:, :, 0]
    patterns = np.ascontiguousarray(by_phase(design).transpose(2, 0, 1, 3))
    scores = np.empty((len(rows), len(Phase), count), dtype=np.float32)
    information = np.zeros((len(Phase), len(Phase), count))
    shared = np.zeros((len(patterns) * len(Phase), count))
    step = max(_KERNEL_VALUES_AT_ONCE // (count * stations), 1)
    for first in range(0, len(rows), step):
        part = slice(first, first + step)
        kernels_s = rays.kernels_s(lattice, part)
        flat_s = kernels_s.reshape(-1, count)
        products = left[:, part] @ kernels_s
        scores[part] = products[:, :, 0].swapaxes(0, 1)
        information[np.diag_indices(len(Phase))] += (
            squares[:, part].reshape(len(Phase), -1) @ flat_s**2
        )
        information -= np.einsum("aikr,bikr->abr", products[:, :, 1:], products[:, :, 1:])
        shared += patterns[:, :, part].reshape(-1, len(flat_s)) @ flat_s
    return scores, information, shared.reshape(-1, len(Phase), count)
