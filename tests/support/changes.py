"""Pairs of epochs with a known truth, for the tests and benchmarks of the change test."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from kawah.processing.catalogue import DifferentialTime, Phase
from kawah.processing.formats.read import read_events, read_model, read_stations
from kawah.processing.location.locator import locate_events
from kawah.processing.network import Network
from kawah.processing.screening import screen
from kawah.processing.simulation.catalogue import Cloud, PickNoise, Source, picked_events
from kawah.processing.simulation.earth import Earth, Pocket, RandomStructure
from kawah.processing.times import DAY_S
from kawah.processing.traveltime.times import layered_times
from tests.support.shared import PAPANDAYAN, data_set

SPLIT_S = 1.7e9
EPOCH_S = 30 * DAY_S
SUMMIT = (-7.32, 107.73, 2665.0)
EARTHS = 6
POCKET_KM = (0.0, -2.0, 1.5)
CLOUD = Cloud((0.0, -2.0, 3.5), (3.5, 3.5, 2.0), top_km=-0.5)


@cache
def papandayan():
    network = Network(read_stations(PAPANDAYAN / "stations.csv"))
    return layered_times(read_model(PAPANDAYAN / "model.csv"), network)


@cache
def _pool(seed, size):
    """Sources and their times through one random Earth. Trials draw on it, to save ray tracing."""
    times = papandayan()
    sources = CLOUD.sources(size, 0, 1, np.random.default_rng(seed))
    positions_km = np.array([source.position_km for source in sources])
    earth = Earth(times.model, (RandomStructure(seed),))
    return positions_km, earth.travel_times_s(positions_km, times.network.positions_km)


def pocket_delays_s(times, positions_km, pocket):
    """What a pocket adds to each time (source, station, phase)."""
    plain, stations_km = Earth(times.model), times.network.positions_km
    changed_s = plain.with_feature(pocket).travel_times_s(positions_km, stations_km)
    return changed_s - plain.travel_times_s(positions_km, stations_km)


@dataclass(frozen=True)
class Case:
    """How the recent epoch differs from the baseline, under Papandayan's network."""

    events: int = 300
    change: float = 0.0
    vp_fraction: float = 0.0
    migration_km: float = 0.0
    """Between the epochs' mean epicentres. Infinite: each keeps to its side of a line."""
    clock_s: float = 0.0
    late_s: float = 0.0
    late_stations: int = 1
    stations_down: int = 0
    noise_factor: float = 1.0
    burst_size: int = 1
    burst_error: float = 0.7
    """The error that a burst shares, beside that of a single pick."""
    pickers: tuple[str, str] = ("", "")
    pool: int = 1500

    def epochs(self, seed):
        """The events before and after, with their true origins."""
        return self.with_truth(seed)[:2]

    def with_truth(self, seed):
        """Also every event's position, and its travel times free of noise."""
        random, times = np.random.default_rng(seed), papandayan()
        positions_km, true_s = _pool(seed % EARTHS, self.pool)
        chosen = self._choose(positions_km, random)
        positions_km, true_s = positions_km[chosen], true_s[chosen]
        recent = slice(self.events, None)
        if self.change or self.vp_fraction:
            pocket = Pocket(POCKET_KM, 2.0, self.change, self.vp_fraction)
            true_s[recent] += pocket_delays_s(times, positions_km[recent], pocket)
        stations = random.permutation(len(times.network))
        true_s[recent, stations[0]] += self.clock_s
        true_s[recent, stations[: self.late_stations], Phase.S] += self.late_s
        errors_s = PickNoise().disturb(np.zeros_like(true_s), random)
        errors_s[recent] *= self.noise_factor
        errors_s[recent, stations[: self.stations_down]] = np.nan
        if self.burst_size > 1:
            shared_s = random.normal(0, (0.02, 0.04), true_s[:: self.burst_size].shape)
            errors_s += self.burst_error * shared_s.repeat(self.burst_size, axis=0)
        sources = map(Source, self._times_s(random), map(tuple, positions_km))
        events = picked_events(times.network, list(sources), true_s + errors_s)
        before, after = (
            [replace(e, picks=tuple(p._replace(picker=name) for p in e.picks)) for e in part]
            if name
            else part
            for part, name in zip(
                (events[: self.events], events[recent]), self.pickers, strict=True
            )
        )
        return before, after, positions_km, true_s

    def _choose(self, positions_km, random):
        """Rows of the pool: the baseline's, then the recent epoch's."""
        angle = random.uniform(0, 2 * np.pi)
        along_km = (positions_km - CLOUD.centre_km) @ (np.cos(angle), np.sin(angle), 0)
        tilt = along_km * self.migration_km / CLOUD.spread_km[0] ** 2
        recent = random.logistic(size=len(tilt)) < tilt
        chosen = []
        for members in (np.flatnonzero(~recent), np.flatnonzero(recent)):
            free = random.permutation(members)
            if self.burst_size == 1:
                chosen.append(free[: self.events])
                continue
            for _ in range(self.events // self.burst_size):
                order = np.argsort(
                    np.linalg.norm(positions_km[free] - positions_km[free[0]], axis=1)
                )
                chosen.append(random.permutation(free[order[: self.burst_size]]))
                free = free[np.sort(order[self.burst_size :])]
        return np.concatenate(chosen)

    def _times_s(self, random):
        starts_s = np.sort(random.uniform(0, EPOCH_S, (2, self.events // self.burst_size)))
        starts_s += [[SPLIT_S - EPOCH_S - DAY_S], [SPLIT_S]]
        return (starts_s.reshape(-1, 1) + 60.0 * np.arange(self.burst_size)).ravel().tolist()


def correlation_times(events, positions_km, true_s, seed, error_s=0.004):
    """Precise delays between each event and its four nearest neighbours."""
    random, network = np.random.default_rng(seed), papandayan().network
    distances_km = np.linalg.norm(positions_km[:, None] - positions_km, axis=-1)
    return [
        DifferentialTime(events[i].id, events[j].id, network.stations[s].code, Phase(p), delay, 0.9)
        for i, neighbours in enumerate(np.argsort(distances_km)[:, 1:5])
        for j in neighbours
        for (s, p), delay in np.ndenumerate(random.normal(true_s[i] - true_s[j], error_s))
    ]


@cache
def axial():
    """The real catalogue of Axial Seamount, and travel times in its published model."""
    folder = data_set("axial")
    stations = read_stations(folder / "stat_ft.dat")
    screened = screen(read_events(folder / "phase.dat", stations), stations)
    return screened.events, layered_times(read_model(folder / "ref_start.dat"), screened.network)


def dealt_axial(seed, separation, count=300, pocket=None, shift_s=(0, 0)):
    """Real events dealt into epochs whose source areas differ: by nothing at 0, wholly at infinity.

    Each is given a new date, so no real change can part the epochs. A pocket delays the recent
    events, and so does a shift of P and S at one station.
    """
    random, (events, times) = np.random.default_rng(seed), axial()
    places = [(e.origin.latitude, e.origin.longitude, e.origin.depth_km) for e in events]
    positions_km = times.network.projection.to_local(*np.transpose(places))
    angle = random.uniform(0, 2 * np.pi)
    along_km = positions_km @ (np.cos(angle), np.sin(angle), 0)
    tilt = separation * (along_km - np.median(along_km) + 1e-9) / along_km.std()
    recent = random.logistic(size=len(events)) < tilt
    epochs = []
    for side in (False, True):
        rows = random.choice(np.flatnonzero(recent == side), count, replace=False)
        delays_s = np.zeros((count, len(times.network), 2))
        if side and pocket:
            delays_s = pocket_delays_s(times, positions_km[rows], pocket)
        delays_s[:, seed % len(times.network)] += np.multiply(side, shift_s)
        dates_s = SPLIT_S + EPOCH_S * (side - random.random(count))
        epochs.append(
            [
                redated(_delayed(events[row], delay_s, times.network), date_s)
                for row, date_s, delay_s in zip(rows, dates_s, delays_s, strict=True)
            ]
        )
    return epochs


def relocated(epochs, times):
    """With the origins that the picks alone give, as when `kawah changes` reads picks.csv."""
    return [locate_events(events, times) for events in epochs]


def redated(event, time_s):
    picks = tuple(p._replace(time_s=p.time_s - event.time_s + time_s) for p in event.picks)
    return replace(event, picks=picks, origin=replace(event.origin, time_s=time_s))


def _delayed(event, delays_s, network):
    picks = tuple(
        p._replace(time_s=p.time_s + delays_s[network.index_of("", p.station, p.time_s), p.phase])
        for p in event.picks
    )
    return replace(event, picks=picks)
