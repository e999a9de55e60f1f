"""Local earthquake tomography, from a catalogue to a tested and interpreted 3-D model."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from kawah.processing.catalogue import Event
from kawah.processing.location.settings import LocationSettings
from kawah.processing.relocation.settings import CalibrationSettings
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.tomography.interpretation import interpret
from kawah.processing.tomography.resolution import Resolution, assess_resolution
from kawah.processing.tomography.result import Comparison, Tomography
from kawah.processing.tomography.rounds import State
from kawah.processing.tomography.settings import TomographySettings
from kawah.processing.tomography.start import Catalogue, Start
from kawah.processing.traveltime.times import TravelTimes

_log = logging.getLogger(__name__)

_AZIMUTHS_DEG = (0.0, 22.0, 45.0, 67.0)


def tomography(
    events: Sequence[Event],
    times: TravelTimes,
    settings: TomographySettings | None = None,
    tasks: Tasks = IN_PROCESS,
    location: LocationSettings | None = None,
    calibration: CalibrationSettings | None = None,
) -> Tomography:
    """Starting from the 1-D model of these times. Events with no origin are located first."""
    settings, location = settings or TomographySettings(), location or LocationSettings()
    start = Start.of(Catalogue.of(events, times, location, tasks), settings, location, calibration)
    layout = start.layout
    state = State.layered(start.departing, layout)
    # Each iteration solves for the whole model, so all but the last need only bring the rays and
    # events near their places: one lattice will do. The first makes the residuals fit to tune by.
    for iteration in range(settings.iterations - 1):
        azimuth_deg = _AZIMUTHS_DEG[iteration % len(_AZIMUTHS_DEG)]
        state = state.advance((azimuth_deg,), tasks, tune=iteration == 1)
    held_out = Comparison.of(start.sources, state.sources, start.held_out_precisions)
    if not held_out.favours_3d:
        _log.warning("The 3-D model predicts held-out picks no better than the best 1-D model.")
    state = replace(state, sources=state.sources.using(start.all_picks))
    state = state.advance(_AZIMUTHS_DEG, tasks)

    imaged, resolution = state.sources, Resolution.untested(layout)
    if settings.resolution_tests:
        resolution = assess_resolution(state.delays(), state.damping, times.ground, tasks)
    anomalies = interpret(
        state.model,
        resolution.resolved,
        times.network.projection,
        settings.interpretation,
        least_volume_km3=(layout.checker_km / 2) ** 3,
    )
    return Tomography(
        events=start.catalogue.relocated(imaged, start.chosen),
        model=state.model,
        times=imaged.problem.times,
        damping=state.damping,
        resolution=resolution,
        anomalies=anomalies,
        fit=Comparison.of(start.sources.using(start.all_picks), imaged, imaged.problem.precisions),
        held_out=held_out,
        events_used=len(start.chosen),
        events_left_out=start.left_out,
    )
