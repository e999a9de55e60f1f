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

    @cached_property
    def key_station(self) -> int:
        """The station whose S, if it had shifted, would leave the least evidence."""
        stations = range(len(self.search.comparison.epochs.stations))
        return min(stations, key=lambda station: self.search.evidence(station).log_factor)

    @cached_property
    def p_value(self) -> float:
        """The largest of the p-values against each innocent explanation.

        They are chance, a shift at any one station, anything at all at the key station,
        and a change of Vp and Vs alike.
        """
        comparison = self.search.comparison
        without = comparison.regress(self.patterns, without_station=self.key_station)
        rest = min(
            comparison.estimate(without.sizes[index], without.influence[:, index]).p_value
            for index in (-2, -1)
        )
        return max(
            self.search.evidence().p_value(),
            self.search.evidence(self.key_station).p_value(),
            min(rest, comparison.vp_vs_change(without).p_value),
            comparison.vp_vs_change(self.regression).p_value,
        )


def find_with_shifts(comparison: Comparison) -> tuple[Finding, dict[int, Estimate]]:
    """The finding, once every S shift that its region cannot explain has been allowed for.

    The shifts are keyed by their place in `comparison.s_shifts`.
    """
    lattices, shifted = comparison.rays.lattices(), list[int]()
    while True:
        allowed = np.concatenate([comparison.always_allowed, comparison.s_shifts[..., shifted]], -1)
        finding = Finding(Search(comparison, allowed, lattices))
        further = _each_shift(comparison, finding.regression)
        worst = min(range(len(further)), key=lambda index: further[index].p_value)
        if len(shifted) == _MOST_SHIFTS or further[worst].p_value > _SHIFT_LEVEL / len(further):
            break
        shifted.append(worst)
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
    suspect = each[finding.key_station]
    significant = suspect.p_value <= _SHIFT_LEVEL / len(each)
    return {finding.key_station: suspect} | shifts if significant else shifts
