"""A multi-band STA/LTA over the components of one sensor, with state carried between calls."""

from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.detection.bands import BAND_COUNT
from kawah.processing.detection.evidence import BANDWIDTHS_HZ, log_ratio_scatter

TICK_HZ = 10
"""Power is averaged between ticks, which are counted from 1970 and so shared by all channels."""

LONGEST_STA_TICKS = 10

_STA_TICKS = (3, LONGEST_STA_TICKS)
_LTA_TICKS = 80
_RECENT_TICKS = 10
_LTA_OVER_RECENT = 3.0
_SETTLING_TICKS = 3
_WARM_UP_TICKS = 15
_LEAST_REFERENCE_TICKS = 3
_CODA_TICKS = 80
_RING = 16

_scatter = kernel(log_ratio_scatter)


class Trigger(NamedTuple):
    """The short window in which the power rose."""

    start_s: float
    end_s: float


class _State(NamedTuple):
    power: FloatArray
    """The last ticks' power, `[tick % _RING, component, band]`."""
    lta: FloatArray
    """The long-term average as it stood at each of those ticks."""
    recent: FloatArray
    live_ticks: IntArray
    """By component: how long it has delivered without a break."""
    lta_ticks: IntArray
    """By component: how many ticks its long-term average holds."""


class StaLta:
    """Finds rises in power.

    The long-term average starts afresh at each trigger, so an S stands out against the P coda.
    It is capped at a few times the last second's power, so it falls as fast as a coda does.
    """

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._state = _State(
            np.zeros((_RING, 3, BAND_COUNT)),
            np.zeros((_RING, 3, BAND_COUNT)),
            np.zeros((3, BAND_COUNT)),
            np.zeros(3, np.int64),
            np.zeros(3, np.int64),
        )
        self._next_tick = 0

    def run(self, first_tick: int, power: FloatArray, weights: FloatArray) -> list[Trigger]:
        """Take `power[component, tick, band]`, NaN where there are no data.

        `weights` says what each component counts for; in a coda all count in full, for the S.
        """
        if first_tick != self._next_tick:
            self._state.live_ticks[:] = 0
        self._next_tick = first_tick + power.shape[1]
        sta_ticks = np.zeros(power.shape[1], np.int64)
        _run(first_tick, power, weights, self._threshold, *self._state, sta_ticks)
        return [
            Trigger((end - int(sta_ticks[row])) / TICK_HZ, end / TICK_HZ)
            for row in sta_ticks.nonzero()[0].tolist()
            for end in [first_tick + row + 1]
        ]


@kernel
def _run(
    first_tick: int,
    power: FloatArray,
    weights: FloatArray,
    threshold: float,
    ring: FloatArray,
    lta: FloatArray,
    recent: FloatArray,
    live_ticks: IntArray,
    lta_ticks: IntArray,
    sta_ticks: IntArray,
) -> None:
    """Set `sta_ticks` to the length of the short window at each tick that triggers."""
    for row in range(power.shape[1]):
        tick = first_tick + row
        for component in range(3):
            live_ticks[component] = live_ticks[component] + 1 if power[component, row, 0] > 0 else 0
            settled = live_ticks[component] > _SETTLING_TICKS
            lta_ticks[component] = lta_ticks[component] + 1 if settled else 0
            if settled:
                _update(power, row, tick, component, lta_ticks[component], ring, lta, recent)
        strongest = threshold**2
        for window in _STA_TICKS:
            squared = 0.0
            for component in range(3):
                reference = lta_ticks[component] - window
                live = live_ticks[component] - window
                if reference >= _LEAST_REFERENCE_TICKS and live >= _WARM_UP_TICKS:
                    in_coda = reference < min(_CODA_TICKS, live - _SETTLING_TICKS)
                    weight = 1.0 if in_coda else weights[component]
                    squared += weight * _rise(ring, lta, tick, component, window, reference)
            if squared > strongest:
                strongest, sta_ticks[row] = squared, window
        if sta_ticks[row]:
            for component in range(3):
                lta_ticks[component] = 0


@kernel
def _update(
    power: FloatArray,
    row: int,
    tick: int,
    component: int,
    count: int,
    ring: FloatArray,
    lta: FloatArray,
    recent: FloatArray,
) -> None:
    """Plain means of the `count` ticks so far, until there are enough for recursive ones."""
    now, before = tick % _RING, (tick - 1) % _RING
    fast, slow = 1 / min(count, _RECENT_TICKS), 1 / min(count, _LTA_TICKS)
    for band in range(BAND_COUNT):
        value = power[component, row, band] if power[component, row, band] > 0 else 0.0
        ring[now, component, band] = value
        recent[component, band] = (1 - fast) * recent[component, band] + fast * value
        average = (1 - slow) * lta[before, component, band] + slow * value
        lta[now, component, band] = min(average, _LTA_OVER_RECENT * recent[component, band])


@kernel
def _rise(
    ring: FloatArray, lta: FloatArray, tick: int, component: int, window: int, reference: int
) -> float:
    """One component's part of the square of `combined_evidence`."""
    squared = 0.0
    for band in range(BAND_COUNT):
        total = 0.0
        for age in range(window):
            total += ring[(tick - age) % _RING, component, band]
        expected = window * lta[(tick - window) % _RING, component, band]
        if total > 1.35 * expected > 0:  # Less is under one standard deviation in any band.
            before_s = min(reference, _LTA_TICKS) / TICK_HZ
            scatter = _scatter(BANDWIDTHS_HZ[band], window / TICK_HZ, before_s)
            squared += max(np.log(total / expected) / scatter - 1, 0.0) ** 2
    return squared
