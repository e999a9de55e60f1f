"""The one interface to travel times, for 1-D and 3-D models alike."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.network import Network
from kawah.processing.traveltime.ground import Ground
from kawah.processing.traveltime.lookup import NO_FIELDS, Fields, Lookup, travel_time
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.profile import Profile

_REGIONAL_APERTURE_KM = 300.0
_REGIONAL_MODEL_DEPTH_KM = 300.0


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """First P and S times from any source to a network's stations."""

    network: Network
    model: Model1D
    """Where there are fields, the model that holds outside them."""
    name: str
    ground: Ground
    corrections_s: FloatArray
    """By station and phase. They are included in every time."""
    fields: Fields = NO_FIELDS

    @cached_property
    def profile(self) -> Profile:
        """The 1-D model as rays see it: the Earth is round for a regional network or model."""
        spherical = (
            self.network.aperture_km > _REGIONAL_APERTURE_KM
            or self.model.depths_km[-1] > _REGIONAL_MODEL_DEPTH_KM
        )
        return Profile.of(self.model, bool(spherical))

    @cached_property
    def lookup(self) -> Lookup:
        """The first argument of `lookup.travel_time`, for use inside kernels."""
        return Lookup(
            np.ascontiguousarray(self.network.positions_km),
            self.corrections_s,
            self.profile.nodes,
            self.profile.spherical,
            self.fields,
        )

    def evaluate(
        self, sources_km: ArrayLike, stations: ArrayLike, phases: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        """Each row's time in s, and its gradient at the source in s/km."""
        sources = np.ascontiguousarray(sources_km, dtype=np.float64).reshape(-1, 3)
        station = np.ascontiguousarray(stations, dtype=np.int64)
        phase = np.ascontiguousarray(phases, dtype=np.int64)
        if not len(sources) == len(station) == len(phase):
            raise ValueError("each row needs one source, one station and one phase")
        times_s, gradients_s_km = np.empty(len(sources)), np.empty(sources.shape)
        _evaluate(self.lookup, sources, station, phase, times_s, gradients_s_km)
        return times_s, gradients_s_km

    def to_all_stations(self, sources_km: ArrayLike) -> FloatArray:
        """Times by source, station and phase."""
        sources = np.reshape(sources_km, (-1, 3))
        times_s = np.empty((len(sources), len(self.network), 2))
        for station, phase in np.ndindex(len(self.network), 2):
            rows = np.full(len(sources), station), np.full(len(sources), phase)
            times_s[:, station, phase] = self.evaluate(sources, *rows)[0]
        return times_s

    def with_corrections(self, corrections_s: ArrayLike) -> Self:
        """With these station corrections in place of the present ones."""
        corrections = np.array(corrections_s, dtype=np.float64, order="C")
        return replace(self, corrections_s=corrections.reshape(len(self.network), 2))

    def with_model(self, model: Model1D) -> Self:
        """In another 1-D model, with the same ground and corrections, and no fields."""
        return replace(self, model=model, name=model.name, fields=NO_FIELDS)

    def with_fields(self, fields: Fields, name: str) -> Self:
        """Read from 3-D fields, and falling back smoothly to the 1-D model outside them."""
        shape = fields.slowness_s_km.shape
        if shape[:2] != (len(self.network), 2) or min(shape[2:]) < 2:
            raise ValueError(f"fields of shape {shape} do not suit {len(self.network)} stations")
        uniform = Fields(
            np.array(fields.corner_km, dtype=np.float64),
            np.array(fields.spacing_km, dtype=np.float64),
            np.ascontiguousarray(fields.slowness_s_km, dtype=np.float32),
        )
        return replace(self, fields=uniform, name=name)


def layered_times(model: Model1D, network: Network, ground: Ground | None = None) -> TravelTimes:
    """Times in a 1-D model. The ground is by default a surface through the stations."""
    ground = ground or Ground.through(network)
    return TravelTimes(network, model, model.name, ground, np.zeros((len(network), 2)))


@kernel
def _evaluate(
    lookup: Lookup,
    sources_km: FloatArray,
    stations: IntArray,
    phases: IntArray,
    times_s: FloatArray,
    gradients_s_km: FloatArray,
) -> None:
    for row in range(len(stations)):
        if not (0 <= stations[row] < len(lookup.stations_km) and 0 <= phases[row] < 2):
            raise IndexError("no such station or phase")
        east_km, north_km, depth_km = sources_km[row, 0], sources_km[row, 1], sources_km[row, 2]
        times_s[row], gradients_s_km[row, 0], gradients_s_km[row, 1], gradients_s_km[row, 2] = (
            travel_time(lookup, stations[row], phases[row], east_km, north_km, depth_km)
        )
