"""The best region of a search, and the challenges that it must survive."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.changes.comparison import Comparison, Estimate
from kawah.processing.changes.scores import Regression
from kawah.processing.changes.search import Candidate, Search

_MOST_SHIFTS = 4
_SHIFT_LEVEL = 0.01
"""The chance of blaming any station when all are sound."""


@dataclass(frozen=True, eq=False)
class Finding:
    """The best region of a search, and how well it stands up."""

    search: Search

    @cached_property
    def candidate(self) -> Candidate:
        """The region."""
        return self.search.best()

    @cached_property
    def patterns(self) -> FloatArray:
        """The allowed patterns of delay, and then the region's two."""
        region = self.search.comparison.region_patterns(self.candidate.region)
        return np.concatenate([self.search.allowed, region], axis=-1)

    @cached_property
    def regression(self) -> Regression:
        """The fit of those patterns."""
        return self.search.comparison.regress(self.patterns)

    def p_value(self, level: float) -> float:
        """The largest of the p-values against each innocent explanation.

        They are chance, a shift at any one station, anything at all at the key station,
        and a change of Vp and Vs alike.
        """
        search, comparison = self.search, self.search.comparison
        without = comparison.regress(self.patterns, without_station=search.key_station)
        return max(
            search.evidence.p_value(level),
            search.evidence_beside(search.key_station).p_value(level),
            comparison.any_change(without),
            comparison.vp_vs_change(self.regression).p_value,
        )

    @cached_property
    def p_value_beside_common_shift(self) -> float:
        """The region's own, if S may have shifted at all stations alike."""
        comparison = self.search.comparison
        return comparison.any_change(
            comparison.regress(comparison.s_shifts[..., -1:], self.patterns)
        )

    def unexplained_shift(self) -> int | None:
        """The S shift that is plain beside the region, or that makes the region needless."""
        comparison = self.search.comparison
        each = _each_shift(comparison, self.regression)
        worst = min(range(len(each)), key=lambda index: each[index].p_value)
        if each[worst].p_value <= _SHIFT_LEVEL / len(each):
            return worst
        tempting = self.search.evidence.log_factor > 0
        if tempting and each[-1].p_value < self.p_value_beside_common_shift:
            alone = _each_shift(comparison, comparison.regress(self.search.allowed))[-1]
            return len(each) - 1 if alone.p_value <= _SHIFT_LEVEL else None
        return None


def find_with_shifts(comparison: Comparison) -> tuple[Finding, dict[int, Estimate]]:
    """The finding, once every S shift that its region cannot explain has been allowed for.

    The shifts are keyed by their place in `comparison.s_shifts`.
    """
    lattices, shifted = comparison.rays.lattices(), list[int]()
    while True:
        allowed = np.concatenate([comparison.always_allowed, comparison.s_shifts[..., shifted]], -1)
        finding = Finding(Search(comparison, allowed, lattices))
        if len(shifted) == _MOST_SHIFTS or (further := finding.unexplained_shift()) is None:
            break
        shifted.append(further)
    fitted = enumerate(shifted, start=comparison.always_allowed.shape[-1])
    sizes, influence = finding.regression.sizes, finding.regression.influence
    return finding, {index: comparison.estimate(sizes[k], influence[:, k]) for k, index in fitted}


def _each_shift(comparison: Comparison, regression: Regression) -> list[Estimate]:
    sizes, influence = regression.with_each(comparison.s_shifts)
    return [comparison.estimate(*each) for each in zip(sizes, influence.T, strict=True)]


def with_suspect(finding: Finding, shifts: dict[int, Estimate]) -> dict[int, Estimate]:
    """Evidence that rests on one station is reported as that station's shift."""
    comparison = finding.search.comparison
    each = _each_shift(comparison, comparison.regress(finding.search.allowed))
    suspect = each[finding.search.key_station]
    significant = suspect.p_value <= _SHIFT_LEVEL / len(each)
    return {finding.search.key_station: suspect} | shifts if significant else shifts
