"""Stations, and the network that places them in one local frame."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import pdist

from kawah.processing.arrays import FloatArray
from kawah.processing.errors import InputError
from kawah.processing.projection import Projection


@dataclass(frozen=True, slots=True)
class Station:
    """One station at one place. A station that was moved is listed once for each place."""

    code: str
    latitude: float
    longitude: float
    elevation_m: float
    """Of the sensor, so with any borehole's depth taken off."""
    network: str = ""
    start_s: float = -math.inf
    end_s: float = math.inf

    @property
    def name(self) -> str:
        """`NET.STA`, or the bare code where the network is unknown."""
        return f"{self.network}.{self.code}" if self.network else self.code


class Network:
    """Stations in a fixed order. Arrays name a station by its index in that order."""

    def __init__(self, stations: Iterable[Station]) -> None:
        self.stations = tuple(stations)
        if not self.stations:
            raise InputError("there are no stations to work with")
        latitudes = [station.latitude for station in self.stations]
        longitudes = [station.longitude for station in self.stations]
        depths_km = [-station.elevation_m / 1000 for station in self.stations]
        self.projection = Projection.centred_on(latitudes, longitudes)
        self.positions_km: FloatArray = self.projection.to_local(latitudes, longitudes, depths_km)
        self._indices_by_code: dict[str, list[int]] = {}
        for index, station in enumerate(self.stations):
            self._indices_by_code.setdefault(station.code.upper(), []).append(index)

    def __len__(self) -> int:
        return len(self.stations)

    @cached_property
    def aperture_km(self) -> float:
        """The greatest horizontal distance between two stations."""
        return float(np.max(pdist(self.positions_km[:, :2]), initial=0.0))

    def index_of(self, network: str, code: str, time_s: float) -> int | None:
        """The station that had this code at this time, if any.

        Letter case is ignored, and an empty network code on either side matches any.
        """
        for index in self._indices_by_code.get(code.upper(), ()):
            station = self.stations[index]
            if station.start_s <= time_s < station.end_s and (
                not network or not station.network or network.upper() == station.network.upper()
            ):
                return index
        return None
