"""Local earthquake tomography, from a catalogue to a tested and interpreted 3-D model."""

import logging
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kawah.processing.catalogue import Event, Phase
from kawah.processing.location.settings import LocationSettings
from kawah.processing.relocation.settings import CalibrationSettings
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.tomography.damping import Damping
from kawah.processing.tomography.interpretation import interpret
from kawah.processing.tomography.layout import Layout
from kawah.processing.tomography.linear import Delays, invert
from kawah.processing.tomography.resolution import Resolution, assess_resolution
from kawah.processing.tomography.result import Comparison, Tomography
from kawah.processing.tomography.settings import TomographySettings
from kawah.processing.tomography.sources import Sources
from kawah.processing.tomography.start import Catalogue, Start
from kawah.processing.tomography.tuning import choose_damping
from kawah.processing.traveltime.model3d import Model3D, gridded_times
from kawah.processing.traveltime.times import TravelTimes

_log = logging.getLogger(__name__)

_AZIMUTHS_DEG = (0.0, 22.0, 45.0, 67.0)
_GREATEST_ANOMALY = 0.5
_LEAST_VP_VS = 1.35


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
    state = _State(
        layout,
        Model3D.without_anomalies(start.sources.problem.times.model, layout.grid),
        start.sources,
        Damping.usual(layout.node_spacing_km[0]),
    )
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


@dataclass(frozen=True, eq=False)
class _State:
    """A model, the events located in it, and the damping that made it."""

    layout: Layout
    model: Model3D
    sources: Sources
    damping: Damping

    def delays(self) -> Delays:
        return Delays.of(self.sources, self.model, self.layout)

    def advance(self, azimuths_deg: tuple[float, ...], tasks: Tasks, *, tune: bool = False) -> Self:
        """Trace the rays, solve, and locate in the new model."""
        delays, times, picked = self.delays(), self.sources.problem.times, self.sources.picked
        damping = choose_damping(delays, self.damping, tasks) if tune else self.damping
        image = invert(delays, damping, azimuths_deg, tasks)
        model = _physical(replace(self.model, profile=image.profile, anomalies=image.anomalies))
        name = f"tomography-{zlib.crc32(np.round(model.departures, 4).tobytes()):08x}"
        times = times.with_corrections(np.where(picked, image.corrections_s, times.corrections_s))
        sources = self.sources.moved(gridded_times(model, times, name, tasks, picked))
        return replace(self, model=model, sources=sources, damping=damping)


def _physical(model: Model3D) -> Model3D:
    """With its anomalies cut back where bad picks would make a rock that cannot exist."""
    vp, vs = np.clip(model.anomalies, -_GREATEST_ANOMALY, _GREATEST_ANOMALY)
    ratio = model.background_km_s(Phase.P) / model.background_km_s(Phase.S)
    return replace(
        model, anomalies=np.stack([vp, np.minimum(vs, vp + np.log(ratio / _LEAST_VP_VS))])
    )
