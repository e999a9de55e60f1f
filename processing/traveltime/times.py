"""The one interface to travel times, for 1-D and 3-D models alike."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.network import Network
from kawah.processing.traveltime.ground import Ground
from kawah.processing.traveltime.lookup import Fields, look_up
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.profile import Profile, trace

_REGIONAL_APERTURE_KM = 300.0
_REGIONAL_MODEL_DEPTH_KM = 300.0
_FADE_CELLS = 10.0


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
    fields: Fields | None = None

    @cached_property
    def profile(self) -> Profile:
        """The 1-D model as rays see it: the Earth is round for a regional network or model."""
        spherical = (
            self.network.aperture_km > _REGIONAL_APERTURE_KM
            or self.model.depths_km[-1] > _REGIONAL_MODEL_DEPTH_KM
        )
        return Profile.of(self.model, bool(spherical))

    def evaluate(
        self, sources_km: ArrayLike, stations: ArrayLike, phases: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        """Each row's time in s, and its gradient at the source in s/km."""
        sources = np.ascontiguousarray(sources_km, dtype=np.float64).reshape(-1, 3)
        station = np.ascontiguousarray(stations, dtype=np.int64)
        phase = np.ascontiguousarray(phases, dtype=np.int64)
        if not len(sources) == len(station) == len(phase):
            raise ValueError("each row needs one source, one station and one phase")
        corrections_s = self.corrections_s[station, phase]  # This checks the indices for kernels.
        if self.fields is None:
            times_s, gradients_s_km = self._in_layers(sources, station, phase)
        else:
            times_s, gradients_s_km = self._in_fields(self.fields, sources, station, phase)
        return times_s + corrections_s, gradients_s_km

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
        return replace(self, model=model, name=model.name, fields=None)

    def named(self, stem: str) -> Self:
        """With a digest of the 1-D model and corrections in the name, which any edit changes."""
        model, corrections_s = self.model, np.sort(self.corrections_s[self.corrections_s != 0])
        values = np.r_[model.depths_km, model.vp_km_s, model.vs_km_s, model.layered, corrections_s]
        digest = zlib.crc32(np.rint(1e4 * values).astype("<i8").tobytes())
        return self.with_model(replace(model, name=f"{stem}-{digest:08x}"))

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

    def _in_layers(
        self, sources_km: FloatArray, stations: IntArray, phases: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        found = np.empty(len(sources_km)), np.empty(sources_km.shape)
        profile, stations_km = self.profile, self.network.positions_km
        trace(profile.nodes, profile.spherical, stations_km, sources_km, stations, phases, *found)
        return found

    def _in_fields(
        self, fields: Fields, sources_km: FloatArray, stations: IntArray, phases: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """Beyond the grid, the 1-D time plus the fading 3-D delay of the nearest point inside."""
        edge_km = fields.nearest_inside(sources_km)
        found = times_s, gradients = np.empty(len(sources_km)), np.empty(sources_km.shape)
        look_up(fields, self.network.positions_km, edge_km, stations, phases, *found)
        rows = np.flatnonzero((edge_km != sources_km).any(axis=1) | np.isnan(times_s))
        if not len(rows):
            return found
        here_s, here_gradients = self._in_layers(sources_km[rows], stations[rows], phases[rows])
        edge_s, edge_gradients = self._in_layers(edge_km[rows], stations[rows], phases[rows])
        delays_s = np.nan_to_num(times_s[rows] - edge_s)[:, None]
        along_edge = np.nan_to_num(gradients[rows] - edge_gradients)
        out_km = sources_km[rows] - edge_km[rows]
        beyond_km = np.linalg.norm(out_km, axis=1, keepdims=True) + 1e-12
        fade_km = _FADE_CELLS * fields.spacing_km[0]
        kept = np.exp(-beyond_km / fade_km)
        fading = -delays_s * out_km / (fade_km * beyond_km)
        times_s[rows] = here_s + (kept * delays_s)[:, 0]
        gradients[rows] = here_gradients + kept * np.where(out_km == 0, along_edge, fading)
        return found


def layered_times(model: Model1D, network: Network, ground: Ground | None = None) -> TravelTimes:
    """Times in a 1-D model. The ground is by default a surface through the stations."""
    ground = ground or Ground.through(network)
    return TravelTimes(network, model, model.name, ground, np.zeros((len(network), 2)))
