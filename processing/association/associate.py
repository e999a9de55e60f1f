"""Association of a table of picks."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.association.candidate import in_order
from kawah.processing.association.naming import Namer
from kawah.processing.association.search import Associator
from kawah.processing.association.settings import AssociationSettings
from kawah.processing.association.sweep import Recorded, Sweep
from kawah.processing.association.worth import station_indices
from kawah.processing.catalogue import Event, Pick
from kawah.processing.times import DAY_S
from kawah.processing.traveltime.times import TravelTimes

_PICKS_TO_LOCATE = 4
_CELL_EVIDENCE = 13.0
"""With no records to look at again, a source that starts with less seldom reaches fair odds."""


def associate(
    picks: Iterable[Pick], times: TravelTimes, settings: AssociationSettings
) -> list[Event]:
    """The events among these picks, in order of time and not yet located.

    Picks are relabelled where they fit the other phase. Those in no event are left out.
    """
    network = times.network
    listed = sorted(
        (
            pick
            for pick in picks
            if network.index_of(pick.network, pick.station, pick.time_s) is not None
        ),
        key=in_order,
    )
    stations, times_s = station_indices(listed, network), np.array([pick.time_s for pick in listed])
    sweep = Sweep(
        Associator(times, settings, _CELL_EVIDENCE),
        _recorded(stations, times_s, len(network)),
        settings.min_log_odds,
    )
    sweep.add(listed)
    namer = Namer()
    return [
        Event(namer.name(event.onset_s), event.picks)
        for step in sweep.advance(math.inf)
        for event in step.events
        if can_locate(event.picks, settings)
    ]


def can_locate(picks: Sequence[Pick], settings: AssociationSettings) -> bool:
    """Whether there are picks enough, at stations enough, to place an event."""
    stations = {(pick.network, pick.station) for pick in picks}
    return len(picks) >= _PICKS_TO_LOCATE and len(stations) >= settings.min_stations


def _recorded(stations: IntArray, times_s: FloatArray, station_count: int) -> Recorded:
    """With no waveforms to go by, a station is at work on the days around each of its picks."""

    @lru_cache(maxsize=2)
    def at_work(day: float) -> BoolArray:
        first, last = times_s.searchsorted(DAY_S * np.array([day - 1, day + 2]))
        return np.bincount(stations[first:last], minlength=station_count) > 0

    def recorded_s(start_s: float, end_s: float) -> FloatArray:
        span_s = np.clip((start_s, end_s), times_s[0], times_s[-1])
        return np.where(at_work(end_s // DAY_S)[:, None], span_s, np.nan)

    return recorded_s
