"""An event's magnitude: the median of its stations'."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from kawah.processing.amplitudes.channels import is_vertical
from kawah.processing.amplitudes.magnitude import (
    duration_magnitude,
    local_magnitude,
    wood_anderson_nm,
)
from kawah.processing.amplitudes.responses import Responses
from kawah.processing.amplitudes.settings import MagnitudeSettings
from kawah.processing.catalogue import Event, Magnitude
from kawah.processing.classification.envelopes import is_measurable
from kawah.processing.classification.features import clearest, median
from kawah.processing.classification.signal import Signal
from kawah.processing.network import Network
from kawah.processing.waveforms import Segment

_MARGIN_S = 5.0
_SLOW_S_KM_S = 2.5


@dataclass(frozen=True, slots=True)
class Sizer:
    """ML for a located event with responses, otherwise Md."""

    network: Network | None
    settings: MagnitudeSettings
    responses: Responses | None = None

    def magnitude(
        self, event: Event, signals: Sequence[Signal], segments: Sequence[Segment]
    ) -> Magnitude | None:
        """None while no station's record reaches far enough to give one."""
        signals = clearest(signals)
        value = median(self._station_ml(event, signal, segments) for signal in signals)
        if value is not None:
            return Magnitude(round(value, 2), "ML")
        value = median(self._station_md(event, signal) for signal in signals if signal.is_complete)
        return None if value is None else Magnitude(round(value, 2), "Md")

    def _station_md(self, event: Event, signal: Signal) -> float:
        offset_km = self._offset_km(event, signal) or (0.0, 0.0)
        return duration_magnitude(signal.duration_s, math.hypot(*offset_km[:2]), self.settings)

    def _station_ml(
        self, event: Event, signal: Signal, segments: Sequence[Segment]
    ) -> float | None:
        if self.responses is None or (offset_km := self._offset_km(event, signal)) is None:
            return None
        distance_km = math.hypot(*offset_km)
        end_s = max(signal.end_s, event.time_s + distance_km / _SLOW_S_KM_S)
        channels = [
            (record, response)
            for segment in segments
            if segment.stream[:2] == signal.stream[:2]
            and segment.start_s <= signal.onset_s < segment.end_s
            and (response := self.responses.of(segment.stream, signal.onset_s))
            and is_measurable(
                record := segment.between(signal.onset_s - _MARGIN_S, end_s + _MARGIN_S)
            )
        ]
        streams = {segment.stream for segment in segments}
        horizontals = [each for each in channels if not is_vertical(each[0].stream, streams)]
        peaks_nm = [
            np.abs(wood_anderson_nm(*each).between(signal.onset_s, end_s).samples).max(initial=0)
            for each in horizontals or channels
        ]
        values = [local_magnitude(peak, distance_km, self.settings) for peak in peaks_nm if peak]
        return fmean(values) if values else None

    def _offset_km(self, event: Event, signal: Signal) -> tuple[float, ...] | None:
        origin, network = event.origin, self.network
        if origin is None or network is None:
            return None
        index = network.index_of(signal.stream.network, signal.stream.station, signal.onset_s)
        if index is None:
            return None
        source_km = network.projection.to_local(origin.latitude, origin.longitude, origin.depth_km)
        return tuple(source_km - network.positions_km[index])
