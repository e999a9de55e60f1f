"""Joint hypocentre determination (JHD), and Hurukawa and Imoto's modified form (MJHD)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Event
from kawah.processing.location.locator import Locator
from kawah.processing.location.misfit import Loss
from kawah.processing.location.origins import with_fit
from kawah.processing.location.quality import fit_change
from kawah.processing.location.settings import LocationSettings
from kawah.processing.relocation.catalogues import problem_of, settled
from kawah.processing.relocation.inversion import JointInversion, require_enough, zero_mean
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.traveltime.times import TravelTimes

_STEPS = 8


@dataclass(frozen=True, eq=False)
class JointRelocation:
    """Events relocated together with station corrections, in a fixed model."""

    events: list[Event]
    """All that were given. Those with too few picks are as they were."""
    times: TravelTimes
    start: list[Event]
    """The relocated events, each located alone in the times that were given."""
    method: str
    centre_km: FloatArray
    """Of the cluster: MJHD's distances and azimuths are measured from here."""

    @property
    def corrections_s(self) -> FloatArray:
        """By station and phase, to be added to computed times."""
        return self.times.corrections_s

    def summary(self) -> dict[str, object]:
        """The figures for `summary.json`."""
        latitude, longitude, _ = self.times.network.projection.to_geographic(
            self.centre_km
        ).tolist()
        moved = [e for e in self.events if e.origin and e.origin.method == self.method]
        return {
            "method": self.method,
            "model": self.times.name,
            "relocated": len(self.start),
            "centre": {"latitude": latitude, "longitude": longitude},
            **fit_change(self.start, moved),
        }


def relocate_jointly(
    events: Sequence[Event],
    times: TravelTimes,
    settings: LocationSettings | None = None,
    constrained: bool = False,
    tasks: Tasks = IN_PROCESS,
) -> JointRelocation:
    """By JHD, or by MJHD if constrained."""
    method, settings = "mjhd" if constrained else "jhd", settings or LocationSettings()
    tasks.report("Relocating jointly", 0, 3)
    by_index = settled(events, times, settings, tasks)
    start = list(by_index.values())
    require_enough(start, method.upper())
    problem, positions_km = problem_of(start, times, settings)
    centre_km = np.median(positions_km, axis=0)
    offsets_km = times.network.positions_km - centre_km
    inversion = JointInversion(
        problem, _no_trends(offsets_km) if constrained else zero_mean(problem)
    )
    state = inversion.improve(inversion.begin(positions_km), Loss.convex, _STEPS)
    tasks.report("Relocating jointly", 1, 3)
    state = inversion.improve(state, problem.rejecting, _STEPS)
    tasks.report("Relocating jointly", 2, 3)
    corrected = state.problem.times
    final = replace(state.problem, times=replace(corrected, name=corrected.named(method).name))
    fit = Locator(final.times, settings).fit(final, state.fit.positions_km)
    moved = dict(zip(by_index, with_fit(start, final, fit, method), strict=True))
    tasks.report("Relocating jointly", 3, 3)
    relocated = [moved.get(index, event) for index, event in enumerate(events)]
    return JointRelocation(relocated, final.times, start, method, centre_km)


def _no_trends(offsets_km: FloatArray) -> FloatArray:
    """ΣS = ΣS·D = ΣS·cos θ = ΣS·sin θ = 0 for each phase, with D and θ seen from the cluster.

    Corrections then cannot mimic a shift of the whole cluster in time, depth or epicentre.
    """
    distances_km = np.hypot(offsets_km[:, 0], offsets_km[:, 1])
    azimuths = np.arctan2(offsets_km[:, 0], offsets_km[:, 1])
    terms = np.array([np.ones_like(azimuths), distances_km, np.cos(azimuths), np.sin(azimuths)])
    return np.concatenate([terms[:, :, None] * phase for phase in np.eye(2)])
