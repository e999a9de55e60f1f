"""Blocks of time long enough that the errors of different blocks are independent.

Events of one burst may share errors. The test then counts the burst once, not each of its events.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray

_COARSEST_LEVEL = 3
"""Each epoch has at least 2³ blocks: with fewer, no result could be significant."""
_GROWTH_SIGMAS = 3.0


@dataclass(frozen=True, eq=False)
class Blocks:
    """A division of the events of both epochs into runs."""

    of_event: IntArray
    inflation: float
    """A factor on variances, 1 or more, for the correlation that is left between blocks."""

    @classmethod
    def of(cls, times_s: FloatArray, recent: BoolArray, series: Sequence[FloatArray]) -> Self:
        """The shortest blocks beyond which the variance of sums of each series stops growing.

        A series has a row of residuals, or of anything linear in them, for each event;
        the row is zero where the event has no part in it.
        """
        divisions = _divisions(times_s, recent)
        centred = [_centred(each, recent) for each in series]
        level = max(_first_settled(each, divisions) for each in centred)
        blocks = divisions[level]
        correlation = max(_neighbour_correlation(block_sums(each, blocks)) for each in centred)
        return cls(blocks, 1 + 2 * max(correlation, 0))

    @property
    def count(self) -> int:
        """The number of blocks."""
        return int(self.of_event[-1]) + 1


def block_sums(values: FloatArray, blocks: IntArray) -> FloatArray:
    """The sum of the rows in each block that has any."""
    order = np.argsort(blocks, kind="stable")
    starts = np.flatnonzero(np.diff(blocks[order], prepend=-1))
    return np.add.reduceat(values[order], starts) if len(starts) < len(blocks) else values[order]


def _divisions(times_s: FloatArray, recent: BoolArray) -> list[IntArray]:
    """Block numbers, from one event a block to the coarsest. Runs are halved at their long gaps."""
    gaps_s = np.diff(times_s, prepend=times_s[0])
    starts = np.array([0, np.argmax(recent)])
    divisions = []
    while len(starts) < len(times_s):
        ends = np.append(starts[1:], len(times_s))
        cuts = [_cut(gaps_s, *run) for run in zip(starts, ends, strict=True) if run[1] - run[0] > 1]
        starts = np.union1d(starts, cuts)
        divisions.append(np.searchsorted(starts, np.arange(len(times_s)), side="right") - 1)
    return divisions[_COARSEST_LEVEL - 1 :][::-1]


def _cut(gaps_s: FloatArray, start: int, end: int) -> int:
    """The event after the longest gap near the middle of the run."""
    share = np.arange(1, end - start) / (end - start)
    central = np.abs(share - 0.5) <= 0.2
    return (
        start + 1 + int(np.argmax((gaps_s[start + 1 : end] + 1e-3) * central * share * (1 - share)))
    )


def _centred(series: FloatArray, recent: BoolArray) -> FloatArray:
    """Without each epoch's mean, which is where a real change shows."""
    centred, present = series.copy(), np.any(series != 0, axis=1)
    for rows in (present & recent, present & ~recent):
        centred[rows] -= series[rows].sum(axis=0) / max(rows.sum(), 1)
    return centred


def _first_settled(series: FloatArray, divisions: Sequence[IntArray]) -> int:
    covariance = series.T @ series
    if not covariance.any():
        return 0
    dimensions = np.trace(covariance) ** 2 / np.sum(covariance**2)
    present = np.any(series != 0, axis=1)
    counts = np.array([_effective_count(blocks[present]) for blocks in divisions])
    variances = np.array([np.sum(block_sums(series, blocks) ** 2) for blocks in divisions])
    variances *= counts / np.maximum(counts - 1.5, 1)  # For the one or two means taken out.
    for level in range(len(divisions) - 1):
        chance = np.sqrt(2 / dimensions * np.abs(1 / counts[level:] - 1 / counts[level]))
        if np.all(variances[level:] <= variances[level] * np.exp(_GROWTH_SIGMAS * chance)):
            return level
    return len(divisions) - 1


def _effective_count(blocks: IntArray) -> float:
    return float(len(blocks) ** 2 / np.sum(np.bincount(blocks) ** 2))


def _neighbour_correlation(sums: FloatArray) -> float:
    """Corrected for the two means that were taken out."""
    sums = sums[np.any(sums != 0, axis=1)]
    return float(np.sum(sums[1:] * sums[:-1]) / max(np.sum(sums**2), 1e-30) + 2 / max(len(sums), 8))
