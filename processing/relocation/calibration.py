"""The minimum 1-D model (Kissling and others 1994): velocities, corrections and hypocentres."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.catalogue import Event, Phase
from kawah.processing.errors import InputError
from kawah.processing.location.geiger import Fit, Problem, refine
from kawah.processing.location.locator import Locator
from kawah.processing.location.misfit import Loss
from kawah.processing.location.origins import unlocated, with_fit
from kawah.processing.location.quality import fit_change
from kawah.processing.location.scatter import phase_scales
from kawah.processing.location.settings import LocationSettings
from kawah.processing.location.wadati import WadatiFit, fit_wadati
from kawah.processing.relocation.catalogues import problem_of, settled
from kawah.processing.relocation.inversion import (
    JointInversion,
    State,
    require_enough,
    used_corrections,
    zero_mean,
)
from kawah.processing.relocation.settings import CalibrationSettings
from kawah.processing.relocation.velocities import Velocities, detailed
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.sensitivity import velocity_derivatives_s
from kawah.processing.traveltime.times import TravelTimes

_STAGE = "Calibrating"
_FEWEST_EVENTS = 8
"""Whose rays must reach a layer before its velocity is free: a few can explain anything."""
_TELLING_SHARE = 0.3
"""Of an even share of a ray's time: with less in a layer, the ray says little about it."""
_TRIAL_PICKS = 3000
_TRIAL_STEPS, _STEPS = 5, 10
_BALANCING_ROUNDS = 3
_TRIAL_STARTS = ((0.0, 0.0), (-0.12, -0.12), (0.12, 0.12), (-0.2, 0.08))
"""Changes of ln v at the top and the bottom: as given, slower, faster and steeper."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """A model with its station corrections, and the catalogue located in it."""

    events: list[Event]
    times: TravelTimes
    start: list[Event]
    """The events that could be located, at their best fit in the starting model."""
    event_counts: IntArray
    """For each layer or node, the events whose rays reach it. With few, it is not measured."""
    wadati: WadatiFit | None

    @property
    def model(self) -> Model1D:
        """Named after its values."""
        return self.times.model

    @property
    def corrections_s(self) -> FloatArray:
        """By station and phase, to be added to computed times."""
        return self.times.corrections_s

    def summary(self) -> dict[str, object]:
        """The figures for `summary.json`."""
        return {
            "model": self.model.name,
            **fit_change(self.start, self.events),
            "events_by_layer": self.event_counts.tolist(),
            "wadati": self.wadati.summary() if self.wadati else None,
        }


def calibrate(
    events: Sequence[Event],
    times: TravelTimes,
    settings: CalibrationSettings | None = None,
    tasks: Tasks = IN_PROCESS,
    location: LocationSettings | None = None,
) -> Calibration:
    """Starting from the 1-D model and the corrections of these times."""
    settings, location = settings or CalibrationSettings(), location or LocationSettings()
    times = times.with_model(times.model)
    tasks.report(_STAGE, 0, 3)
    by_index = settled(events, times, location, tasks)
    start = list(by_index.values())
    require_enough(start, "calibration")
    problem, positions_km = problem_of(start, times, location)
    tasks.report(_STAGE, 1, 3)
    state, chosen = _minimum_model(
        problem, positions_km, _best_observed(start), settings, balance=True
    )
    tasks.report(_STAGE, 2, 3)
    positions_km[chosen] = state.fit.positions_km
    final = replace(problem, times=_published(_referred(state.problem, settings.reference_station)))
    fit = Locator(final.times, location).fit(final, positions_km)
    moved = dict(zip(by_index, with_fit(start, final, fit, "calibrate"), strict=True))
    relocated = [moved.get(index) or unlocated(event) for index, event in enumerate(events)]
    tasks.report(_STAGE, 3, 3)
    event_counts = _event_counts(state.problem, state.fit.positions_km)
    wadati = fit_wadati(start, times.network, location)
    return Calibration(relocated, final.times, start, event_counts, wadati)


def minimum_times(
    events: Sequence[Event], problem: Problem, starts_km: FloatArray, settings: CalibrationSettings
) -> TravelTimes:
    """The model and corrections alone, for located events whose picks are already weighed."""
    state, _ = _minimum_model(problem, starts_km, _best_observed(events), settings, balance=False)
    return _published(_referred(state.problem, settings.reference_station))


def _minimum_model(
    problem: Problem,
    positions_km: FloatArray,
    ranking: IntArray,
    settings: CalibrationSettings,
    *,
    balance: bool,
) -> tuple[State, IntArray]:
    """Try several starts on a few events, and finish the best on many. Also, which those were."""
    few, many = (_leading(problem, ranking, count) for count in (_TRIAL_PICKS, settings.max_picks))
    surface_km = float(np.median(problem.times.network.positions_km[:, 2]))
    model = detailed(
        problem.times.model, surface_km, float(np.quantile(positions_km[many, 2], 0.9))
    )
    problem = replace(problem, times=problem.times.with_model(model))
    # In the trial no entry is held to its start: those that rays miss follow their neighbours.
    free = Velocities(model, np.ones(len(model.depths_km), dtype=bool), settings)
    trial, changes = _best_start(problem.select(few), positions_km[few], free)
    problem = replace(problem, times=trial.problem.times).select(many)
    if balance:
        problem = _weighed(problem, _phase_gains(trial.problem, trial.fit))
    starts_km = refine(problem, positions_km[many]).positions_km
    velocities = replace(free, sampled=_sampled(problem, starts_km))
    inversion = _inversion(problem, velocities.informed_by(changes))
    state = inversion.improve(inversion.begin(starts_km, changes), Loss.convex, _STEPS)
    # The trial had few events, so what it taught is learnt again from all of them.
    velocities = velocities.informed_by(inversion.changes(state.unknowns))
    return _inversion(problem, velocities).improve(state, problem.rejecting, _STEPS), many


def _phase_gains(problem: Problem, fit: Fit) -> FloatArray:
    """The factors on the precisions of P and of S that make their residuals alike.

    If one phase counts for too much, the best fit is in whichever model lets the hypocentres
    absorb most of that phase's errors. With few stations, that one may be a fifth too slow.
    """
    gains = np.ones(len(Phase))
    for _ in range(_BALANCING_ROUNDS):
        gains /= phase_scales(_weighed(problem, gains), fit)
        fit = refine(_weighed(problem, gains), fit.positions_km)
    return gains


def _weighed(problem: Problem, gains: FloatArray) -> Problem:
    return replace(problem, precisions=problem.precisions * gains[problem.arrivals.phase])


def _best_observed(events: Sequence[Event]) -> IntArray:
    """Indices, best first: many picks and a small gap. Distant events come last."""
    origins = [event.origin for event in events if event.origin]
    merit = [(o.phase_count or 0) * (360 - (o.gap_deg or 0)) * (2 - o.on_boundary) for o in origins]
    return np.argsort(np.negative(merit), kind="stable")


def _leading(problem: Problem, ranking: IntArray, pick_count: int) -> IntArray:
    """The first events of the ranking that together have about this many picks."""
    totals = np.cumsum(np.diff(problem.arrivals.event_bounds(len(problem)))[ranking])
    return np.sort(ranking[: max(int(np.searchsorted(totals, pick_count)) + 1, 20)])


def _inversion(problem: Problem, velocities: Velocities) -> JointInversion:
    return JointInversion(problem, zero_mean(problem), velocities)


def _best_start(
    problem: Problem, positions_km: FloatArray, velocities: Velocities
) -> tuple[State, FloatArray]:
    """The best of a few steps from each of several models, and its changes of velocity."""
    inversion = _inversion(problem, velocities)
    count = len(velocities) // 2
    starts = (np.append(np.linspace(*ends, count), np.zeros(count)) for ends in _TRIAL_STARTS)
    states = [
        inversion.improve(inversion.begin(positions_km, changes), Loss.convex, _TRIAL_STEPS)
        for changes in starts
    ]
    rows, floors = velocities.limits
    physical = [
        state
        for state in states
        if np.all(rows @ inversion.changes(state.unknowns) > floors - 1e-4)
    ]
    best = inversion.best_of(physical or states[:1])
    return best, inversion.changes(best.unknowns)


def _referred(problem: Problem, code: str | None) -> TravelTimes:
    """With the reference station's P correction moved into the origin times."""
    times = problem.times
    if code is None:
        return times
    used = used_corrections(problem)
    for index, station in enumerate(times.network.stations):
        if code.upper() in (station.code.upper(), station.name.upper()) and used[index, Phase.P]:
            return times.with_corrections(times.corrections_s - times.corrections_s[index, Phase.P])
    raise InputError(f"the reference station {code} has no usable P picks")


def _published(times: TravelTimes) -> TravelTimes:
    """Rounded as the files will be, and named after the values."""
    velocities_km_s = np.round([times.model.vp_km_s, times.model.vs_km_s], 3)
    vp_km_s, vs_km_s = map(tuple, velocities_km_s.tolist())
    rounded = times.with_model(replace(times.model, vp_km_s=vp_km_s, vs_km_s=vs_km_s))
    return rounded.with_corrections(np.round(times.corrections_s, 4)).named("calibrated")


def _sampled(problem: Problem, positions_km: FloatArray) -> BoolArray:
    needed = np.clip(_FEWEST_EVENTS, len(problem) / 100, len(problem) / 2)
    return np.asarray(_event_counts(problem, positions_km) >= needed)


def _event_counts(problem: Problem, positions_km: FloatArray) -> IntArray:
    """For each entry of the model, how many events have a ray that depends on it."""
    arrivals = problem.arrivals.select(problem.precisions > 0)
    spent_s = -velocity_derivatives_s(
        problem.times, positions_km[arrivals.event], arrivals.station, arrivals.phase
    )
    telling = spent_s > _TELLING_SHARE * spent_s.mean(axis=1, keepdims=True)
    return np.array([len(np.unique(arrivals.event[rows])) for rows in telling.T])
