"""What a network, real or planned, would resolve with earthquakes at given places."""

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Phase
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.tomography.coverage import Rays
from kawah.processing.tomography.damping import Damping
from kawah.processing.tomography.layout import Layout
from kawah.processing.tomography.linear import Delays
from kawah.processing.tomography.resolution import Resolution, assess_resolution
from kawah.processing.tomography.selection import thinned
from kawah.processing.tomography.settings import TomographySettings
from kawah.processing.traveltime.model3d import Model3D
from kawah.processing.traveltime.times import TravelTimes


def checkerboard_test(
    sources_km: FloatArray,
    times: TravelTimes,
    noise_s: tuple[float, float] = (0.02, 0.04),
    settings: TomographySettings | None = None,
    tasks: Tasks = IN_PROCESS,
) -> Resolution:
    """Every station picks each source's P and S, with errors of these standard deviations."""
    settings, times = settings or TomographySettings(), times.with_model(times.model)
    picks = np.full(len(sources_km), len(times.network) * len(Phase))
    sources_km = sources_km[thinned(sources_km, picks, settings.max_picks)]
    event, station, phase = np.indices((len(sources_km), len(times.network), 2)).reshape(3, -1)
    times_s, gradients_s_km = times.evaluate(sources_km[event], station, phase)
    errors_s = np.array(noise_s)[phase]
    pick = len(Phase) * station + phase
    arrivals = Arrivals(event, pick, station, phase, times_s, errors_s, np.ones(len(event)))
    layout = Layout.for_rays(arrivals, sources_km, times, settings)
    model = Model3D.without_anomalies(times.model, layout.grid)
    delays = Delays(
        layout,
        arrivals,
        Rays.through(model, times, arrivals, sources_km),
        gradients_s_km,
        values_s=np.zeros(len(event)),
        weights=1 / errors_s,
        term_spreads_s=np.tile(noise_s, (len(times.network), 1)),
    )
    damping = Damping.usual(layout.node_spacing_km[0])
    return assess_resolution(delays, damping, times.ground, tasks, halves=False)
