"""Simulated sources, and the catalogue of noisy picks that a network would make of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Classification, Event, Magnitude, Origin, Phase, Pick
from kawah.processing.network import Network
from kawah.processing.simulation.earth import Earth, Position
from kawah.processing.times import to_datetime

_BLUNDER_RANGE_S = (0.2, 1.0)


@dataclass(frozen=True, slots=True)
class Source:
    """The truth about one event."""

    time_s: float
    position_km: Position
    label: str = "VA"
    """`VA`, `VB`, `LF`, `TL`, `TJ` or `explosion`."""
    magnitude: float = 1.0

    @property
    def id(self) -> str:
        """Says that it is simulated, and when."""
        return f"simulated-{to_datetime(self.time_s):%Y%m%dT%H%M%S%f}"[:-3]


@dataclass(frozen=True)
class Cloud:
    """A Gaussian cloud of hypocentres."""

    centre_km: Position
    spread_km: Position
    """One standard deviation along each axis."""
    top_km: float = -np.inf
    """Hypocentres above this depth are reflected under it."""
    label: str = "VA"

    def sources(
        self, count: int, start_s: float, end_s: float, random: np.random.Generator
    ) -> list[Source]:
        """Sources at random times, in order, with Gutenberg-Richter magnitudes (b = 1)."""
        positions_km = random.normal(self.centre_km, self.spread_km, (count, 3))
        positions_km[:, 2] = np.maximum(positions_km[:, 2], 2 * self.top_km - positions_km[:, 2])
        times_s = np.sort(random.uniform(start_s, end_s, count)).tolist()
        magnitudes = np.minimum(0.6 + random.exponential(1 / np.log(10), count), 2.5).round(2)
        return [
            Source(time_s, (east, north, depth), self.label, magnitude)
            for time_s, (east, north, depth), magnitude in zip(
                times_s, positions_km.tolist(), magnitudes.tolist(), strict=True
            )
        ]


@dataclass(frozen=True)
class PickNoise:
    """How well the simulated picker works."""

    p_s: float = 0.02
    s_s: float = 0.04
    blunder_share: float = 0.02
    """Blunders are off by 0.2 to 1 s, either way."""
    missing_share: float = 0.1

    def disturb(self, times_s: FloatArray, random: np.random.Generator) -> FloatArray:
        """Times (..., phase) as picked, with NaN where a pick is missing."""
        shape = times_s.shape
        blunders_s = random.uniform(*_BLUNDER_RANGE_S, shape) * random.choice([-1, 1], shape)
        picked_s = times_s + random.normal(0, (self.p_s, self.s_s), shape)
        picked_s += blunders_s * (random.random(shape) < self.blunder_share)
        return np.where(random.random(shape) < self.missing_share, np.nan, picked_s)


def positions_km(sources: Sequence[Source]) -> FloatArray:
    """The sources' positions as an array (n, 3)."""
    return np.reshape([source.position_km for source in sources], (-1, 3))


def simulate_events(
    earth: Earth,
    network: Network,
    sources: Sequence[Source],
    noise: PickNoise,
    random: np.random.Generator,
) -> list[Event]:
    """One event for each source, with noisy picks and its true origin."""
    times_s = earth.travel_times_s(positions_km(sources), network.positions_km)
    return picked_events(network, sources, noise.disturb(times_s, random))


def picked_events(
    network: Network, sources: Sequence[Source], travel_times_s: FloatArray
) -> list[Event]:
    """Events with their true origins, and picks at these times (source, station, phase) or NaN."""
    places = network.projection.to_geographic(positions_km(sources)).tolist()
    return [
        Event(
            source.id,
            tuple(
                Pick(station.code, phase, source.time_s + time_s, station.network)
                for station, both_s in zip(network.stations, times_s, strict=True)
                for phase, time_s in zip((Phase.P, Phase.S), both_s, strict=True)
                if not math.isnan(time_s)
            ),
            Origin(source.time_s, *place),
            Magnitude(source.magnitude),
            Classification(source.label, 1.0, "simulated"),
        )
        for source, place, times_s in zip(sources, places, travel_times_s.tolist(), strict=True)
    ]
