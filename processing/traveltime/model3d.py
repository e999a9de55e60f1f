"""3-D velocity models, and travel times through them."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, Float32Array, FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.traveltime.eikonal import mean_slowness_s_km
from kawah.processing.traveltime.grid import Grid
from kawah.processing.traveltime.lookup import Fields
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import TravelTimes

_SAMPLES_IN_A_CELL = 16


@dataclass(frozen=True, eq=False)
class Model3D:
    """A 1-D model, and departures from it at the nodes of a grid, trilinear between them."""

    reference: Model1D
    grid: Grid
    profile: FloatArray
    """ln(background / reference), by phase and depth: what all places at a depth share."""
    anomalies: FloatArray
    """ln(velocity / background), by phase, east, north and depth."""

    @classmethod
    def without_anomalies(cls, reference: Model1D, grid: Grid) -> Self:
        """The 1-D model itself."""
        anomalies = np.zeros((len(Phase), *grid.shape))
        return cls(reference, grid, anomalies[:, 0, 0].copy(), anomalies)

    @property
    def departures(self) -> FloatArray:
        """ln(velocity / reference), by phase, east, north and depth."""
        return self.anomalies + self.profile[:, None, None]

    def background_km_s(self, phase: Phase) -> FloatArray:
        """At each depth of the grid, the velocity against which anomalies are measured."""
        return np.asarray(self._reference_km_s(phase) * np.exp(self.profile[phase]))

    def velocity_km_s(self, phase: Phase) -> FloatArray:
        """At every node."""
        return np.asarray(self.background_km_s(phase) * np.exp(self.anomalies[phase]))

    def _reference_km_s(self, phase: Phase) -> FloatArray:
        """An interface between two depths is shared between them, so as to delay as it should."""
        depths_km = self.grid.axis_km(2)
        if not self.reference.layered:
            return self.reference.velocity_km_s(depths_km, phase)
        shares = (np.arange(_SAMPLES_IN_A_CELL) + 0.5) / _SAMPLES_IN_A_CELL - 0.5
        samples_km = depths_km[:, None] + self.grid.spacing_km[2] * shares
        return np.asarray(1 / np.mean(1 / self.reference.velocity_km_s(samples_km, phase), axis=1))


def gridded_times(
    model: Model3D,
    times: TravelTimes,
    name: str,
    tasks: Tasks = IN_PROCESS,
    wanted: BoolArray | None = None,
) -> TravelTimes:
    """Times through the model, with the network, ground and corrections of `times`.

    Stations outside the grid keep their 1-D times, as do any not `wanted` (by station and phase).
    """
    grid, stations_km = model.grid, times.network.positions_km
    inside = np.repeat(grid.holds(stations_km)[:, None], len(Phase), axis=1)
    solved = inside if wanted is None else inside & wanted
    fields = np.full((*solved.shape, *grid.shape), np.nan, dtype=np.float32)
    for phase in Phase:
        stations = np.flatnonzero(solved[:, phase])
        solve = partial(mean_slowness_s_km, grid, 1 / model.velocity_km_s(phase))
        results: list[Float32Array] = tasks.map(
            "Travel-time fields", solve, list(stations_km[stations])
        )
        for station, field in zip(stations, results, strict=True):
            fields[station, phase] = field
    layered = times.with_model(model.reference)
    return layered.with_fields(Fields(grid.corner_km, grid.spacing_km, fields), name)


def poisson_ratio(vp_vs: FloatArray) -> FloatArray:
    """Poisson's ratio of an isotropic solid: (r² − 2) / (2r² − 2), where r = Vp/Vs."""
    squared = vp_vs**2
    return (squared - 2) / (2 * squared - 2)
