"""What comes before any 3-D work: the best 1-D model, the events to use, and the volume."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.catalogue import Event
from kawah.processing.location.geiger import Problem
from kawah.processing.location.locator import Locator
from kawah.processing.location.origins import unlocated, with_fit
from kawah.processing.location.settings import LocationSettings
from kawah.processing.relocation.calibration import calibrate
from kawah.processing.relocation.catalogues import problem_of, settled
from kawah.processing.relocation.settings import CalibrationSettings
from kawah.processing.tasks import Tasks
from kawah.processing.tomography.layout import Layout
from kawah.processing.tomography.selection import require_enough, select_events
from kawah.processing.tomography.settings import TomographySettings
from kawah.processing.tomography.sources import Sources, hold_out, without
from kawah.processing.traveltime.times import TravelTimes

_HELD_OUT_SHARE = 0.12
_CALIBRATION_PICKS = 8_000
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
        sources = _in_best_1d(catalogue, without(problem, held), location, calibration)
        sources = _suspects_searched(sources, location)
        chosen, left_out = select_events(sources, settings)
        catalogue = replace(catalogue, positions_km=sources.fit.positions_km)
        sources = sources.select(chosen)

        times = sources.problem.times
        layout = Layout.for_rays(sources.arrivals, sources.fit.positions_km, times, settings)
        beyond = ~layout.grid.holds(times.network.positions_km)[sources.arrivals.station]
        all_picks = without(problem.select(chosen), beyond)
        if beyond.any():
            sources = sources.using(without(all_picks, sources.problem.precisions == 0))
        return cls(catalogue, chosen, lost + left_out, sources, all_picks, layout)

    @property
    def held_out_precisions(self) -> FloatArray:
        """Zero for every other pick."""
        precisions = self.all_picks.precisions * self.sources.gains[self.sources.arrivals.phase]
        return np.asarray(precisions * (self.sources.problem.precisions == 0))


def _in_best_1d(
    catalogue: Catalogue,
    problem: Problem,
    location: LocationSettings,
    settings: CalibrationSettings | None,
) -> Sources:
    """In the minimum 1-D model of a sample of the events, with their picks weighed as here."""
    sampled = np.arange(0, len(problem), -(-len(problem.arrivals) // _CALIBRATION_PICKS))
    sources = Sources.located(problem.select(sampled), catalogue.positions_km[sampled])
    arrivals, precisions = sources.arrivals, sources.problem.precisions
    events, bounds = list(catalogue.located.values()), arrivals.event_bounds(len(sampled))
    sample = []
    for index, (first, end) in zip(sampled, pairwise(bounds), strict=True):
        event = events[index]
        picks = tuple(
            event.picks[arrivals.pick[row]]._replace(uncertainty_s=1 / precisions[row], quality=1.0)
            for row in range(first, end)
            if precisions[row] > 0
        )
        sample.append(replace(event, picks=picks))
    as_weighed = location.model_copy(update={"model_error_s": 0.0})
    times = calibrate(sample, problem.times, settings, location=as_weighed).times
    return Sources.located(replace(problem, times=times), catalogue.positions_km, sources.gains)


def _suspects_searched(sources: Sources, location: LocationSettings) -> Sources:
    """An event that fits badly may have come with a hypocentre in the wrong valley."""
    suspects = np.flatnonzero(sources.event_scales > _SUSPECT_EVENT_SCALE)
    if not len(suspects):
        return sources
    problem, starts_km = sources.problem, sources.fit.positions_km.copy()
    locator = Locator(problem.times, location)
    starts_km[suspects] = locator.search(problem.select(suspects), starts_km[suspects])
    return replace(sources, fit=problem.fit_at(starts_km)).moved(problem.times)
