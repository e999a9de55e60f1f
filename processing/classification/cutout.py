"""One event in a recording of its own, with no picks given."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kawah.processing.catalogue import Classification, Event, Origin, Phase, Pick
from kawah.processing.classification.describe import Describer, best_record
from kawah.processing.classification.envelopes import (
    Envelopes,
    envelopes_of,
    high_passed,
    is_measurable,
    smoothed,
)
from kawah.processing.classification.onsets import find_onsets_s
from kawah.processing.classification.signal import (
    MIN_SUSTAINED_S,
    Signal,
    measure_signal,
    measure_throughout,
)
from kawah.processing.detection.continuity import split_at_missing
from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.location.locator import Locator
from kawah.processing.waveforms import Segment

_STEADY_AMPLITUDE_RATIO = 2.1
_CLEAR_ONSET_SNR = 4.5
_ONSET_TOLERANCE_S = 2.0
_READABLE_S_POWER_RATIO = 2.5


@dataclass(frozen=True, eq=False)
class Cutout:
    """Joined records of any stations, with no need of their positions."""

    segments: Sequence[Segment]

    @cached_property
    def signals(self) -> list[Signal]:
        """The main event at each station that has a live channel."""
        onsets_s = find_onsets_s(self._envelopes) if self._envelopes else []
        return [
            signal
            for station, onset_s in zip(self._envelopes, onsets_s, strict=True)
            if onset_s is not None and (signal := measure_signal(station, onset_s))
        ]

    def describe(
        self, describer: Describer, detection: DetectionSettings, locator: Locator | None = None
    ) -> Event:
        """The event, picked, located if it can be, classed and sized."""
        if not self.signals:
            reason = "no channel has a second of live ground motion"
            return Event("", (), classification=Classification("unknown", 0.0, reason))
        if describer.classifier is None and self._is_steady():
            steady = [measure_throughout(station) for station in self._envelopes]
            return describer.describe(Event("", ()), steady, self.segments)
        picks, signals = [], []
        for signal in self.signals:
            arrivals = _arrivals(self._by_station[signal.stream[:2]], signal.onset_s, detection)
            picks += arrivals
            signals.append(self._measured_from(arrivals, signal))
        event = Event("", tuple(picks), _origin(picks, locator) if locator else None)
        # A classifier must see the event as it was shown in training.
        return describer.describe(
            event, self.signals if describer.classifier else signals, self.segments
        )

    @cached_property
    def _by_station(self) -> dict[tuple[str, str], list[Segment]]:
        stations: dict[tuple[str, str], list[Segment]] = {}
        for segment in self.segments:
            stations.setdefault(segment.stream[:2], []).append(segment)
        return stations

    @cached_property
    def _envelopes(self) -> list[Envelopes]:
        stations = (self._by_station[codes] for codes in sorted(self._by_station))
        records = (best_record(split_at_missing(segments)) for segments in stations)
        return [envelopes_of(record) for record in records if record]

    def _is_steady(self) -> bool:
        """Whether the records are long, and no event stands out on any of them."""
        start_s = min(station.record.start_s for station in self._envelopes)
        onsets = [each.snr for each in self.signals if each.onset_s > start_s + _ONSET_TOLERANCE_S]
        if onsets and np.median(onsets) > _CLEAR_ONSET_SNR:
            return False
        return all(
            station.record.end_s - station.record.start_s > MIN_SUSTAINED_S
            and (power := smoothed(station.power.sum(axis=0), 3.0)).max()
            < _STEADY_AMPLITUDE_RATIO**2 * np.median(power)
            for station in self._envelopes
        )

    def _measured_from(self, arrivals: Sequence[Pick], signal: Signal) -> Signal:
        """The signal again, now from P to the end of the S coda."""
        if len(arrivals) < 2:
            return signal
        p_s, s_s = (pick.time_s for pick in arrivals)
        station = next(each for each in self._envelopes if each.record.stream == signal.stream)
        return measure_signal(station, p_s, s_s - p_s) or signal


def _origin(picks: Sequence[Pick], locator: Locator) -> Origin | None:
    index_of = locator.times.network.index_of
    listed = [
        each for each in picks if index_of(each.network, each.station, each.time_s) is not None
    ]
    return locator.locate(Event("", tuple(listed))).origin if listed else None


def _arrivals(
    segments: Sequence[Segment], onset_s: float, settings: DetectionSettings
) -> list[Pick]:
    """The P and any readable S of the event that swells at `onset_s`, which may be at its S."""
    picks = sorted(new_picker(settings).pick_recording(segments), key=lambda pick: pick.time_s)
    for pick, following in zip(picks, [*picks[1:], None], strict=False):
        if pick.phase is Phase.P:
            has_s = following is not None and _is_readable_s(following, pick, segments)
            arrivals = [pick, following] if following and has_s else [pick]
            if any(abs(each.time_s - onset_s) <= _ONSET_TOLERANCE_S for each in arrivals):
                return arrivals
    return []


def _is_readable_s(s: Pick, p: Pick, segments: Sequence[Segment]) -> bool:
    """Whether the shaking after the pick clearly outgrows that just before it."""
    if s.phase is not Phase.S:
        return False
    delay_s = s.time_s - p.time_s
    spans_s = (
        (s.time_s - delay_s / 2, s.time_s),
        (s.time_s, s.time_s + min(max(delay_s / 2, 0.3), 3.0)),
    )
    before, after = np.zeros(2), np.zeros(2)
    for record in map(high_passed, filter(is_measurable, segments)):
        lead, wave = (record.between(*span_s).samples for span_s in spans_s)
        if len(lead) > 1 and len(wave) > 1:
            # Differences favour high frequencies, where a weak event's S clears the noise.
            before += np.var(lead), np.var(np.diff(lead))
            after += np.var(wave), np.var(np.diff(wave))
    return bool((after > _READABLE_S_POWER_RATIO * before).any())
