"""A simulated Earth: a 1-D model with smooth features in it, and the travel times through it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy import ndimage

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.simulation.rays import trace_rays
from kawah.processing.traveltime.model import Model1D

Position = tuple[float, float, float]
"""Km east, north and below sea level, in the network's projection."""

_RAYS_AT_ONCE = 4000
_GRADIENT_STEP_KM = 0.02
_RANDOM_NODES = 64
_NODES_PER_SCALE = 2.5


class Feature(Protocol):
    """Anything smooth that departs from the 1-D model."""

    def departure(self, points_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The fraction added to Vp, and the amount added to Vp/Vs, at points (..., 3)."""


@dataclass(frozen=True)
class Pocket:
    """A Gaussian anomaly. With no `vp_fraction` it changes Vs alone."""

    centre_km: Position
    radius_km: float
    """One standard deviation."""
    vp_vs_change: float
    vp_fraction: float = 0.0

    def departure(self, points_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        offsets = (points_km - self.centre_km) / self.radius_km
        shape = np.exp(-0.5 * np.einsum("...i,...i", offsets, offsets))
        return self.vp_fraction * shape, self.vp_vs_change * shape


@dataclass(frozen=True)
class RandomStructure:
    """Independent random fields of Vp and Vp/Vs: white noise smoothed by a Gaussian."""

    seed: int = 0
    scale_km: float = 2.0
    """The Gaussian's standard deviation. The fields repeat after about 25 of these."""
    vp_rms: float = 0.04
    vp_vs_rms: float = 0.05

    @cached_property
    def _fields(self) -> FloatArray:
        white = np.random.default_rng(self.seed).normal(size=(2, *[_RANDOM_NODES] * 3))
        smooth = ndimage.gaussian_filter(white, _NODES_PER_SCALE, mode="wrap", axes=(1, 2, 3))
        return np.asarray(smooth / smooth.std(axis=(1, 2, 3), keepdims=True))

    def departure(self, points_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        nodes = np.moveaxis(points_km, -1, 0) * (_NODES_PER_SCALE / self.scale_km)
        vp, vp_vs = (
            ndimage.map_coordinates(field, nodes.reshape(3, -1), order=1, mode="grid-wrap")
            for field in self._fields
        )
        shape = points_km.shape[:-1]
        return self.vp_rms * vp.reshape(shape), self.vp_vs_rms * vp_vs.reshape(shape)


@dataclass(frozen=True)
class Earth:
    """The truth of a simulation. It is flat, which suits distances up to about 100 km."""

    model: Model1D
    features: tuple[Feature, ...] = ()

    def with_feature(self, feature: Feature) -> Self:
        """The same Earth with one more feature."""
        return replace(self, features=(*self.features, feature))

    def velocity_km_s(self, points_km: FloatArray, phase: Phase) -> FloatArray:
        """The true velocity at points (..., 3)."""
        background = self.model.velocity_km_s(points_km[..., 2], phase)
        return background / (1 + self._extra_slowness(points_km, phase))

    def travel_times_s(self, sources_km: FloatArray, stations_km: FloatArray) -> FloatArray:
        """First arrivals, indexed by source, station and phase."""
        starts = np.repeat(np.asarray(sources_km, dtype=float), len(stations_km), axis=0)
        ends = np.tile(stations_km, (len(sources_km), 1))
        times_s = np.empty((len(starts), len(Phase)))
        for first in range(0, len(starts), _RAYS_AT_ONCE):
            rays = slice(first, first + _RAYS_AT_ONCE)
            for phase in Phase:
                times_s[rays, phase], paths_km = trace_rays(
                    self.model, phase, starts[rays], ends[rays]
                )
                if self.features:
                    times_s[rays, phase] += self._delay_s(paths_km, phase)
        return times_s.reshape(len(sources_km), len(stations_km), len(Phase))

    def _extra_slowness(self, points_km: FloatArray, phase: Phase) -> FloatArray:
        """As a fraction of the 1-D model's."""
        vp_fraction, vp_vs_change = np.zeros((2, *points_km.shape[:-1]))
        for feature in self.features:
            vp, vp_vs = feature.departure(points_km)
            vp_fraction, vp_vs_change = vp_fraction + vp, vp_vs_change + vp_vs
        factor = 1 / (1 + vp_fraction)
        if phase == Phase.S:
            vp, vs = (self.model.velocity_km_s(points_km[..., 2], each) for each in Phase)
            factor = factor * (1 + vp_vs_change * vs / vp)
        return np.asarray(factor - 1)

    def _delay_s(self, paths_km: FloatArray, phase: Phase) -> FloatArray:
        """What the features add along 1-D rays, less what each ray gains by bending towards speed.

        The ray bends like a taut string under the sideways gradient of slowness.
        """
        steps_km = np.diff(paths_km, axis=1)
        lengths_km = np.linalg.norm(steps_km, axis=-1, keepdims=True)
        middles_km = paths_km[:, :-1] + steps_km / 2
        step_times_s = lengths_km[..., 0] / self.model.velocity_km_s(middles_km[..., 2], phase)
        extra = self._extra_slowness(middles_km, phase)
        nudged = middles_km[:, :, None] + _GRADIENT_STEP_KM * np.eye(3)
        gradient = (self._extra_slowness(nudged, phase) - extra[..., None]) / _GRADIENT_STEP_KM
        along = steps_km / np.maximum(lengths_km, 1e-12)
        gradient -= along * np.sum(gradient * along, axis=-1, keepdims=True)
        slope = _running_sum(gradient * lengths_km)
        slope -= slope.mean(axis=1, keepdims=True)
        bent = self._extra_slowness(middles_km + _running_sum(slope * lengths_km), phase)
        bent += np.sum(slope**2, axis=-1) / 2
        return np.asarray(np.minimum(*(np.sum(e * step_times_s, axis=1) for e in (extra, bent))))


def _running_sum(steps: FloatArray) -> FloatArray:
    """Along each ray, up to the middle of each step."""
    return np.cumsum(steps, axis=1) - steps / 2
