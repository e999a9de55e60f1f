"""A simulated experiment for a real or planned network: its events, picks and records."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Event
from kawah.processing.network import Network
from kawah.processing.simulation.catalogue import Cloud, PickNoise, Source, simulate_events
from kawah.processing.simulation.earth import Earth, Pocket, Position, RandomStructure
from kawah.processing.simulation.waveforms import Recording
from kawah.processing.times import DAY_S
from kawah.processing.traveltime.ground import Ground
from kawah.processing.traveltime.model import Model1D

SPLIT_S = 946_684_800.0
"""The start of 2000: the second epoch of every experiment begins here."""
_EPOCH_S = 30 * DAY_S
_SIZE_APERTURES = 0.08
_RECORDED_EVENT_EVERY_S = 30.0


def cloud_under(
    top_km: Position, aperture_km: float, depth_km: float | None, spread_km: float | None
) -> Cloud:
    """Sources under a point on the ground. What is not given suits the network's width."""
    east_km, north_km, ground_km = top_km
    spread_km = spread_km or 0.14 * aperture_km
    depth_km = ground_km + 0.22 * aperture_km if depth_km is None else depth_km
    return Cloud((east_km, north_km, depth_km), (spread_km, spread_km, 0.6 * spread_km))


@dataclass(frozen=True, eq=False)
class Experiment:
    """Two epochs in a randomly uneven Earth. In the second, Vp/Vs may have changed."""

    network: Network
    model: Model1D
    ground: Ground
    positions_km: FloatArray
    """Of the sources: the first half are the first epoch's."""
    noise: PickNoise
    vp_vs_change: float = 0.0
    seed: int = 0

    @cached_property
    def sources_km(self) -> FloatArray:
        """The positions, with any that are in the air reflected under the ground."""
        sources_km = self.positions_km.copy()
        ground_km = self.ground.depth_km(sources_km)
        sources_km[:, 2] = ground_km + np.abs(sources_km[:, 2] - ground_km)
        return sources_km

    @cached_property
    def pocket(self) -> Pocket:
        """A third of the way from the middle of the sources up to the ground."""
        middle_km = np.median(self.sources_km, axis=0)
        middle_km[2] -= (middle_km[2] - self.ground.depth_km(middle_km)) / 3
        return Pocket(_position(middle_km), self._size_km, self.vp_vs_change)

    def epochs(self) -> list[list[Event]]:
        """The picked events of each epoch, with their true origins."""
        random, epochs = np.random.default_rng(self.seed), []
        for number, places_km in enumerate(np.array_split(self.sources_km, 2)):
            times_s = SPLIT_S + _EPOCH_S * (number - 1 + np.sort(random.random(len(places_km))))
            sources = list(map(Source, times_s.tolist(), map(_position, places_km)))
            earth = self._earths[number]
            epochs.append(simulate_events(earth, self.network, sources, self.noise, random))
        return epochs

    def recording(self, length_s: float) -> Recording:
        """Continuous records of the second epoch, with an event twice a minute."""
        times_s = SPLIT_S + np.arange(_RECORDED_EVENT_EVERY_S, length_s, _RECORDED_EVENT_EVERY_S)
        places_km = np.resize(self.sources_km[::-1], (len(times_s), 3))
        sources = list(map(Source, times_s.tolist(), map(_position, places_km)))
        return Recording(self._earths[1], self.network, sources, seed=self.seed)

    @property
    def _size_km(self) -> float:
        return _SIZE_APERTURES * self.network.aperture_km

    @cached_property
    def _earths(self) -> tuple[Earth, Earth]:
        static = Earth(self.model, (RandomStructure(self.seed, self._size_km),))
        return static, static.with_feature(self.pocket) if self.vp_vs_change else static


def _position(point_km: FloatArray) -> Position:
    east, north, depth = point_km.tolist()
    return east, north, depth
