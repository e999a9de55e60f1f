"""Whether a cluster fits better after relocation than before, by its links and by its own picks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.location.misfit import SOURCE_TERMS, event_medians
from kawah.processing.relocation.double_difference.equations import Term, Traced
from kawah.processing.traveltime.times import TravelTimes

_TOLERATED_RISE = 1.25
_NEGLIGIBLE_S = 0.005


@dataclass(frozen=True, eq=False)
class Misfit:
    """How well sources fit. The first two are sums over the pairs in which an event is first."""

    squares: FloatArray
    """For each kind of link and each event: weighted squared double differences."""
    weights: FloatArray
    picks_s: FloatArray
    """Each event's mean absolute residual over its own picks, at its best origin time."""
    samples_s: list[FloatArray]
    """For each kind of link, some of its double differences."""

    @classmethod
    def of(
        cls, sources: FloatArray, terms: list[Term], arrivals: Arrivals, times: TravelTimes
    ) -> Self:
        """Under the weights of these terms."""
        count = len(sources)
        squares, weights = np.zeros((2, len(terms), count))
        samples_s = []
        for kind, term in enumerate(terms):
            links = term.links
            computed_s = Traced.of(links, sources, times).computed_s.astype(np.float32)
            residuals_s = (
                links.delays_s - computed_s[links.ends[:, 0]] + computed_s[links.ends[:, 1]]
            )
            samples_s.append(residuals_s[links.sample].astype(np.float64))
            for sums, values in (squares, term.weights * residuals_s**2), (weights, term.weights):
                by_pair = np.add.reduceat(values, links.bounds[:-1])
                sums[kind] = np.bincount(links.pairs[:, 0], by_pair, count)
        event = arrivals.event
        travel_s, _ = times.evaluate(sources[event, :3], arrivals.station, arrivals.phase)
        late_s = arrivals.time_s - travel_s
        misses_s = np.abs(late_s - event_medians(late_s, event, count)[event])
        picked = np.maximum(np.bincount(event, minlength=count), 1)
        return cls(squares, weights, np.bincount(event, misses_s, count) / picked, samples_s)

    def rms_s(self, kinds: slice) -> float:
        """The weighted RMS of these kinds of link."""
        return float(np.sqrt(self.squares[kinds].sum() / max(self.weights[kinds].sum(), 1e-30)))


def refusals(
    before: Misfit, after: Misfit, arrivals: Arrivals, cluster: IntArray
) -> dict[int, str]:
    """Why a cluster must stay where it was, for each that must."""
    sizes = np.bincount(cluster)
    old, new = (np.bincount(cluster, fit.squares.sum(axis=0)) for fit in (before, after))
    # A start located alone has bent to its picks' errors, so the true place fits them less well.
    picked = np.bincount(arrivals.event, minlength=len(cluster))
    overfit = np.sqrt(picked / np.maximum(picked - SOURCE_TERMS, 1))
    old_s, allowed_s, new_s = (
        event_medians(values_s, cluster, len(sizes))
        for values_s in (before.picks_s, before.picks_s * overfit * _TOLERATED_RISE, after.picks_s)
    )
    reasons = {}
    for number in np.flatnonzero(sizes > 1).tolist():
        subject = f"a cluster of {sizes[number]} events would fit"
        if not new[number] <= old[number]:
            rise = np.sqrt(new[number] / old[number])
            reasons[number] = (
                f"{subject} its differential times {rise:.2f} times worse than at the start"
            )
        elif new_s[number] > allowed_s[number] + _NEGLIGIBLE_S:
            reasons[number] = (
                f"{subject} its own picks worse than at the start: the typical residual would rise"
                f" from {old_s[number]:.3f} s to {new_s[number]:.3f} s"
            )
    return reasons
