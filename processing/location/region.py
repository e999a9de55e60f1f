"""Where each event may lie: under the ground, and no further off than its picks allow."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Phase
from kawah.processing.location.misfit import event_medians
from kawah.processing.location.settings import LocationSettings
from kawah.processing.traveltime.ground import Ground
from kawah.processing.traveltime.times import TravelTimes

_LEAST_RADIUS_KM, _LEAST_DEPTH_KM = 150.0, 50.0
GREATEST_RADIUS_KM, GREATEST_DEPTH_KM = 3000.0, 750.0
_KM_PER_S_MINUS_P = 13.0
"""More than any rock gives."""
_APPROACH = 0.8
"""Of the way to the ground in one step. On it, level rays would not show the way back down."""
_SLOPE_STEP_KM = 0.01
_TOUCHING_KM = 0.005


@dataclass(frozen=True, eq=False)
class Region:
    """For each event, an upright cylinder about the network's centre, whose lid is the ground."""

    ground: Ground
    radius_km: FloatArray
    floor_km: FloatArray

    @classmethod
    def around(
        cls, arrivals: Arrivals, event_count: int, times: TravelTimes, settings: LocationSettings
    ) -> Self:
        """Wide enough that no distant event is dragged into the network."""
        aperture_km = times.network.aperture_km
        reach_km = _KM_PER_S_MINUS_P * _s_minus_p_s(arrivals, event_count)
        radius_km = np.fmax(reach_km + aperture_km, max(_LEAST_RADIUS_KM, 2 * aperture_km))
        floor_km = np.fmax(reach_km, max(_LEAST_DEPTH_KM, 1.5 * aperture_km))
        if settings.max_distance_km is not None:
            radius_km[:] = settings.max_distance_km
        if settings.max_depth_km is not None:
            floor_km[:] = settings.max_depth_km
        return cls(
            times.ground,
            np.minimum(radius_km, GREATEST_RADIUS_KM),
            np.minimum(floor_km, GREATEST_DEPTH_KM),
        )

    def select(self, events: IntArray) -> Self:
        """The regions of these events."""
        return type(self)(self.ground, self.radius_km[events], self.floor_km[events])

    def confine(self, positions_km: FloatArray) -> FloatArray:
        """The positions, with any that are outside moved to the edge."""
        confined_km = positions_km.copy()
        out_km = np.hypot(positions_km[:, 0], positions_km[:, 1])
        confined_km[:, :2] *= (self.radius_km / np.maximum(out_km, self.radius_km))[:, None]
        depths_km = np.minimum(positions_km[:, 2], self.floor_km)
        confined_km[:, 2] = np.maximum(depths_km, self.ground.depth_km(confined_km))
        return confined_km

    def touches(self, positions_km: FloatArray) -> BoolArray:
        """Whether each position is on the edge."""
        out_km = np.hypot(positions_km[:, 0], positions_km[:, 1])
        return np.asarray(
            (out_km > 0.999 * self.radius_km)
            | (positions_km[:, 2] > self.floor_km - _TOUCHING_KM)
            | (positions_km[:, 2] < self.ground.depth_km(positions_km) + _TOUCHING_KM)
        )

    def walls(self, positions_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The ground, floor and side as planes: a step may have normal·step ≤ room for each."""
        nearby_km = positions_km[:, None] + _SLOPE_STEP_KM * np.eye(3)
        surface_km = self.ground.depth_km(nearby_km)
        out_km = np.hypot(positions_km[:, 0], positions_km[:, 1])
        normals = np.zeros((len(positions_km), 3, 3))
        normals[:, 0, :2] = (surface_km[:, :2] - surface_km[:, 2:]) / _SLOPE_STEP_KM
        normals[:, :2, 2] = -1.0, 1.0
        normals[:, 2, :2] = positions_km[:, :2] / np.maximum(out_km, 1e-9)[:, None]
        room_km = [
            _APPROACH * (positions_km[:, 2] - surface_km[:, 2]),
            self.floor_km - positions_km[:, 2],
            self.radius_km - out_km,
        ]
        return normals, np.column_stack(room_km)


def _s_minus_p_s(arrivals: Arrivals, event_count: int) -> FloatArray:
    """Each event's median over its stations; NaN where none has both phases."""
    p_rows, s_rows = phase_pairs(arrivals)
    lags_s = arrivals.time_s[s_rows] - arrivals.time_s[p_rows]
    return event_medians(lags_s, arrivals.event[p_rows], event_count)


def phase_pairs(arrivals: Arrivals) -> tuple[IntArray, IntArray]:
    """The rows of the P and of the S, wherever a station has a usable pick of each for an event."""
    keys = arrivals.event * (arrivals.station.max(initial=0) + 1) + arrivals.station
    p_rows, s_rows = (
        np.flatnonzero((arrivals.phase == phase) & (arrivals.quality > 0)) for phase in Phase
    )
    _, in_p, in_s = np.intersect1d(keys[p_rows], keys[s_rows], return_indices=True)
    return p_rows[in_p], s_rows[in_s]
