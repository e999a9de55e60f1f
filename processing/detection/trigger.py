"""A multi-band STA/LTA over the components of one sensor, with state carried between calls."""

from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.detection.bands import BAND_COUNT
from kawah.processing.detection.evidence import BANDWIDTHS_HZ, fading_margin, rise_in_sigmas

TICK_HZ = 10
"""Power is averaged between ticks, which are counted from 1970 and so shared by all channels."""

_SHORT_TICKS = 3
_LONG_TICKS = 3 * _SHORT_TICKS
LONGEST_RISE_S = _LONG_TICKS / TICK_HZ

_LTA_TICKS = 80
_RECENT_TICKS = 10
_LTA_OVER_RECENT = 3.0
_SETTLING_TICKS = 3
_WARM_UP_TICKS = 15
_LEAST_REFERENCE_TICKS = 3
_CODA_TICKS = 80

# The last few ticks are kept in a ring, `[tick & _MASK, component, band, field]`.
_MASK = 15
_POWER, _STA, _RECENT, _LTA = range(4)

_rise_in_sigmas = kernel(rise_in_sigmas)
# The steepest that the rise in standard deviations can grow with the ratio of powers.
_SHORT_SLOPE, _LONG_SLOPE = (
    rise_in_sigmas(np.array([1.001]), BANDWIDTHS_HZ, ticks / TICK_HZ, np.inf) / 0.001
    for ticks in (_SHORT_TICKS, _LONG_TICKS)
)
_FADING_MARGINS = np.array([fading_margin(count) for count in (1, 2, 3)])


class Rise(NamedTuple):
    """A short window in which the power rose."""

    start_s: float
    end_s: float


class StaLta:
    """Finds rises in power.

    The long-term average starts afresh at each trigger, so an S stands out against the P coda.
    It is capped at a few times the last second's power, and after a trigger it is scaled down as
    the coda fades, so the next event of a swarm stands out too.
    """

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._ring = np.zeros((_MASK + 1, 3, BAND_COUNT, 4))
        self._live_ticks = np.zeros(3, np.int64)
        self._lta_ticks = np.zeros(3, np.int64)
        self._next_tick = 0

    def run(self, first_tick: int, power: FloatArray, weights: FloatArray) -> list[Rise]:
        """Take `power[component, tick, band]`, which is zero where there are no data.

        `weights` says what each component counts for; in a coda all count in full, for the S.
        """
        if first_tick != self._next_tick:
            self._live_ticks[:] = 0
        self._next_tick = first_tick + power.shape[1]
        windows = np.zeros(power.shape[1], np.int64)
        state = self._ring, self._live_ticks, self._lta_ticks
        _run(first_tick, power, weights, self._threshold**2, state, windows)
        ends = windows.nonzero()[0].tolist()
        return [
            Rise((end - int(windows[row])) / TICK_HZ, end / TICK_HZ)
            for row, end in ((row, first_tick + row + 1) for row in ends)
        ]


@kernel
def _run(
    first_tick: int,
    power: FloatArray,
    weights: FloatArray,
    threshold_squared: float,
    state: tuple[FloatArray, IntArray, IntArray],
    windows: IntArray,
) -> None:
    """Set `windows` to the length of the short-term window at each tick that triggers."""
    ring, live_ticks, lta_ticks = state
    for row in range(power.shape[1]):
        tick = first_tick + row
        now, last, second_last = tick & _MASK, (tick - 1) & _MASK, (tick - 2) & _MASK
        one_back, two_back = (tick - _SHORT_TICKS) & _MASK, (tick - 2 * _SHORT_TICKS) & _MASK
        three_back = (tick - _LONG_TICKS) & _MASK
        # A cheap bound on the evidence, which spares most ticks the full sum.
        bound, in_coda = 0.0, False
        for part in range(3):
            live_ticks[part] = live_ticks[part] + 1 if power[part, row, 0] > 0 else 0
            lta_ticks[part] = lta_ticks[part] + 1 if live_ticks[part] > _SETTLING_TICKS else 0
            if not lta_ticks[part]:
                continue
            in_coda |= _is_in_coda(lta_ticks[part] - _LONG_TICKS, live_ticks[part] - _LONG_TICKS)
            # Plain means at first, until there are ticks enough for recursive ones.
            fast = 1 / min(lta_ticks[part], _RECENT_TICKS)
            slow = 1 / min(lta_ticks[part], _LTA_TICKS)
            for band in range(BAND_COUNT):
                value = power[part, row, band]
                earlier = ring[last, part, band, _POWER] + ring[second_last, part, band, _POWER]
                sta = (value + earlier) * (1 / _SHORT_TICKS)
                recent = (1 - fast) * ring[last, part, band, _RECENT] + fast * value
                lta = (1 - slow) * ring[last, part, band, _LTA] + slow * value
                ring[now, part, band, _POWER], ring[now, part, band, _STA] = value, sta
                ring[now, part, band, _RECENT] = recent
                ring[now, part, band, _LTA] = min(lta, _LTA_OVER_RECENT * recent) + 1e-200
                earlier = ring[one_back, part, band, _STA] + ring[two_back, part, band, _STA]
                short = sta / ring[one_back, part, band, _LTA] - 1
                long = (sta + earlier) / (3 * ring[three_back, part, band, _LTA]) - 1
                sigmas = max(short * _SHORT_SLOPE[band], long * _LONG_SLOPE[band])
                bound += max(sigmas - 1, 0.0) ** 2
        if bound <= threshold_squared and not in_coda:
            continue
        short = _evidence_squared(state, weights, tick, _SHORT_TICKS)
        long = _evidence_squared(state, weights, tick, _LONG_TICKS)
        if max(short, long) > threshold_squared:
            windows[row] = _SHORT_TICKS if short >= long else _LONG_TICKS
            lta_ticks[0] = lta_ticks[1] = lta_ticks[2] = 0


@kernel
def _evidence_squared(
    state: tuple[FloatArray, IntArray, IntArray], weights: FloatArray, tick: int, window: int
) -> float:
    """The square of `combined_evidence`, for the last `window` ticks against those before."""
    ring, live_ticks, lta_ticks = state
    squared = 0.0
    for part in range(3):
        reference, live = lta_ticks[part] - window, live_ticks[part] - window
        if reference < _LEAST_REFERENCE_TICKS or live < _WARM_UP_TICKS:
            continue
        in_coda = _is_in_coda(reference, live)
        before_s = min(reference, _LTA_TICKS) / TICK_HZ
        for band in range(BAND_COUNT):
            sta = 0.0
            for age in range(0, window, _SHORT_TICKS):
                sta += ring[(tick - age) & _MASK, part, band, _STA] * _SHORT_TICKS / window
            ratio = sta / ring[(tick - window) & _MASK, part, band, _LTA]
            if in_coda:
                ratio /= _fading(ring, lta_ticks, tick, window, band)
            sigmas = _rise_in_sigmas(ratio, BANDWIDTHS_HZ[band], window / TICK_HZ, before_s)
            squared += (1.0 if in_coda else weights[part]) * max(sigmas - 1, 0.0) ** 2
    return squared


@kernel
def _is_in_coda(lta_ticks: int, live_ticks: int) -> bool:
    """Whether the long-term average is young because of a trigger, and not of a gap."""
    return lta_ticks < min(_CODA_TICKS, live_ticks - _SETTLING_TICKS)


@kernel
def _fading(ring: FloatArray, lta_ticks: IntArray, tick: int, window: int, band: int) -> float:
    """The share of the long-term average that is left just before the window, at most 1."""
    last, second_last = (tick - window) & _MASK, (tick - window - _SHORT_TICKS) & _MASK
    left, count = 0.0, 0
    for part in range(3):
        if lta_ticks[part] - window >= 2 * _SHORT_TICKS:
            power = (ring[last, part, band, _STA] + ring[second_last, part, band, _STA]) / 2
            left += power / ring[last, part, band, _LTA]
            count += 1
    return min(left / count * _FADING_MARGINS[count - 1, band], 1.0) if left > 0 else 1.0
