"""The pickers of all the stations, and how far they have got."""

import bisect
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Pick
from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.picker import Picker
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.network import Network
from kawah.processing.pipeline.clock import DataClock
from kawah.processing.waveforms import Segment, StreamId

_TOUCHING_S = 0.5


@dataclass
class _Station:
    picker: Picker
    streams: set[StreamId] = field(default_factory=set)
    spans_s: list[tuple[float, float]] = field(default_factory=list)
    """When any of its channels has data: in order, and apart."""

    def cover(self, start_s: float, end_s: float) -> None:
        first = bisect.bisect_left(self.spans_s, start_s - _TOUCHING_S, key=lambda span: span[1])
        last = bisect.bisect_right(self.spans_s, end_s + _TOUCHING_S, key=lambda span: span[0])
        if first < last:
            start_s = min(start_s, self.spans_s[first][0])
            end_s = max(end_s, self.spans_s[last - 1][1])
        self.spans_s[first:last] = [(start_s, end_s)]


class Stations:
    """A picker for each listed station that has sent anything, by its index in the network."""

    def __init__(self, network: Network, settings: DetectionSettings) -> None:
        self._network, self._settings = network, settings
        self._stations: dict[int, _Station] = {}
        self._overdue: set[StreamId] = set()
        self._epoch_edges_s = sorted(
            {at_s for each in network.stations for at_s in (each.start_s, each.end_s)}
        )

    def listed_parts(self, segment: Segment) -> list[tuple[int, Segment]]:
        """A record cut where stations open, move or close, each part with its station's index."""
        edges_s, start_s, end_s = self._epoch_edges_s, segment.start_s, segment.end_s
        cuts_s = edges_s[bisect.bisect_right(edges_s, start_s) : bisect.bisect_left(edges_s, end_s)]
        return [
            (index, part)
            for span_s in pairwise([start_s, *cuts_s, end_s])
            if (index := self._network.index_of(*segment.stream[:2], span_s[0])) is not None
            and len((part := segment.between(*span_s) if cuts_s else segment).samples)
        ]

    def picker(self, index: int) -> Picker:
        """The picker of a station that has sent something."""
        return self._stations[index].picker

    def feed(self, index: int, segment: Segment) -> list[Pick]:
        """The picks that this record brings."""
        if index not in self._stations:
            self._stations[index] = _Station(new_picker(self._settings))
        station = self._stations[index]
        station.streams.add(segment.stream)
        station.cover(segment.start_s, segment.end_s)
        self._overdue.discard(segment.stream)
        return station.picker.feed(segment)

    def swell(self, index: int, time_s: float) -> Pick | None:
        """The onset, however gradual, of clear shaking near a time."""
        return next(iter(self.picker(index).swell(time_s)), None)

    def catch_up(self, clock: DataClock) -> list[Pick]:
        """Stop waiting for what is overdue. Gives the picks that were held back for it."""
        overdue = clock.overdue()
        newly, self._overdue = overdue - self._overdue, overdue
        picks = []
        for station in self._stations.values():
            for stream in sorted(station.streams & newly):
                picks += station.picker.mark_silent(stream)
            picks += station.picker.skip_to(clock.settled_s)
        return picks

    def finish(self) -> list[Pick]:
        """The last picks."""
        return [pick for each in self._stations.values() for pick in each.picker.finish()]

    def picked_until_s(self, clock: DataClock) -> float:
        """Every pick before this has been given, by all the stations that are waited for."""
        listed = enumerate(self._network.stations)
        due = {index for index, each in listed if each.start_s <= clock.now_s < each.end_s}
        until_s = [clock.now_s] + [
            station.picker.picked_until_s
            for index, station in self._stations.items()
            if index in due and not station.streams <= self._overdue
        ]
        if clock.is_calling_roll and not due <= self._stations.keys():
            until_s.append(clock.settled_s)
        return min(until_s)

    def recorded_s(self, start_s: float, end_s: float) -> FloatArray:
        """By station, the first and last moment of its data within a span: NaN if it has none."""
        recorded_s = np.full((len(self._network), 2), np.nan)
        for index, station in self._stations.items():
            if spans_s := [
                span for span in station.spans_s if span[1] > start_s and span[0] < end_s
            ]:
                recorded_s[index] = max(spans_s[0][0], start_s), min(spans_s[-1][1], end_s)
        return recorded_s

    def forget_before(self, time_s: float) -> None:
        """Drop the data that no event can need any more."""
        for station in self._stations.values():
            station.picker.forget_before(time_s)
            station.spans_s = [span for span in station.spans_s if span[1] > time_s]
