"""Finds the main event in a cut-out recording, however emergent, from envelopes alone."""

from collections.abc import Sequence

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.classification.envelopes import STEP_S, Envelopes, smoothed

_NOISE_QUANTILE = 0.15
_QUIET_SHARE = 0.2
_QUIET_S = 1.0
_EARLIER_S = 3.0
_LATER_S = 4.0
_TOGETHER_S = 30.0


def find_onsets_s(stations: Sequence[Envelopes]) -> list[float | None]:
    """When the event that the stations share begins at each; None where it is not on the record."""
    levels = [_level(station) for station in stations]
    shared_s = _shared_onset_s(stations, levels)
    return [_station_onset_s(station, shared_s) for station in stations]


def _ratios(station: Envelopes) -> FloatArray:
    """Each band's power over that in its quiet stretches."""
    noise = np.quantile(smoothed(station.power, 2.0), _NOISE_QUANTILE, axis=1)
    live = noise > 0
    return station.power[live] / noise[live, None] if live.any() else np.ones_like(station.power)


def _level(station: Envelopes) -> FloatArray:
    return np.asarray(np.log(np.maximum(smoothed(_ratios(station).mean(axis=0), 1.0), 1)))


def _shared_onset_s(stations: Sequence[Envelopes], levels: Sequence[FloatArray]) -> float:
    """Walk back from the peak of the stacked levels to where they were last quiet."""
    start_s = float(np.sort([station.record.start_s for station in stations])[len(stations) // 2])
    start_s = min(s.record.start_s for s in stations if s.record.start_s > start_s - _TOGETHER_S)
    stack = np.zeros(max(map(len, levels)) + round(_TOGETHER_S / STEP_S))
    for station, level in zip(stations, levels, strict=True):
        shift = round((station.record.start_s - start_s) / STEP_S)
        if 0 <= shift <= len(stack) - len(level):
            stack[shift : shift + len(level)] += level
    stack = np.trim_zeros(stack, "b") if stack.any() else stack
    peak = int(np.argmax(smoothed(stack, 4.0)))
    base = np.quantile(stack, _NOISE_QUANTILE)
    limit = base + max(_QUIET_SHARE * (stack[peak] - base), 0)
    quiet = np.flatnonzero(smoothed(stack, _QUIET_S)[:peak] < limit)
    return start_s + (int(quiet[-1]) if len(quiet) else 0) * STEP_S


def _station_onset_s(station: Envelopes, shared_s: float) -> float | None:
    """The likeliest step up in power near the shared onset."""
    first, last = station.step_at(shared_s - _EARLIER_S), station.step_at(shared_s + _LATER_S)
    if last - first < 4:
        return None
    power = _ratios(station)[:, first : last + 1] + 1e-3
    sums, count = np.cumsum(power, axis=1), power.shape[1]
    before = np.arange(1, count)
    early, late = sums[:, :-1] / before, (sums[:, -1:] - sums[:, :-1]) / (count - before)
    gains = (
        count * np.log(sums[:, -1:] / count)
        - before * np.log(early)
        - (count - before) * np.log(late)
    )
    step = first + 1 + int(np.argmax(np.where(late > early, gains, 0).sum(axis=0)))
    return station.record.start_s + step * STEP_S
