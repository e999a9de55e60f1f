"""A catalogue's picks as flat arrays: the form that the inversions work on."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.catalogue import Event
from kawah.processing.network import Network
from kawah.processing.projection import Projection


@dataclass(frozen=True, eq=False)
class Arrivals:
    """One row for each pick at a listed station, in the order of the events and their picks."""

    event: IntArray
    pick: IntArray
    """The index among its event's picks."""
    station: IntArray
    phase: IntArray
    time_s: FloatArray
    """Counted from the event's `time_s`, so a travel time where the event is located."""
    uncertainty_s: FloatArray
    """NaN where unknown."""
    quality: FloatArray

    @classmethod
    def of(cls, events: Sequence[Event], network: Network) -> Self:
        """The picks of these events."""
        starts_s = [event.time_s for event in events]
        rows = (
            (
                (event_index, pick_index, station, pick.phase),
                (pick.time_s - starts_s[event_index], pick.uncertainty_s or np.nan, pick.quality),
            )
            for event_index, event in enumerate(events)
            for pick_index, pick in enumerate(event.picks)
            if (station := network.index_of(pick.network, pick.station, pick.time_s)) is not None
        )
        table = np.fromiter(rows, dtype=[("indices", np.int64, 4), ("values", np.float64, 3)])
        return cls(*table["indices"].T.copy(), *table["values"].T.copy())

    def __len__(self) -> int:
        return len(self.event)

    def select(self, rows: BoolArray | IntArray) -> Self:
        """Only these rows. Events keep their indices."""
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def event_bounds(self, event_count: int) -> IntArray:
        """Event i has the rows from `bounds[i]` up to `bounds[i + 1]`."""
        return np.searchsorted(self.event, np.arange(event_count + 1))


def hypocentres_km(events: Sequence[Event], projection: Projection) -> FloatArray:
    """Each event's place in the local frame, or NaN where it has no origin."""
    places = [
        (origin.latitude, origin.longitude, origin.depth_km)
        if (origin := event.origin)
        else (np.nan, np.nan, np.nan)
        for event in events
    ]
    return projection.to_local(*np.reshape(places, (-1, 3)).T)
