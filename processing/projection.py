"""The local Cartesian frame: km east, km north, and km below sea level."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from kawah.processing.arrays import FloatArray

_ELLIPSOID = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Projection:
    """Azimuthal equidistant about a centre: true distance and azimuth from that point."""

    latitude: float
    longitude: float

    @classmethod
    def centred_on(cls, latitudes: ArrayLike, longitudes: ArrayLike) -> Self:
        """Centred on the median point, which a stray point or the 180th meridian cannot upset."""
        east = np.asarray(longitudes, dtype=float)
        mean = np.angle(np.exp(1j * np.radians(east)).sum(), deg=True)
        centre = mean + np.median((east - mean + 180) % 360 - 180)
        latitude = np.median(np.asarray(latitudes, dtype=float))
        return cls(round(float(latitude), 6), round(float((centre + 180) % 360 - 180), 6))

    def to_local(
        self, latitude: ArrayLike, longitude: ArrayLike, depth_km: ArrayLike
    ) -> FloatArray:
        """Positions in km, with (east, north, depth) on the last axis."""
        north, east, down = np.broadcast_arrays(latitude, longitude, depth_km)
        azimuth_deg, _, distance_m = _ELLIPSOID.inv(*self._centre(north.shape), east, north)
        azimuth, distance_km = np.radians(azimuth_deg), np.asarray(distance_m) / 1000
        return np.stack(
            [distance_km * np.sin(azimuth), distance_km * np.cos(azimuth), down], axis=-1
        )

    def to_geographic(self, positions_km: ArrayLike) -> FloatArray:
        """The inverse of `to_local`, with (latitude, longitude, depth_km) on the last axis."""
        east, north, down = np.moveaxis(np.asarray(positions_km, dtype=float), -1, 0)
        longitude, latitude, _ = _ELLIPSOID.fwd(
            *self._centre(np.shape(east)),
            np.degrees(np.arctan2(east, north)),
            np.hypot(east, north) * 1000,
        )
        return np.stack([latitude, longitude, down], axis=-1)

    def _centre(self, shape: tuple[int, ...]) -> tuple[FloatArray, FloatArray]:
        return np.full(shape, self.longitude), np.full(shape, self.latitude)
