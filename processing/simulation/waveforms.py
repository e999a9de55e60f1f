"""Simulated continuous three-component records, for any window on demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Event
from kawah.processing.network import Network
from kawah.processing.simulation.catalogue import Source, picked_events, positions_km
from kawah.processing.simulation.earth import Earth, Position
from kawah.processing.simulation.signals import LOOKS, carrier, envelope, ground_noise, pulse
from kawah.processing.times import HOUR_S
from kawah.processing.waveforms import Segment, StreamId

_COMPONENTS = "ENZ"
_COUNTS_AT_1_KM = 300.0
"""The P coda of a magnitude 0 event."""
_CODA_DECAYS = 12
_FAMILY_SIZE_KM = 1.0
"""Events of one class in one cube of this size have the same coda, so they correlate."""
_FADE_S = 10.0


@dataclass(frozen=True)
class Tremor:
    """An episode of tremor from one place."""

    start_s: float
    end_s: float
    position_km: Position
    harmonic: bool = True
    frequency_hz: float = 1.8
    """The fundamental, or the peak of spasmodic tremor."""
    counts_at_1_km: float = 1200.0


@dataclass(frozen=True)
class Storm:
    """Gusts of broadband noise, different at each station."""

    start_s: float
    end_s: float
    gain: float = 5.0
    """Its typical size against the usual noise."""


@dataclass(frozen=True, eq=False)
class Recording:
    """What a network records. A sample's value does not depend on the window that asks for it."""

    earth: Earth
    network: Network
    sources: Sequence[Source] = ()
    tremors: Sequence[Tremor] = ()
    storms: Sequence[Storm] = ()
    spikes_per_hour: float = 0.0
    """At each station."""
    noise_counts: float = 20.0
    rate_hz: float = 100.0
    seed: int = 0

    @cached_property
    def arrivals_s(self) -> FloatArray:
        """The true arrival times, indexed by source, station and phase."""
        times_s = self.earth.travel_times_s(positions_km(self.sources), self.network.positions_km)
        starts_s = np.reshape([source.time_s for source in self.sources], (-1, 1, 1))
        return np.asarray(times_s + starts_s)

    def events(self) -> list[Event]:
        """The truth as a catalogue, with exact picks."""
        starts_s = np.reshape([source.time_s for source in self.sources], (-1, 1, 1))
        return picked_events(self.network, self.sources, self.arrivals_s - starts_s)

    def segments(self, start_s: float, end_s: float) -> list[Segment]:
        """Every channel's samples from `start_s` up to `end_s`."""
        return [
            segment
            for station in range(len(self.network))
            for segment in self.station_segments(station, start_s, end_s)
        ]

    def station_segments(self, station: int, start_s: float, end_s: float) -> list[Segment]:
        """The three channels of the station with this index; none if no sample is in the window."""
        first, last = (math.ceil(time_s * self.rate_hz - 1e-3) for time_s in (start_s, end_s))
        if last <= first:
            return []
        times_s = np.arange(first, last) / self.rate_hz
        keys = self._random(station).integers(2**40, size=3)
        motion = self.noise_counts * np.array(
            [ground_noise(first, len(times_s), self.rate_hz, int(key)) for key in keys]
        )
        heard = (self.arrivals_s[:, station, 0] < end_s) & (self._ends_s[:, station] > start_s)
        for index in np.flatnonzero(heard):
            span = _span(times_s, self.arrivals_s[index, station, 0], self._ends_s[index, station])
            motion[:, span] += self._event(int(index), station, times_s[span])
        for tremor in self.tremors:
            span = _span(times_s, tremor.start_s, tremor.end_s)
            motion[:, span] += self._tremor(tremor, station, times_s[span])
        for storm in self.storms:
            span = _span(times_s, storm.start_s, storm.end_s)
            motion[:, span] += self._storm(storm, station, times_s[span])
        self._add_spikes(motion, station, first)
        site, band = self.network.stations[station], "H" if self.rate_hz >= 80 else "B"
        return [
            Segment(
                StreamId(site.network or "XX", site.code, "", f"{band}H{component}"),
                first / self.rate_hz,
                self.rate_hz,
                np.rint(samples).astype(np.int32),
            )
            for component, samples in zip(_COMPONENTS, motion, strict=True)
        ]

    @cached_property
    def _ends_s(self) -> FloatArray:
        decays_s = np.array([LOOKS[source.label].decay_s for source in self.sources])
        return np.asarray(self.arrivals_s[:, :, 1] + _CODA_DECAYS * decays_s[:, None])

    def _random(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *(key % 2**32 for key in keys)])

    def _event(self, index: int, station: int, times_s: FloatArray) -> FloatArray:
        source = self.sources[index]
        look = LOOKS[source.label]
        family = (math.floor(axis_km / _FAMILY_SIZE_KM) for axis_km in source.position_km)
        random = self._random(station, list(LOOKS).index(source.label), *family)
        offset_km = self.network.positions_km[station] - source.position_km
        distance_km = float(np.linalg.norm(offset_km))
        counts = _COUNTS_AT_1_KM * 10**source.magnitude / (1 + distance_km)
        frequency_hz = min(look.frequency_hz * random.uniform(0.9, 1.1), self.rate_hz / 8)
        # Slow ground under a station turns rays steep: P is mostly vertical and S horizontal.
        east, north = offset_km[:2] / max(distance_km, 1e-6)
        polarity = 1 if source.label == "explosion" else random.choice([-1, 1])
        angle = random.uniform(0, 2 * np.pi)
        directions = (
            polarity * np.array([0.4 * east, 0.4 * north, 1]),
            np.array([np.cos(angle), np.sin(angle), 0.15]),
        )
        # With no S wave, the P coda carries the energy, on all components.
        p_coda = (0.4, 0.4, 0.7) if look.s_to_p else (1.2, 1.2, 1.5)
        motion = np.zeros((3, len(times_s)))
        for arrival_s, size, direction, coda in zip(
            self.arrivals_s[index, station],
            (1, look.s_to_p),
            directions,
            (p_coda, (0.7, 0.7, 0.4)),
            strict=True,
        ):
            since_s = times_s - arrival_s
            cycles = since_s * frequency_hz
            scattered = carrier(cycles + random.uniform(0, 4096, (3, 1)), look.bandwidth)
            motion += size * np.outer(direction, look.pulse * pulse(cycles))
            motion += size * np.outer(coda, envelope(since_s, look)) * scattered
            frequency_hz *= 0.75
        return counts * motion

    def _tremor(self, tremor: Tremor, station: int, times_s: FloatArray) -> FloatArray:
        distance_km = np.linalg.norm(self.network.positions_km[station] - tremor.position_km)
        since_s = times_s - tremor.start_s
        cycles = since_s * tremor.frequency_hz + self._random(station).uniform(0, 4096, (3, 1))
        if tremor.harmonic:
            cycles += 0.3 * np.sin(since_s / 15)
            motion = sum(np.sin(2 * np.pi * order * cycles) / order**0.7 for order in range(1, 5))
        else:
            motion = carrier(cycles, 0.5) * np.exp(0.35 * carrier(since_s / 12, 0.5))
        fade = _fade(times_s, tremor.start_s, tremor.end_s)
        return np.asarray(tremor.counts_at_1_km / (1 + distance_km) * fade * motion)

    def _storm(self, storm: Storm, station: int, times_s: FloatArray) -> FloatArray:
        offsets = self._random(station, 1).uniform(0, 4096, (4, 1))
        since_s = times_s - storm.start_s
        gusts = np.exp(0.5 * carrier(since_s / 30 + offsets[3], 0.8))
        motion = carrier(since_s * self.rate_hz / 10 + offsets[:3], 0.8)
        fade = _fade(times_s, storm.start_s, storm.end_s)
        return self.noise_counts * storm.gain * fade * gusts * motion

    def _add_spikes(self, motion: FloatArray, station: int, first: int) -> None:
        per_hour, count = round(HOUR_S * self.rate_hz), motion.shape[1]
        for hour in range(first // per_hour, (first + count) // per_hour + 1):
            random = self._random(station, 2, hour)
            for _ in range(random.poisson(self.spikes_per_hour)):
                component, sample = random.integers((3, per_hour))
                size = self.noise_counts * 10 ** random.uniform(1.5, 3.5) * random.choice([-1, 1])
                if 0 <= (index := hour * per_hour + sample - first) < count:
                    motion[component, index] += size


def _span(times_s: FloatArray, start_s: float, end_s: float) -> slice:
    return slice(*np.searchsorted(times_s, (start_s, end_s)))


def _fade(times_s: FloatArray, start_s: float, end_s: float) -> FloatArray:
    return np.asarray(np.clip(np.minimum(times_s - start_s, end_s - times_s) / _FADE_S, 0, 1))
