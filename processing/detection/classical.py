"""The default picker: STA/LTA triggers, each timed on the raw data and given a likely phase."""

import math
from collections.abc import Iterable

import numpy as np

from kawah.processing.catalogue import Phase
from kawah.processing.detection.evidence import weights_for_p
from kawah.processing.detection.excerpt import Excerpt
from kawah.processing.detection.hindsight import review
from kawah.processing.detection.onset import Onset
from kawah.processing.detection.phases import (
    LOOK_AHEAD_S,
    LOOK_BACK_S,
    NOISE_S,
    evidence_at,
    glitches_in,
    time_p,
    time_s,
    vertical_share,
    weights_for_s,
)
from kawah.processing.detection.picker import Picker
from kawah.processing.detection.sensor import Sensor
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.detection.trigger import LONGEST_RISE_S, Rise
from kawah.processing.detection.watch import Watch
from kawah.processing.waveforms import StreamId

_EXCERPT_BEFORE_S = LOOK_BACK_S + NOISE_S + 0.8
_LAG_S = LOOK_AHEAD_S + LONGEST_RISE_S + LOOK_BACK_S
_MUTE_S = 2.0
# An onset is taken for an S if the vertical has less than this share of it, in a coda or afresh.
_CODA_SHARE, _FRESH_SHARE = 0.3, 0.08
_CODA_S = 10.0
# So close behind a P an S is likely, and it is enough that the horizontals grow the faster.
_CLOSE_S = 4.0
_RELATIVE_SHARE = 0.2
# Timing may move an onset off its trigger. It must still show this share of the threshold.
_CONFIRMING_SHARE = 2 / 3


class ClassicalPicker(Picker):
    """Multi-band STA/LTA, with onsets by Akaike's criterion."""

    warm_up_s = 90.0
    _history_s = _EXCERPT_BEFORE_S + 1

    def __init__(self, settings: DetectionSettings, name: str) -> None:
        super().__init__(settings, name)
        self._watches: dict[Sensor, Watch] = {}
        self._pending: list[tuple[Rise, Sensor]] = []
        self._muted_until_s: dict[StreamId, float] = {}
        self._last_s = self._last_p_s = -math.inf

    def _detect_until(self, settled_s: float) -> tuple[list[Onset], float]:
        for sensor in self._sensors.values():
            if sensor not in self._watches:
                self._watches[sensor] = Watch(sensor, self.settings.trigger_threshold)
            rises = self._watches[sensor].rises_until(settled_s)
            self._pending += [(rise, sensor) for rise in rises]
        self._pending.sort(key=lambda pending: pending[0].end_s)
        onsets = []
        while self._pending and self._pending[0][0].end_s + LOOK_AHEAD_S <= settled_s + 1e-6:
            rise, sensor = self._pending.pop(0)
            excerpt = self._sound_excerpt(rise, sensor)
            if excerpt and (onset := self._onset_behind(rise, excerpt)):
                onsets.append(onset)
                self._last_s = onset.time_s
                if onset.phase is Phase.P:
                    self._last_p_s = onset.time_s
        return onsets, settled_s - _LAG_S

    def _with_hindsight(self, onsets: list[Onset]) -> Iterable[Onset]:
        return review(onsets, self._best_excerpt, self.settings)

    def _sound_excerpt(self, rise: Rise, sensor: Sensor) -> Excerpt | None:
        """The components free of glitches. None if a better sensor was working at the time."""
        start_s, end_s = rise.start_s - _EXCERPT_BEFORE_S, rise.end_s + LOOK_AHEAD_S
        excerpt = self._best_excerpt(start_s, rise.start_s, end_s)
        if not excerpt or all(each.stream not in excerpt.streams for each in sensor.channels):
            return None
        # The tail of a calibration pulse hides the nature of the next, so a glitch mutes a while.
        for stream, faulty in zip(excerpt.streams, glitches_in(excerpt, rise), strict=True):
            if faulty:
                self._muted_until_s[stream] = rise.end_s + _MUTE_S
        muted_until_s = [self._muted_until_s.get(stream, -math.inf) for stream in excerpt.streams]
        return excerpt.without(np.array(muted_until_s) > rise.start_s)

    def _onset_behind(self, rise: Rise, excerpt: Excerpt) -> Onset | None:
        if self._looks_like_s(rise, excerpt):
            weights = weights_for_s(excerpt, self._last_p_s)
            since_s = max(self._last_s, rise.start_s - 2 * LOOK_BACK_S)
            onset = time_s(excerpt, weights, since_s, Rise(rise.start_s, rise.end_s + 0.2))
        else:
            weights = weights_for_p(excerpt.vertical)
            onset = time_p(excerpt, rise, self._last_s)
        if not onset or onset.time_s < rise.start_s - LOOK_BACK_S + 1 / excerpt.rate_hz:
            return None
        evidence = evidence_at(excerpt, onset.time_s, weights, self._last_s)
        confirmed = evidence >= _CONFIRMING_SHARE * self.settings.trigger_threshold
        return onset._replace(evidence=evidence) if confirmed else None

    def _looks_like_s(self, rise: Rise, excerpt: Excerpt) -> bool:
        after_p_s = rise.start_s - self._last_p_s
        share = vertical_share(excerpt, rise, self._last_s)
        if share is None:
            return self._last_p_s == self._last_s and after_p_s < _CLOSE_S
        if after_p_s < _CLOSE_S:
            relative = vertical_share(excerpt, rise, self._last_s, relative=True)
            if relative is not None and relative < _RELATIVE_SHARE:
                return True
        return share < (_CODA_SHARE if after_p_s < _CODA_S else _FRESH_SHARE)
