"""How much each pick counts: its prior precision, and a loss that forgives blunders."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.location.settings import LocationSettings
from kawah.processing.solver import MAD_TO_SIGMA

SOURCE_TERMS = 4
LEAST_SCALE = 0.1
"""No pick is a blunder for missing by a small part of its own uncertainty."""
_KNEE_SCALES = LocationSettings().blunder_threshold
_CUTOFF_KNEES = 2.6


def pick_precisions(arrivals: Arrivals, settings: LocationSettings) -> FloatArray:
    """One over each pick's standard deviation, in 1/s. Zero for a pick that is not to be used."""
    default_s = np.array([settings.p_uncertainty_s, settings.s_uncertainty_s])[arrivals.phase]
    stated_s = np.where(arrivals.uncertainty_s > 0, arrivals.uncertainty_s, default_s)
    return np.asarray(np.clip(arrivals.quality, 0, 1) / np.hypot(stated_s, settings.model_error_s))


@dataclass(frozen=True, eq=False)
class Loss:
    """Hampel's loss of residuals in standard deviations: squared up to a knee, then levelling off.

    With no cutoff it is Huber's, which is convex, and so safe far from the solution.
    """

    knee: FloatArray
    """For each event."""
    cutoff_knees: float = np.inf
    """Residuals beyond this many knees have no influence."""

    @classmethod
    def convex(cls, scales: FloatArray) -> Self:
        """Close to the sum of absolute residuals, for residuals larger than the scales."""
        return cls(scales)

    @classmethod
    def rejecting(cls, scales: FloatArray, knee_scales: float = _KNEE_SCALES) -> Self:
        """As efficient as least squares on good picks, and blind to blunders."""
        return cls(knee_scales * scales, _CUTOFF_KNEES)

    def costs(self, misses: FloatArray, event: IntArray) -> FloatArray:
        """Each event's misfit."""
        knee = self.knee[event]
        size = np.minimum(np.abs(misses) / knee, self.cutoff_knees)
        over = np.maximum(size - 1, 0)
        parts = knee**2 * ((size - over) ** 2 / 2 + over - over**2 / (2 * self._span))
        return np.asarray(np.bincount(event, parts, len(self.knee)), dtype=float)

    def weights(self, misses: FloatArray, event: IntArray) -> FloatArray:
        """What multiplies each squared residual in a reweighted step, from 1 to 0."""
        size = np.maximum(np.abs(misses) / self.knee[event], 1)
        return np.asarray(np.maximum(1 - (size - 1) / self._span, 0) / size)

    @property
    def _span(self) -> float:
        return self.cutoff_knees - 1


def event_scales(
    misses: FloatArray, precisions: FloatArray, event: IntArray, event_count: int
) -> FloatArray:
    """A generous, robust estimate of each event's residual size, in prior standard deviations.

    A fit can zero four residuals, so the four smallest say nothing. The fewer are left, the
    more the estimate is widened, as Student's t widens a Gaussian.
    """
    used = precisions > 0
    counts = np.bincount(event[used], minlength=event_count)
    spare = np.maximum(counts - SOURCE_TERMS, 1)
    middle = ranked(-np.abs(misses[used]), event[used], event_count, spare // 2)
    return np.asarray(np.fmax(-MAD_TO_SIGMA * middle * (1 + 1 / spare), LEAST_SCALE))


def event_medians(values: FloatArray, event: IntArray, event_count: int) -> FloatArray:
    """Of each event's values; NaN for an event with none."""
    return ranked(values, event, event_count, np.bincount(event, minlength=event_count) // 2)


def ranked(values: FloatArray, event: IntArray, event_count: int, ranks: IntArray) -> FloatArray:
    """Each event's value of the given rank, counted from its smallest; NaN if it has too few."""
    counts = np.bincount(event, minlength=event_count)
    ordered = np.append(values[np.lexsort((values, event))], np.nan)
    return ordered[np.where(ranks < counts, np.cumsum(counts) - counts + ranks, -1)]
