"""One round of the inversion: trace the rays, solve, and locate in the new model."""

import zlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kawah.processing.catalogue import Phase
from kawah.processing.tasks import Tasks
from kawah.processing.tomography.damping import Damping
from kawah.processing.tomography.layout import Layout
from kawah.processing.tomography.linear import Delays, invert
from kawah.processing.tomography.sources import Sources
from kawah.processing.tomography.tuning import choose_damping
from kawah.processing.traveltime.model3d import Model3D, gridded_times

_GREATEST_ANOMALY = 0.5
_LEAST_VP_VS = 1.35


@dataclass(frozen=True, eq=False)
class State:
    """A model, the events located in it, and the damping that made it."""

    layout: Layout
    model: Model3D
    sources: Sources
    damping: Damping

    @classmethod
    def layered(cls, sources: Sources, layout: Layout) -> Self:
        """Before the first round, with the events in a 1-D model."""
        model = Model3D.without_anomalies(sources.problem.times.model, layout.grid)
        return cls(layout, model, sources, Damping.usual(layout.node_spacing_km[0]))

    def delays(self) -> Delays:
        """Along the rays through this model."""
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
