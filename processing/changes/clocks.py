"""Clocks that step within an epoch.

Left in, such a step passes for errors that half the epoch shares. The blocks of time then grow
until no change can be significant, for as long as the step lies in the baseline.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.catalogue import Phase
from kawah.processing.changes.epochs import Epochs
from kawah.processing.changes.static import StaticFit, fit_static
from kawah.processing.traveltime.times import TravelTimes

_ROUNDS = 4
_LEAST_RUN = 15
_SHORTER_SIDE_EVENTS, _LEAST_SCATTERS = (30, 120), (2.0, 1.0)
"""A step near an end must be larger, so that a burst which shares errors does not pass for one."""
_BLUNDER_WINDOW = 5


class _Clock(NamedTuple):
    """One station's clock in one epoch."""

    station: int
    recent: bool


def fit_with_steady_clocks(epochs: Epochs, times: TravelTimes) -> tuple[StaticFit, list[int]]:
    """The static fit, with each clock held at its last setting in each epoch.

    Also the stations whose clocks stepped, by their place in the table.
    """
    fit, offsets_s = fit_static(epochs, times), np.zeros(epochs.travel_times_s.shape)
    cuts: dict[_Clock, IntArray] = {}
    for _ in range(_ROUNDS):
        # One at a time, because sources pass a part of each step on to the other stations.
        if worst := _worst_clock(epochs, fit):
            cuts[worst[0]] = np.union1d(cuts.get(worst[0], worst[1]), worst[1])
        if not cuts:
            break
        for clock, starts in cuts.items():
            _by_station(offsets_s)[:, clock.station] += _offsets_s(epochs, fit, clock, starts)
        steadied_s = epochs.travel_times_s - offsets_s * (epochs.precision > 0)
        fit = fit_static(replace(epochs, travel_times_s=steadied_s), times)
    stepped = sorted({clock.station for clock in cuts})
    return replace(fit, delays_s=fit.delays_s + offsets_s), stepped


def _worst_clock(epochs: Epochs, fit: StaticFit) -> tuple[_Clock, IntArray] | None:
    """The stepping clock whose residuals vary most, and the first event after each of its steps."""
    worst, largest = None, 0.0
    for station, recent in np.ndindex(len(epochs.stations), 2):
        clock = _Clock(station, bool(recent))
        events, residuals_s = _residuals_s(epochs, fit, clock)
        steady_s = median_filter(residuals_s, _BLUNDER_WINDOW, axes=0)
        steps = _steps(steady_s, fit.scatter_s[recent, Phase.P])
        if steps and (size := np.var(steady_s[:, Phase.P]) * len(events)) > largest:
            worst, largest = (clock, events[steps]), size
    return worst


def _steps(residuals_s: FloatArray, scatter_s: float) -> list[int]:
    """Where P and S step alike, by splitting in two again and again."""
    count, p_s = len(residuals_s), residuals_s[:, Phase.P]
    if count < 2 * _LEAST_RUN:
        return []
    sizes = np.arange(_LEAST_RUN, count - _LEAST_RUN + 1)
    gains = np.cumsum(p_s - p_s.mean())[sizes - 1] ** 2 / (sizes * (count - sizes))
    cut = int(sizes[np.argmax(gains)])
    early_s, late_s = residuals_s[:cut], residuals_s[cut:]
    step_p_s, step_s_s = late_s.mean(axis=0) - early_s.mean(axis=0)
    least_s = scatter_s * np.interp(min(cut, count - cut), _SHORTER_SIDE_EVENTS, _LEAST_SCATTERS)
    if abs(step_p_s) < least_s or abs(step_s_s - step_p_s) > abs(step_p_s) / 3:
        return []
    return [*_steps(early_s, scatter_s), cut, *(cut + each for each in _steps(late_s, scatter_s))]


def _offsets_s(epochs: Epochs, fit: StaticFit, clock: _Clock, starts: IntArray) -> FloatArray:
    """As a column: how much later the clock was at each event than at the end of the epoch."""
    events, residuals_s = _residuals_s(epochs, fit, clock)
    runs = np.searchsorted(starts, np.arange(len(epochs.events)), side="right")
    levels_s = np.array(
        [np.median(residuals_s[runs[events] == run, Phase.P]) for run in range(len(starts) + 1)]
    )
    return np.asarray(((levels_s[runs] - levels_s[-1]) * (epochs.recent == clock.recent))[:, None])


def _residuals_s(epochs: Epochs, fit: StaticFit, clock: _Clock) -> tuple[IntArray, FloatArray]:
    """The epoch's events with both phases at the station, and their residuals by phase."""
    both = _by_station(epochs.precision)[:, clock.station].all(axis=1)
    events = np.flatnonzero(both & (epochs.recent == clock.recent))
    return events, _by_station(fit.rows.residuals_s)[events, clock.station]


def _by_station(values: FloatArray) -> FloatArray:
    return values.reshape(len(values), -1, len(Phase))
