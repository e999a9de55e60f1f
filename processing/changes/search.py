"""The search over all trial regions for the one that best explains the residuals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
_NEAR_SIZES = np.array([0.6, 0.8, 1.0, 1.25, 1.6])
"""The finer search about the best region, in its radii."""
_MOST_REFINEMENTS = 3
_SETTLED_RADII = 0.3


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

    @cached_property
    def evidence(self) -> Evidence:
        """For a change of Vp alone or of Vs alone, in any one region."""
        return self._evidence(*self._plain)

    def evidence_beside(self, shifted_station: int) -> Evidence:
        """The same, if that station's S may have shifted too."""
        return self._evidence(*self._in_vp_vs(self._scores, shifted_station))

    @cached_property
    def key_station(self) -> int:
        """The station whose S, if it had shifted, would leave the least evidence."""
        totals = self._scores.summed()

        def left(station: int) -> float:
            return self._evidence(*self._in_vp_vs(totals, station), self._dispersion).log_factor

        return min(range(len(self.comparison.epochs.stations)), key=left)

    def changes(self) -> tuple[FloatArray, FloatArray]:
        """Each region's change of Vp/Vs, with Vp and Vs both free, and its standard error."""
        scores, information = self._plain
        inverse = np.linalg.inv(information.T + 1e-3 * np.eye(2))
        sizes = np.einsum("ar,ra->r", scores.sum(axis=0), inverse.sum(axis=1))
        return sizes, np.sqrt(self._dispersion * np.abs(inverse.sum(axis=(1, 2))))

    def best(self) -> Candidate:
        """The likeliest region of the lattices, refined by finer searches until it stays put."""
        # Not `evidence`: with few blocks, its scores level off and so cannot rank the regions.
        log_terms = self._evidence(*self._plain, self._dispersion).log_terms
        index = int(np.argmax(log_terms)) % len(self._prior)
        candidate = Candidate(Region(self._centres_km[index], float(self._radii_km[index])), 0.0)
        for _ in range(_MOST_REFINEMENTS if self.evidence.log_factor > 0 else 0):
            start = candidate.region
            candidate = replace(self, lattices=self._near(start))._mean_region()
            moved_km = np.linalg.norm(np.hstack(candidate.region) - np.hstack(start))
            if moved_km < _SETTLED_RADII * start.radius_km:
                break
        return candidate

    def _near(self, region: Region) -> list[Lattice]:
        """A region as wide as the rays are long stands for a change everywhere: none is wider."""
        length_km = self.comparison.rays.length_km
        offsets_km = min(region.radius_km, length_km / 2) * _NEAR_OFFSETS
        radii_km = np.unique(np.minimum(region.radius_km * _NEAR_SIZES, length_km)).tolist()
        return [Lattice.around(Region(region.centre_km, each), offsets_km) for each in radii_km]

    def _mean_region(self) -> Candidate:
        """Weighted by likelihood. Where that cannot tell, the centre goes where the rays are."""
        scores, information = self._plain
        total = scores.sum(axis=0).T / self._dispersion
        precision = information.T / self._dispersion + np.eye(2) / TYPICAL_CHANGE**2
        sizes = np.linalg.solve(precision, total[..., None])[..., 0]
        log_likelihood = (np.sum(sizes * total, axis=1) - np.linalg.slogdet(precision)[1]) / 2
        density = np.concatenate([self.comparison.rays.density(each) for each in self.lattices])
        weights = softmax(log_likelihood + np.log(density))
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

    @cached_property
    def _plain(self) -> tuple[FloatArray, FloatArray]:
        return self._in_vp_vs(self._scores)

    def _in_vp_vs(self, raw: Scores, *shifted: int) -> tuple[FloatArray, FloatArray]:
        count = self.allowed.shape[-1]
        scores, information = raw.allowing([*range(count), *(count + each for each in shifted)])
        return scores * self._units, information * self._units * self._units[:, None]

    def _evidence(
        self, scores: FloatArray, information: FloatArray, dispersion: float | None = None
    ) -> Evidence:
        own = np.einsum("aar->ar", information).ravel()
        return Evidence.of(
            scores.reshape(len(scores), -1),
            own,
            np.tile(self._prior, 2),
            self.comparison.blocks.inflation,
            None if dispersion is None else dispersion * own,
        )

    @cached_property
    def _dispersion(self) -> float:
        """The scores' variance over what independent picks would give, any change aside."""
        scores, information = self._plain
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
        return np.concatenate([np.full(each.size, each.radius_km) for each in self.lattices])

    @cached_property
    def _prior(self) -> FloatArray:
        """Each radius is as likely as the next, however many regions have it."""
        counts = [lattice.size for lattice in self.lattices]
        return np.repeat(1 / np.array(counts), counts)
