"""The part of picking that touches every sample: a sensor's filter banks and its STA/LTA."""

import math

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.detection.bands import BAND_COUNT, FilterBank
from kawah.processing.detection.buffer import ChannelBuffer, Run
from kawah.processing.detection.evidence import weights_for_p
from kawah.processing.detection.sensor import Sensor
from kawah.processing.detection.trigger import TICK_HZ, Rise, StaLta

# Enough to amortise the calls, few enough to stay in the processor's cache.
_BATCH_TICKS = 3000


class Watch:
    """Works through a sensor's buffers, each tick once, and skips over its gaps."""

    def __init__(self, sensor: Sensor, threshold: float) -> None:
        self._sensor = sensor
        self._sta_lta = StaLta(threshold)
        self._banks: dict[ChannelBuffer, tuple[Run, FilterBank]] = {}
        self._done_s = -math.inf

    def rises_until(self, settled_s: float) -> list[Rise]:
        """The triggers in the whole ticks before a time, since the last call."""
        rises: list[Rise] = []
        channels, weights = self._sensor.channels[:3], weights_for_p(self._sensor.vertical[:3])
        while runs := [run for each in channels for run in each.runs_in(self._done_s, settled_s)]:
            first = _tick_at(max(self._done_s, min(run.start_s for run in runs)))
            end_s = min(settled_s, max(run.end_s for run in runs) + 1 / TICK_HZ)
            last = min(_tick_at(end_s), first + _BATCH_TICKS)
            if last <= first:
                break
            power = np.zeros((3, last - first, BAND_COUNT))
            ticks_s = np.arange(first, last + 1) / TICK_HZ
            for channel, rows in zip(channels, power, strict=False):
                self._measure(channel, ticks_s, rows)
            rises += self._sta_lta.run(first, power, weights)
            self._done_s = last / TICK_HZ
        return rises

    def _measure(self, channel: ChannelBuffer, ticks_s: FloatArray, power: FloatArray) -> None:
        for run in channel.runs_in(ticks_s[0], ticks_s[-1]):
            known, bank = self._banks.get(channel, (None, None))
            if bank is None or not (run is known or run.continues):
                bank = FilterBank(run.rate_hz)
            self._banks[channel] = run, bank
            bounds = run.indices_at(ticks_s)
            samples = run.samples(bounds[0], bounds[-1]).astype(np.float64)
            bank.measure(samples, bounds - bounds[0], power)


def _tick_at(time_s: float) -> int:
    """The last tick at or before a time, forgiving a float's rounding."""
    return math.floor(time_s * TICK_HZ + 1e-5)
