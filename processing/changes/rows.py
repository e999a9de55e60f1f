"""The linear problem that the test poses: residuals, free of everything that did not change."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.catalogue import Phase
from kawah.processing.traveltime.times import TravelTimes


@dataclass(frozen=True, eq=False)
class Rows:
    """A row is an event, or a pair of correlated events; a column is a channel.

    A change that delays a ray by d adds `contrast` × d to its residual.
    """

    residuals_s: FloatArray
    weights: FloatArray
    """One over the standard error in s; zero where there is no pick."""
    source_terms: FloatArray
    """Each time's derivatives by the source's three coordinates and its origin time."""
    positions_km: FloatArray
    contrast: FloatArray
    event: IntArray
    """The event's row in the epochs' table; for a pair, its recent event's."""

    def __len__(self) -> int:
        return len(self.contrast)

    def select(self, rows: BoolArray | IntArray) -> Self:
        """Only these rows."""
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def joined(self, other: Self) -> Self:
        """These rows, and then the other's."""
        names = [column.name for column in fields(self)]
        return type(self)(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def without_station(self, station: int) -> Self:
        """As if the station in this place of the table had no picks."""
        channels = np.arange(self.weights.shape[1])
        return replace(self, weights=self.weights * (channels // len(Phase) != station))

    @cached_property
    def source_basis(self) -> FloatArray:
        """For each row, orthonormal columns that span what moving its source could explain."""
        return np.linalg.qr(self.weights[..., None] * self.source_terms).Q

    def standardise(self, columns_s: FloatArray) -> FloatArray:
        """Times (row, channel, column) in standard errors, less what the source could explain."""
        weighted = self.weights[..., None] * columns_s
        return weighted - self.source_basis @ (self.source_basis.mT @ weighted)

    @cached_property
    def standard_residuals(self) -> FloatArray:
        """The residuals, standardised."""
        return self.standardise(self.residuals_s[..., None])[..., 0]


def predict(
    times: TravelTimes, positions_km: FloatArray, stations: IntArray, wanted: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Travel times (row, channel) and source terms (row, channel, 4); zero where not wanted."""
    row, channel = np.nonzero(wanted)
    station, phase = np.divmod(channel, len(Phase))
    times_s, source_terms = np.zeros(wanted.shape), np.zeros((*wanted.shape, 4))
    times_s[wanted], source_terms[wanted, :3] = times.evaluate(
        positions_km[row], stations[station], phase
    )
    source_terms[wanted, 3] = 1
    return times_s, source_terms
