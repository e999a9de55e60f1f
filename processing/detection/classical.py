"""The default picker: STA/LTA triggers, each timed on the raw data and given a likely phase."""

import math
from collections.abc import Iterable

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.detection.bands import BAND_COUNT, FilterBank
from kawah.processing.detection.buffer import ChannelBuffer, Run
from kawah.processing.detection.evidence import weights_for_p
from kawah.processing.detection.excerpt import Excerpt
from kawah.processing.detection.hindsight import review
from kawah.processing.detection.onset import Onset
from kawah.processing.detection.phases import (
    LOOK_AHEAD_S,
    LOOK_BACK_S,
    NOISE_S,
    evidence_at,
    time_p,
    time_s,
    vertical_share,
    weights_for_s,
    without_glitches,
)
from kawah.processing.detection.picker import Picker
from kawah.processing.detection.sensor import Sensor
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.detection.trigger import LONGEST_RISE_S, TICK_HZ, Rise, StaLta

_EXCERPT_BEFORE_S = LOOK_BACK_S + NOISE_S + 0.8
_CODA_S = 10.0
_CODA_SHARE = 0.25
_FRESH_SHARE = 0.08
_BATCH_TICKS = 3000


class ClassicalPicker(Picker):
    """Multi-band STA/LTA, with onsets by Akaike's criterion."""

    warm_up_s = 90.0

    def __init__(self, settings: DetectionSettings, name: str) -> None:
        super().__init__(settings, name)
        self._watches: dict[Sensor, _Watch] = {}
        self._pending: list[tuple[Rise, Sensor]] = []
        self._last: Onset | None = None
        self._last_p_s = -math.inf

    @property
    def _history_s(self) -> float:
        return _EXCERPT_BEFORE_S + 1

    def _detect_until(self, settled_s: float) -> tuple[list[Onset], float]:
        for sensor in self._sensors.values():
            if sensor not in self._watches:
                self._watches[sensor] = _Watch(sensor, self.settings.trigger_threshold)
            self._pending += [(each, sensor) for each in self._watches[sensor].run_to(settled_s)]
        self._pending.sort(key=lambda pending: pending[0].end_s)
        onsets = []
        while self._pending and self._pending[0][0].end_s + LOOK_AHEAD_S <= settled_s:
            onset = self._examine(*self._pending.pop(0))
            if onset:
                self._last = onset
                self._last_p_s = onset.time_s if onset.phase is Phase.P else self._last_p_s
                onsets.append(onset)
        return onsets, settled_s - (LOOK_AHEAD_S + LONGEST_RISE_S + LOOK_BACK_S)

    def _with_hindsight(self, onsets: list[Onset]) -> Iterable[Onset]:
        return review(onsets, self._best_excerpt, self.settings)

    def _examine(self, rise: Rise, sensor: Sensor) -> Onset | None:
        """The arrival behind a trigger, unless it is a glitch or a better sensor was working."""
        whole = self._best_excerpt(
            rise.start_s - _EXCERPT_BEFORE_S, rise.start_s, rise.end_s + LOOK_AHEAD_S
        )
        if not whole or all(each.stream not in whole.streams for each in sensor.channels):
            return None
        excerpt = without_glitches(whole, rise)
        if not excerpt:
            return None
        since_s = self._last.time_s if self._last else -math.inf
        if self._looks_like_s(excerpt, rise, since_s):
            p_s = max(since_s, rise.start_s - 2 * LOOK_BACK_S)
            weights = np.ceil(weights_for_s(excerpt, self._last_p_s))
            onset = time_s(excerpt, p_s, rise.start_s, rise.end_s + 0.2)
        else:
            weights = weights_for_p(excerpt.vertical)
            onset = time_p(excerpt, rise, since_s)
        if not onset or onset.time_s < rise.start_s - LOOK_BACK_S:
            return None
        evidence = evidence_at(excerpt, onset.time_s, weights, since_s)
        if evidence < self.settings.guided_threshold:
            return None
        return onset._replace(evidence=evidence)

    def _looks_like_s(self, excerpt: Excerpt, rise: Rise, since_s: float) -> bool:
        after_p = self._last is not None and self._last.phase is Phase.P
        in_coda = after_p and rise.start_s - self._last_p_s < _CODA_S
        share = vertical_share(excerpt, rise, since_s)
        if share is None:
            return in_coda and rise.start_s - since_s < 4
        return share < (_CODA_SHARE if in_coda else _FRESH_SHARE)


class _Watch:
    """Runs the filter banks and the STA/LTA of one sensor over its buffers, each tick once."""

    def __init__(self, sensor: Sensor, threshold: float) -> None:
        self._sensor = sensor
        self._sta_lta = StaLta(threshold)
        self._banks: dict[ChannelBuffer, tuple[Run, FilterBank]] = {}
        self._done_s = -math.inf

    def run_to(self, settled_s: float) -> list[Rise]:
        triggers: list[Rise] = []
        channels = self._sensor.channels[:3]
        weights = np.zeros(3)
        weights[: len(channels)] = weights_for_p(self._sensor.vertical[:3])
        while runs := [run for each in channels for run in each.runs_in(self._done_s, settled_s)]:
            start_s = max(self._done_s, min(run.start_s for run in runs))
            first = math.floor(start_s * TICK_HZ + 1e-3)
            last = math.floor(
                min(
                    settled_s * TICK_HZ + 1e-3,
                    first + _BATCH_TICKS,
                    max(run.end_s for run in runs) * TICK_HZ + 2,
                )
            )
            if last <= first:
                break
            power = np.zeros((3, last - first, BAND_COUNT))
            for channel, rows in zip(channels, power, strict=False):
                self._measure(channel, first, rows)
            triggers += self._sta_lta.run(first, power, weights)
            self._done_s = last / TICK_HZ
        return triggers

    def _measure(self, channel: ChannelBuffer, first_tick: int, power: FloatArray) -> None:
        ticks_s = np.arange(first_tick, first_tick + len(power) + 1) / TICK_HZ
        for run in channel.runs_in(ticks_s[0], ticks_s[-1]):
            known, bank = self._banks.get(channel, (None, None))
            if bank is None or (known is not run and not run.continues):
                bank = FilterBank(run.rate_hz)
            self._banks[channel] = run, bank
            bounds = run.indices_at(ticks_s)
            samples = run.samples(bounds[0], bounds[-1]).astype(np.float64)
            bank.measure(samples, bounds - bounds[0], power)
