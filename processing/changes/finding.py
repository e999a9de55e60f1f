"""The best region of a search, and the challenges that it must survive."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.changes.comparison import Comparison, Estimate
from kawah.processing.changes.scores import Regression
from kawah.processing.changes.search import Candidate, Search

_MOST_SHIFTS = 4
_SHIFT_LEVEL = 0.01
"""The chance of allowing for a shift at any station when all are sound."""


class Challenges(NamedTuple):
    """The p-values against each innocent explanation. The test's own is the largest."""

    chance: float
    one_station: float
    """A shift of S at any one station, or anything at all at the key station."""
    same_ratio: float
    """A change of Vp and Vs alike."""


@dataclass(frozen=True, eq=False)
class Finding:
    """The best region of a search, and how well it stands up."""

    search: Search
    shifted: tuple[int, ...] = ()
    """The S shifts that the search allows for, by their place in the comparison's `s_shifts`."""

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

    def challenges(self, level: float) -> Challenges:
        """Each as precise as a judgement at this level needs."""
        search = self.search
        beside = search.evidence_beside(search.key_station).p_value(level)
        return Challenges(
            search.evidence.p_value(level),
            max(beside, self._p_value_without_key_station),
            search.comparison.vp_vs_change(self.regression).p_value,
        )

    @cached_property
    def p_value_beside_common_shift(self) -> float:
        """The region's own, if S may have shifted at all stations alike."""
        comparison = self.search.comparison
        return comparison.any_change(
            comparison.regress(comparison.s_shifts[..., -1:], self.patterns)
        )

    def unexplained_shift(self) -> int | None:
        """The S shift that makes the region needless, or that is plain beside it."""
        search, comparison = self.search, self.search.comparison
        least_p_value = _SHIFT_LEVEL / comparison.s_shifts.shape[-1]
        tempting, key = search.evidence.log_factor > 0, search.key_station
        # A region right under a station mimics its shift, and would pass the blame to others.
        if (
            tempting
            and self._alone[key].p_value <= least_p_value < self._p_value_without_key_station
        ):
            return key
        each = _each_shift(comparison, self.regression)
        worst = min(range(len(each)), key=lambda index: each[index].p_value)
        if each[worst].p_value <= least_p_value:
            return worst
        if tempting and each[-1].p_value < self.p_value_beside_common_shift:
            return len(each) - 1 if self._alone[-1].p_value <= _SHIFT_LEVEL else None
        return None

    def shift_sizes(self, with_region: bool) -> dict[int, Estimate]:
        """Those of `shifted`, fitted together."""
        comparison = self.search.comparison
        regression = self.regression if with_region else comparison.regress(self.search.allowed)
        return {
            shift: comparison.estimate(regression.sizes[column], regression.influence[:, column])
            for column, shift in enumerate(self.shifted, comparison.always_allowed.shape[-1])
        }

    @property
    def suspect(self) -> dict[int, Estimate]:
        """The key station's shift, if it alone is to account for the region."""
        return {self.search.key_station: self._alone[self.search.key_station]}

    @cached_property
    def _p_value_without_key_station(self) -> float:
        comparison, key = self.search.comparison, self.search.key_station
        return comparison.any_change(comparison.regress(self.patterns, without_station=key))

    @cached_property
    def _alone(self) -> list[Estimate]:
        """Each further S shift, if there is no region."""
        comparison = self.search.comparison
        return _each_shift(comparison, comparison.regress(self.search.allowed))


def find(comparison: Comparison) -> Finding:
    """The finding, once every S shift that its region cannot explain has been allowed for."""
    lattices, shifted = comparison.rays.lattices(), list[int]()
    while True:
        allowed = np.concatenate([comparison.always_allowed, comparison.s_shifts[..., shifted]], -1)
        finding = Finding(Search(comparison, allowed, lattices), tuple(shifted))
        if len(shifted) == _MOST_SHIFTS or (further := finding.unexplained_shift()) is None:
            return finding
        shifted.append(further)


def _each_shift(comparison: Comparison, regression: Regression) -> list[Estimate]:
    sizes, influence = regression.with_each(comparison.s_shifts)
    return [comparison.estimate(*each) for each in zip(sizes, influence.T, strict=True)]
