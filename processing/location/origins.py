"""From arrays of hypocentres back to events, with residuals, errors and measures of quality."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Event, Origin
from kawah.processing.location.geiger import Fit, Problem
from kawah.processing.location.settings import LocationSettings
from kawah.processing.location.uncertainty import hypocentre_errors
from kawah.processing.traveltime.times import TravelTimes

_BATCH = 2000
"""Events at a time, which bounds the memory that a large catalogue needs."""


def placed_at(
    events: Sequence[Event],
    positions_km: FloatArray,
    origin_times_s: FloatArray,
    times: TravelTimes,
    method: str,
    settings: LocationSettings | None = None,
) -> list[Event]:
    """The events with these origins, whose times count from 1970. NaN leaves an event as it was."""
    placed = list(events)
    chosen = np.flatnonzero(np.isfinite(positions_km).all(axis=1) & np.isfinite(origin_times_s))
    for start in range(0, len(chosen), _BATCH):
        indices = chosen[start : start + _BATCH]
        batch = [events[index] for index in indices]
        arrivals = Arrivals.of(batch, times.network)
        problem = Problem.of(arrivals, len(batch), times, settings or LocationSettings())
        shifts_s = origin_times_s[indices] - [event.time_s for event in batch]
        fit = _held_fit(problem, positions_km[indices], shifts_s)
        for index, event in zip(indices, with_fit(batch, problem, fit, method), strict=True):
            placed[index] = event
    return placed


def with_fit(events: Sequence[Event], problem: Problem, fit: Fit, method: str) -> list[Event]:
    """The problem's events, with the fit's origins, residuals and weights."""
    arrivals = problem.arrivals
    picks = [[*event.picks] for event in events]
    weights = fit.weights * np.clip(arrivals.quality, 0, 1)
    columns = arrivals.event, arrivals.pick, fit.residuals_s, weights
    for event, pick, residual_s, weight in zip(*(c.tolist() for c in columns), strict=True):
        picks[event][pick] = picks[event][pick]._replace(residual_s=residual_s, weight=weight)
    origins = _origins(events, problem, fit, method)
    return [
        replace(event, picks=tuple(own), origin=origin)
        for event, own, origin in zip(events, picks, origins, strict=True)
    ]


def unlocated(event: Event) -> Event:
    """The event with no origin, and nothing that came from one."""
    if event.origin and not event.picks:
        return replace(event, origin=None, reported_s=event.time_s)
    picks = tuple(pick._replace(residual_s=None, weight=None) for pick in event.picks)
    return replace(event, picks=picks, origin=None)


def _held_fit(problem: Problem, positions_km: FloatArray, origin_times_s: FloatArray) -> Fit:
    event = problem.arrivals.event
    fit = problem.fit_at(positions_km)
    residuals_s = fit.residuals_s + (fit.origin_times_s - origin_times_s)[event]
    loss = problem.rejecting(problem.scales(residuals_s))
    weights = fit.weights * loss.weights(residuals_s * problem.precisions, event)
    return fit._replace(origin_times_s=origin_times_s, residuals_s=residuals_s, weights=weights)


def _origins(events: Sequence[Event], problem: Problem, fit: Fit, method: str) -> list[Origin]:
    arrivals, network, count = problem.arrivals, problem.times.network, len(events)
    picked = np.bincount(arrivals.event, minlength=count)
    rms_s = np.sqrt(np.bincount(arrivals.event, fit.residuals_s**2, count) / np.maximum(picked, 1))
    used = fit.weights > 0
    event = arrivals.event[used]
    offsets_km = network.positions_km[arrivals.station[used]] - fit.positions_km[event]
    nearest_km = np.full(count, np.nan)
    np.fmin.at(nearest_km, event, np.hypot(offsets_km[:, 0], offsets_km[:, 1]))
    latitudes, longitudes, depths_km = network.projection.to_geographic(fit.positions_km).T
    errors = hypocentre_errors(problem, fit)
    columns = {
        "time_s": fit.origin_times_s + [event.time_s for event in events],
        "latitude": latitudes,
        "longitude": longitudes,
        "depth_km": depths_km,
        "rms_s": np.where(picked > 0, rms_s, np.array(None)),
        "gap_deg": gaps_deg(offsets_km, event, count),
        "phase_count": np.bincount(event, minlength=count),
        "nearest_station_km": np.where(np.isnan(nearest_km), np.array(None), nearest_km),
        "horizontal_error_km": errors.major_km,
        "minor_error_km": errors.minor_km,
        "error_azimuth_deg": errors.azimuth_deg,
        "depth_error_km": errors.depth_km,
        "on_boundary": problem.region.touches(fit.positions_km),
    }
    return [
        Origin(method=method, model=problem.times.name, **dict(zip(columns, row, strict=True)))
        for row in zip(*(column.tolist() for column in columns.values()), strict=True)
    ]


def gaps_deg(offsets_km: FloatArray, event: IntArray, event_count: int) -> FloatArray:
    """The widest angle with no station in it, as seen from each epicentre."""
    azimuths = np.degrees(np.arctan2(offsets_km[:, 0], offsets_km[:, 1]))
    azimuths = azimuths[np.lexsort((azimuths, event))]
    following = np.roll(azimuths, -1)
    last = np.diff(event, append=event_count) > 0
    following[last] = azimuths[np.diff(event, prepend=-1) > 0] + 360
    widest_deg = np.full(event_count, np.nan)
    np.fmax.at(widest_deg, event, following - azimuths)
    return np.where(np.isnan(widest_deg), 360.0, widest_deg)
