"""Two epochs made ready to compare, and the measurement of the change within any one region."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtr

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.catalogue import DifferentialTime, Event, Phase
from kawah.processing.changes.blocks import Blocks
from kawah.processing.changes.clocks import fit_with_steady_clocks
from kawah.processing.changes.epochs import Epochs, require_events
from kawah.processing.changes.overlap import epoch_contrast, overlapping
from kawah.processing.changes.pairs import Pairs
from kawah.processing.changes.regions import LARGE, Lattice, Rays, Region
from kawah.processing.changes.rows import Rows
from kawah.processing.changes.scores import Regression
from kawah.processing.changes.static import StaticFit
from kawah.processing.errors import InsufficientDataError
from kawah.processing.traveltime.times import TravelTimes

_SCATTER_CHANGE = 1.4
_LEAST_MIXING = 0.25
_FULL_MIXING = 0.85
_AMPLE_EVENTS = 150
_OVERLAP = "events whose sources overlap with the other epoch's"


class Estimate(NamedTuple):
    """A size, its standard error, and the chance of one as large if the truth is zero."""

    size: float
    error: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """The rows of the test, with their rays and their blocks of time."""

    epochs: Epochs
    times: TravelTimes
    fit: StaticFit
    rows: Rows
    rays: Rays
    blocks: Blocks
    pair_count: int
    stepped_clocks: Sequence[int]
    """The stations whose clocks stepped within an epoch, by their place in the table."""

    @classmethod
    def of(
        cls,
        before: Sequence[Event],
        after: Sequence[Event],
        times: TravelTimes,
        differential_times: Iterable[DifferentialTime] = (),
    ) -> Self:
        """Raises InsufficientDataError, saying what is missing."""
        epochs = Epochs.of(before, after, times.network)
        fit, stepped = fit_with_steady_clocks(epochs, times)
        rows, safety = _contrasted(fit, epochs)
        rays = Rays.of(rows, epochs.stations, times)
        pairs = Pairs.of(differential_times, epochs, fit, times)
        sampled = [(rows.event, values) for values in _error_series(rows, rays)]
        if pairs:
            residuals = pairs.rows.standard_residuals
            sampled += [(pairs.earlier, residuals), (pairs.rows.event, residuals)]
        series = [_by_event(*each, len(epochs.events)) for each in sampled]
        blocks = Blocks.of(np.array([e.time_s for e in epochs.events]), epochs.recent, series)
        blocks = replace(blocks, inflation=blocks.inflation * safety)
        shifts_s = np.outer(rows.contrast, fit.shifts_s)
        rows, events = replace(rows, residuals_s=rows.residuals_s + shifts_s), len(rows)
        if pairs:
            paired = pairs.within(blocks.of_event)
            rows, rays = rows.joined(paired), rays.joined(Rays.of(paired, epochs.stations, times))
        return cls(epochs, times, fit, rows, rays, blocks, len(rows) - events, stepped)

    @cached_property
    def row_blocks(self) -> IntArray:
        """Each row's block."""
        return self.blocks.of_event[self.rows.event]

    @property
    def scatter_ratio(self) -> float:
        """The recent picks' scatter over the earlier ones', for the phase that changed more."""
        ratios = self.fit.scatter_s[1] / self.fit.scatter_s[0]
        return float(ratios[np.argmax(np.abs(np.log(ratios)))])

    @property
    def scatter_changed(self) -> bool:
        """Whether the picks are plainly better or worse than they were."""
        return not 1 / _SCATTER_CHANGE < self.scatter_ratio < _SCATTER_CHANGE

    @cached_property
    def s_shifts(self) -> FloatArray:
        """Patterns of delay: S alone at each station in turn, and last at all of them."""
        each = np.eye(self.rows.weights.shape[1])[:, Phase.S :: len(Phase)]
        return self._on_every_row(np.column_stack([each, each.sum(axis=1)]))

    @cached_property
    def always_allowed(self) -> FloatArray:
        """Patterns of delay that never count as a change: clocks, and a new picker's habits."""
        patterns = [self._on_every_row(np.eye(len(self.epochs.stations)).repeat(len(Phase), 0))]
        if self.epochs.picker_changed:
            # A picker's lateness grows as the signal fades with distance.
            distant = self.s_shifts[..., -1] * self.rays.step_times_s.sum(axis=-1).repeat(2, axis=1)
            patterns += [self.s_shifts[..., :-1], distant[..., None]]
        elif self.scatter_changed:
            patterns.append(self.s_shifts[..., -1:])
        return np.concatenate(patterns, axis=-1)

    def region_patterns(self, region: Region) -> FloatArray:
        """The delays when the region's Vp/Vs rises by 1: through Vp alone, and through Vs alone."""
        lattice = Lattice.around(region)
        phases = np.diag([-1 / lattice.vp_vs(self.times.model)[0], 1])
        patterns_s = self.rays.kernels_s(lattice)[..., None] * phases
        return np.reshape(patterns_s, (len(self.rows), -1, len(Phase)))

    def regress(self, *patterns_s: FloatArray, without_station: int | None = None) -> Regression:
        """Fit these patterns of delay together."""
        rows = self.rows if without_station is None else self.rows.without_station(without_station)
        return Regression.of(rows, np.concatenate(patterns_s, axis=-1), self.row_blocks)

    def estimate(self, size: float, influence: FloatArray) -> Estimate:
        """With an error from the scatter between blocks, and Student's t for how few they are."""
        freedom = max(len(influence) - 3, 1)
        variance = self.blocks.inflation * np.sum(influence**2) * len(influence) / freedom
        error = max(float(np.sqrt(variance)), 1e-9)
        return Estimate(float(size), error, float(2 * stdtr(freedom, -abs(size) / error)))

    def vp_vs_change(self, regression: Regression) -> Estimate:
        """From a regression whose last patterns are a region's: the sum of their sizes."""
        return self.estimate(regression.sizes[-2:].sum(), regression.influence[:, -2:].sum(axis=1))

    def any_change(self, regression: Regression) -> float:
        """From the same: the p-value of the clearest mix of the region's Vp and Vs."""
        sizes, influence = regression.sizes[-2:], regression.influence[:, -2:]
        best = np.linalg.pinv(influence.T @ influence, hermitian=True) @ sizes
        return self.estimate(float(best @ sizes), influence @ best).p_value

    def _on_every_row(self, patterns: FloatArray) -> FloatArray:
        return np.broadcast_to(patterns, (len(self.rows), *patterns.shape))


def _contrasted(fit: StaticFit, epochs: Epochs) -> tuple[Rows, float]:
    """The events that can be set against the other epoch, and a factor of safety on variances.

    Where the epochs lie more beside than among each other, structure too fine for the static
    delays leaks into the comparison. The factor covers what real picks have shown of that.
    """
    placings_km = [fit.rows.positions_km, *[epochs.positions_km] * epochs.located_alike]
    kept = np.all([overlapping(each, epochs.recent) for each in placings_km], axis=0)
    recent = epochs.recent[kept]
    require_events(int(np.sum(~recent)), int(np.sum(recent)), _OVERLAP)
    worth = np.sum(fit.scatter_s**-2, axis=1)[recent.astype(int)]
    contrast = epoch_contrast([each[kept] for each in placings_km], recent, worth)
    mixing = np.sum(contrast**2) / (np.var(epochs.recent) * len(kept))
    if mixing < _LEAST_MIXING and 4 * np.sum(contrast**2) < _AMPLE_EVENTS:
        raise InsufficientDataError(
            f"the sources of the two epochs overlap by only {mixing:.0%}, "
            f"and {_LEAST_MIXING:.0%} is needed"
        )
    return replace(fit.rows.select(kept), contrast=contrast), max(_FULL_MIXING / mixing, 1) ** 0.3


def _error_series(rows: Rows, rays: Rays) -> list[FloatArray]:
    """Where errors shared in time would show: in each channel, and in the large regions' scores."""
    pull = rows.contrast[:, None] * rows.weights * rows.standard_residuals
    kernels_s = rays.kernels_s(rays.lattices()[LARGE])
    scores = [(pull[:, None, phase :: len(Phase)] @ kernels_s)[:, 0] for phase in Phase]
    return [rows.contrast[:, None] * rows.standard_residuals, *scores]


def _by_event(events: IntArray, values: FloatArray, event_count: int) -> FloatArray:
    series = np.zeros((event_count, values.shape[1]))
    series[events] = values
    return series
