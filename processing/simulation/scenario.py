"""The demonstration: a volcano with a past, in whose later half a gas pocket forms."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from kawah.processing.catalogue import Event, Phase
from kawah.processing.location.locator import locate_events
from kawah.processing.network import Network
from kawah.processing.simulation.catalogue import Cloud, PickNoise, Source, simulate_events
from kawah.processing.simulation.earth import Earth, Pocket, Position, RandomStructure
from kawah.processing.simulation.waveforms import Recording, Tremor
from kawah.processing.times import DAY_S, HOUR_S
from kawah.processing.traveltime.ground import Ground
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import layered_times
from kawah.processing.waveforms import Segment

_EPOCH_S = 30 * DAY_S
_VA_PER_EPOCH = 300
_OTHERS_PER_EPOCH = {"VB": 45, "LF": 20, "TL": 15, "TJ": 8, "explosion": 2}
_WITH_S = ("VA", "TL")
_ROUND_S = 900.0
_PROGRAMME = (
    *((6, "VA"), (28, "VA"), (50, "VB"), (80, "TL"), (125, "LF"), (165, "VA")),
    *((190, "explosion"), (240, "TJ"), (340, "VA"), (365, "VB"), (395, "VA"), (420, "LF")),
    *((460, "TL"), (505, "VA"), (850, "VA"), (875, "VB")),
)
"""Seconds into each round, and the class of the event then."""
_TREMOR_SPAN_S = (540.0, 820.0)
_MAGNITUDES = {"VA": 1.2, "VB": 0.8, "LF": 1.0, "TL": 2.0, "TJ": 2.8, "explosion": 1.5}
_DISTANCES_KM = {"TL": 48.0, "TJ": 220.0}


@dataclass(frozen=True, eq=False)
class Scenario:
    """Sixty days of picks up to `now_s`, and waveforms from then on, for ever."""

    network: Network
    model: Model1D
    summit: tuple[float, float, float]
    """Latitude, longitude and elevation in metres."""
    now_s: float
    gas_pocket: bool = True
    seed: int = 0
    _recordings: dict[range, Recording] = field(default_factory=dict, init=False, repr=False)

    @property
    def change_s(self) -> float:
        """When the pocket forms, if it does."""
        return self.now_s - _EPOCH_S

    @cached_property
    def pocket(self) -> Pocket:
        """Gas lowers Vp, and leaves Vs nearly as it was."""
        return Pocket(self._under_summit(3.0), 2.0, vp_vs_change=-0.14, vp_fraction=-0.06)

    def history(self) -> list[Event]:
        """Picked and located events of every class, in order. Distant ones have no origin."""
        random = np.random.default_rng(self.seed)
        events = []
        for earth, start_s, end_s in (
            (self._earth_before, self.change_s - _EPOCH_S, self.change_s),
            (self._earth_now, self.change_s, self.now_s - HOUR_S),
        ):
            sources = self._past_sources(start_s, end_s, random)
            events += simulate_events(earth, self.network, sources, PickNoise(), random)
        times = layered_times(self.model, self.network, Ground.through(self.network, self.summit))
        picked = [_as_picked(event) for event in events]
        distant = [e for e in picked if e.classification and e.classification.label == "TJ"]
        located = locate_events([event for event in picked if event not in distant], times)
        return sorted(located + distant, key=lambda event: event.time_s)

    def live_sources(self, round_number: int) -> list[Source]:
        """The events of one quarter of an hour, counted from `now_s`."""
        random = np.random.default_rng([self.seed, 1, round_number])
        start_s = self.now_s + round_number * _ROUND_S
        return [
            self._source(start_s + offset_s + random.uniform(0, 1), label, random)
            for offset_s, label in _PROGRAMME
        ]

    def segments(self, start_s: float, end_s: float) -> list[Segment]:
        """Every channel's samples in the window. Before `now_s` there is only noise."""
        first, last = (math.floor((time_s - self.now_s) / _ROUND_S) for time_s in (start_s, end_s))
        # An event's coda may run on from the round before.
        rounds = range(max(first - 1, 0), last + 1)
        if rounds not in self._recordings:
            self._recordings.clear()
            sources = [source for number in rounds for source in self.live_sources(number)]
            tremors = [self._tremor(number) for number in rounds]
            self._recordings[rounds] = Recording(
                self._earth_now, self.network, sources, tremors, seed=self.seed
            )
        return self._recordings[rounds].segments(start_s, end_s)

    @cached_property
    def _earth_before(self) -> Earth:
        return Earth(self.model, (RandomStructure(self.seed, vp_rms=0.025, vp_vs_rms=0.03),))

    @cached_property
    def _earth_now(self) -> Earth:
        before = self._earth_before
        return before.with_feature(self.pocket) if self.gas_pocket else before

    def _past_sources(
        self, start_s: float, end_s: float, random: np.random.Generator
    ) -> list[Source]:
        cloud = Cloud(self._under_summit(5.5), (2.5, 2.5, 2.0), top_km=self._under_summit(2.0)[2])
        return cloud.sources(_VA_PER_EPOCH, start_s, end_s, random) + [
            self._source(time_s, label, random)
            for label, count in _OTHERS_PER_EPOCH.items()
            for time_s in random.uniform(start_s, end_s, count).tolist()
        ]

    def _source(self, time_s: float, label: str, random: np.random.Generator) -> Source:
        place_km = self._place(label, random)
        return Source(
            time_s, place_km, label, round(_MAGNITUDES[label] + random.uniform(0, 0.4), 2)
        )

    def _under_summit(self, below_km: float) -> Position:
        latitude, longitude, elevation_m = self.summit
        east, north, _ = self.network.projection.to_local(latitude, longitude, 0.0).tolist()
        return east, north, below_km - elevation_m / 1000

    def _place(self, label: str, random: np.random.Generator) -> Position:
        if label in _DISTANCES_KM:
            azimuth = random.uniform(0, 2 * np.pi)
            offset_km = _DISTANCES_KM[label] * np.array([np.sin(azimuth), np.cos(azimuth), 0.25])
        elif label == "VA":
            offset_km = random.uniform((-2, -2, 3.5), (2, 2, 7.5))
        else:
            below_km = 0.15 if label == "explosion" else 0.7
            offset_km = random.normal((0, 0, below_km), below_km / 5)
        east, north, depth = (self._under_summit(0.0) + offset_km).tolist()
        return east, north, depth

    def _tremor(self, round_number: int) -> Tremor:
        start_s, end_s = (self.now_s + round_number * _ROUND_S + at_s for at_s in _TREMOR_SPAN_S)
        harmonic = round_number % 2 == 0
        return Tremor(start_s, end_s, self._under_summit(0.8), harmonic, 1.8 if harmonic else 4.0)


def _as_picked(event: Event) -> Event:
    """Without its true origin, and without S if its class shows none that can be read."""
    with_s = event.classification is not None and event.classification.label in _WITH_S
    picks = tuple(pick for pick in event.picks if with_s or pick.phase == Phase.P)
    return replace(event, picks=picks, origin=None)
