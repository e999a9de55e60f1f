"""The search over all trial regions for the one that best explains the residuals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from kawah.processing.arrays import FloatArray
from kawah.processing.changes.comparison import Comparison
from kawah.processing.changes.regions import Lattice, Region
from kawah.processing.changes.scores import Scores
from kawah.processing.changes.significance import TYPICAL_CHANGE, Evidence

_NEAR_OFFSETS = np.linspace(-1.2, 1.2, 5)
_NEAR_SIZES = (0.6, 0.8, 1.0, 1.25, 1.6)
"""The finer search about the best region, in its radii."""


class Candidate(NamedTuple):
    """The likeliest region."""

    region: Region
    size_spread: float
    """How much the size of the change varies among the regions that fit nearly as well."""


@dataclass(frozen=True, eq=False)
class Search:
    """The scores of some regions, with some patterns of delay allowed for throughout."""

    comparison: Comparison
    allowed: FloatArray
    lattices: Sequence[Lattice]

    def evidence(self, shifted_station: int | None = None) -> Evidence:
        """For a change of Vp alone or of Vs alone, perhaps beside a shift of one station's S."""
        scores, information = self._in_vp_vs(shifted_station)
        return Evidence.of(
            scores.reshape(len(scores), -1),
            np.einsum("aar->ar", information).ravel(),
            np.tile(self._prior, 2),
            self.comparison.blocks.inflation,
        )

    def changes(self, shifted_station: int | None = None) -> tuple[FloatArray, FloatArray]:
        """Each region's change of Vp/Vs, with Vp and Vs both free, and its standard error."""
        scores, information = self._in_vp_vs(shifted_station)
        inverse = np.linalg.inv(information.T + 1e-3 * np.eye(2))
        influence = np.einsum("bar,ra->br", scores, inverse.sum(axis=1))
        errors = np.sqrt(self._dispersion * inverse.sum(axis=(1, 2)))
        return influence.sum(axis=0), errors

    def best(self) -> Candidate:
        """The mean of a finer search, weighted by likelihood, about the region with most weight."""
        index = int(np.argmax(self.evidence().log_terms)) % len(self._prior)
        centre_km, radius_km = self._centres_km[index], self._radii_km[index]
        near = [
            Lattice.around(Region(centre_km, size * radius_km), radius_km * _NEAR_OFFSETS)
            for size in _NEAR_SIZES
        ]
        return Search(self.comparison, self.allowed, near)._mean_region()

    def _mean_region(self) -> Candidate:
        scores, information = self._in_vp_vs(None)
        total = scores.sum(axis=0).T / self._dispersion
        precision = information.T / self._dispersion + np.eye(2) / TYPICAL_CHANGE**2
        sizes = np.linalg.solve(precision, total[..., None])[..., 0]
        weights = softmax((np.sum(sizes * total, axis=1) - np.linalg.slogdet(precision)[1]) / 2)
        radius_km = float(np.exp(weights @ np.log(self._radii_km)))
        spread = np.sqrt(np.cov(sizes.sum(axis=1), aweights=weights, ddof=0))
        return Candidate(Region(weights @ self._centres_km, radius_km), float(spread))

    @cached_property
    def _scores(self) -> Scores:
        comparison = self.comparison
        return Scores.of(
            comparison.regress(self.allowed).rows,
            comparison.rays,
            self.lattices,
            np.concatenate([self.allowed, comparison.s_shifts], axis=-1),
            comparison.row_blocks,
        )

    def _in_vp_vs(self, shifted_station: int | None) -> tuple[FloatArray, FloatArray]:
        count = self.allowed.shape[-1]
        extra = [] if shifted_station is None else [count + shifted_station]
        scores, information = self._scores.allowing([*range(count), *extra])
        return scores * self._units, information * self._units * self._units[:, None]

    @cached_property
    def _dispersion(self) -> float:
        """The scores' variance over what independent picks would give, any change aside."""
        scores, information = self._in_vp_vs(None)
        variances = np.var(scores, axis=0, ddof=1) * len(scores)
        ratio = np.sum(variances) / max(np.einsum("aar->", information), 1e-12)
        return float(max(ratio, 1e-6) * self.comparison.blocks.inflation)

    @cached_property
    def _units(self) -> FloatArray:
        """By phase and region: the delay, in kernels, when that phase alone raises Vp/Vs by 1."""
        vp_vs = np.concatenate([each.vp_vs(self.comparison.times.model) for each in self.lattices])
        return np.array([-1 / vp_vs, np.ones_like(vp_vs)])

    @cached_property
    def _centres_km(self) -> FloatArray:
        return np.concatenate([lattice.centres_km for lattice in self.lattices])

    @cached_property
    def _radii_km(self) -> FloatArray:
        return np.concatenate([np.full(np.prod(e.shape), e.radius_km) for e in self.lattices])

    @cached_property
    def _prior(self) -> FloatArray:
        """Each radius is as likely as the next, however many regions have it."""
        counts = [int(np.prod(lattice.shape)) for lattice in self.lattices]
        return np.repeat(1 / np.array(counts), counts)
