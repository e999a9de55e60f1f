"""Whole catalogues before and after a joint inversion."""

from collections.abc import Sequence

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.arrivals import Arrivals, hypocentres_km
from kawah.processing.catalogue import Event
from kawah.processing.location.geiger import Problem, refine
from kawah.processing.location.locator import locatable, locate_events
from kawah.processing.location.origins import with_fit
from kawah.processing.location.settings import LocationSettings
from kawah.processing.tasks import Tasks
from kawah.processing.traveltime.times import TravelTimes


def settled(
    events: Sequence[Event], times: TravelTimes, settings: LocationSettings, tasks: Tasks
) -> dict[int, Event]:
    """By index, the events that can be located, each at its best fit in these times.

    A hypocentre that came from another model is only a start, so that fits can be compared.
    """
    picked = np.flatnonzero([bool(event.picks) for event in events])
    arrivals = Arrivals.of([events[index] for index in picked.tolist()], times.network)
    usable = picked[locatable(arrivals, len(picked))].tolist()
    placed = [index for index in usable if events[index].origin]
    loose = [index for index in usable if not events[index].origin]
    found = locate_events([events[index] for index in loose], times, settings, tasks)
    if placed:
        own = [events[index] for index in placed]
        problem, starts_km = problem_of(own, times, settings)
        found += with_fit(own, problem, refine(problem, starts_km), "geiger")
    return dict(sorted(zip(loose + placed, found, strict=True)))


def problem_of(
    events: Sequence[Event], times: TravelTimes, settings: LocationSettings
) -> tuple[Problem, FloatArray]:
    """Located events as arrays, and their positions."""
    problem = Problem.of(Arrivals.of(events, times.network), len(events), times, settings)
    return problem, hypocentres_km(events, times.network.projection)
