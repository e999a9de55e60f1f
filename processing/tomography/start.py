"""What comes before any 3-D work: the best 1-D model, the events to use, and the volume."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.catalogue import Event
from kawah.processing.location.geiger import Problem
from kawah.processing.location.locator import Locator
from kawah.processing.location.origins import unlocated, with_fit
from kawah.processing.location.settings import LocationSettings
from kawah.processing.relocation.calibration import minimum_times
from kawah.processing.relocation.catalogues import problem_of, settled
from kawah.processing.relocation.settings import CalibrationSettings
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.tomography.layout import Layout
from kawah.processing.tomography.rounds import State
from kawah.processing.tomography.selection import require_enough, select_events
from kawah.processing.tomography.settings import TomographySettings
from kawah.processing.tomography.sources import Sources, hold_out, without
from kawah.processing.traveltime.times import TravelTimes

_HELD_OUT_SHARE = 0.12
_CALIBRATION_PICKS = 8_000
_TRIAL_PICKS = 6_000
_SAME_MODEL = 0.05
"""Models whose times differ by less than this share lead to the same image."""
_SUSPECT_EVENT_SCALE = 3.0


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The events that can be located, with all their picks."""

    given: Sequence[Event]
    located: dict[int, Event]
    """By index among those given."""
    problem: Problem
    positions_km: FloatArray

    @classmethod
    def of(
        cls, events: Sequence[Event], times: TravelTimes, location: LocationSettings, tasks: Tasks
    ) -> Self:
        """At their best fit in the 1-D model of these times."""
        times = times.with_model(times.model)
        located = settled(events, times, location, tasks)
        return cls(events, located, *problem_of(list(located.values()), times, location))

    def relocated(self, imaged: Sources, chosen: IntArray) -> list[Event]:
        """Every event that was given, located in the times that the chosen ones have reached."""
        starts_km = self.positions_km.copy()
        starts_km[chosen] = imaged.fit.positions_km
        problem = replace(self.problem, times=imaged.problem.times)
        final = Sources.located(problem, starts_km, imaged.gains)
        events = with_fit(list(self.located.values()), final.problem, final.fit, "tomography")
        moved = dict(zip(self.located, events, strict=True))
        return [moved.get(index) or unlocated(event) for index, event in enumerate(self.given)]


@dataclass(frozen=True, eq=False)
class Start:
    """The chosen events in the best 1-D model. Neither has seen the held-out picks."""

    catalogue: Catalogue
    chosen: IntArray
    left_out: Counter[str]
    sources: Sources
    departing: Sources
    """The same in the 1-D model that the inversion sets out from, which may be another."""
    all_picks: Problem
    """Of the chosen events: the held-out ones too."""
    layout: Layout

    @classmethod
    def of(
        cls,
        catalogue: Catalogue,
        settings: TomographySettings,
        location: LocationSettings,
        calibration: CalibrationSettings | None,
    ) -> Self:
        """Raises `InsufficientDataError` if too few events are fit to use."""
        lost = +Counter({"not located": len(catalogue.given) - len(catalogue.located)})
        require_enough(len(catalogue.located), lost, settings)
        problem = catalogue.problem
        held = hold_out(problem.arrivals.event, problem.precisions > 0, _HELD_OUT_SHARE, seed=0)
        sources = _in_best_1d(
            catalogue, without(problem, held), calibration or CalibrationSettings()
        )
        sources = _suspects_searched(sources, location)
        chosen, left_out = select_events(sources, settings)
        catalogue = replace(catalogue, positions_km=sources.fit.positions_km)
        sources = sources.select(chosen)

        departing = _in_truer_1d(sources, problem.times, settings)
        times, layout = departing.problem.times, _layout(departing, settings)
        beyond = ~layout.grid.holds(times.network.positions_km)[sources.arrivals.station]
        all_picks = without(problem.select(chosen), beyond)
        if beyond.any():
            kept = without(all_picks, sources.problem.precisions == 0)
            sources, departing = sources.using(kept), departing.using(kept)
        return cls(catalogue, chosen, lost + left_out, sources, departing, all_picks, layout)

    @property
    def held_out_precisions(self) -> FloatArray:
        """Zero for every other pick."""
        precisions = self.all_picks.precisions * self.sources.gains[self.sources.arrivals.phase]
        return np.asarray(precisions * (self.sources.problem.precisions == 0))


def _in_best_1d(catalogue: Catalogue, problem: Problem, settings: CalibrationSettings) -> Sources:
    """In the minimum 1-D model of a sample of the events, with their picks weighed as here."""
    every = -(-len(problem.arrivals) // _CALIBRATION_PICKS)
    sampled = np.arange(0, len(problem), every)
    sample = Sources.located(problem.select(sampled), catalogue.positions_km[sampled])
    events = list(catalogue.located.values())[::every]
    times = minimum_times(events, sample.problem, sample.fit.positions_km, settings)
    return Sources.located(replace(problem, times=times), catalogue.positions_km, sample.gains)


def _in_truer_1d(best: Sources, given: TravelTimes, settings: TomographySettings) -> Sources:
    """In the given model after all, if a trial round from there fits better than from the best.

    3-D structure can pull the 1-D model that fits best a fifth away from the true mean, and that
    is further than a few linear steps can come back.
    """
    every = -(-len(best.arrivals) // _TRIAL_PICKS)
    sample = best.select(np.arange(0, len(best.problem), every))
    arrivals = sample.arrivals
    rows = sample.fit.positions_km[arrivals.event], arrivals.station, arrivals.phase
    best_s, given_s = (times.evaluate(*rows)[0] for times in (best.problem.times, given))
    if abs(np.median(best_s / given_s) - 1) < _SAME_MODEL:
        return best

    def misfit(sources: Sources) -> float:
        state = State.layered(sources, _layout(sources, settings)).advance((0.0,), IN_PROCESS)
        misses = state.sources.fit.residuals_s * sample.problem.precisions
        return float(np.log1p(misses**2).sum())

    return best.moved(given) if misfit(sample.moved(given)) < misfit(sample) else best


def _layout(sources: Sources, settings: TomographySettings) -> Layout:
    times, positions_km = sources.problem.times, sources.fit.positions_km
    return Layout.for_rays(sources.arrivals, positions_km, times, settings)


def _suspects_searched(sources: Sources, location: LocationSettings) -> Sources:
    """An event that fits badly may have come with a hypocentre in the wrong valley."""
    suspects = np.flatnonzero(sources.event_scales > _SUSPECT_EVENT_SCALE)
    if not len(suspects):
        return sources
    problem, starts_km = sources.problem, sources.fit.positions_km.copy()
    locator = Locator(problem.times, location)
    starts_km[suspects] = locator.search(problem.select(suspects), starts_km[suspects])
    return replace(sources, fit=problem.fit_at(starts_km)).moved(problem.times)
