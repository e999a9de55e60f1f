"""Simulated swarms in a uniform medium, where straight rays give the truth in closed form."""

from dataclasses import dataclass

import numpy as np

from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import DifferentialTime, Event, Origin, Phase, Pick
from kawah.processing.formats.read import read_events
from kawah.processing.network import Network, Station
from kawah.processing.projection import Projection
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import layered_times

VELOCITIES_KM_S = np.array([5.5, 3.2])
MODEL = Model1D((0.0,), (5.5,), (3.2,), layered=True, name="uniform")
START_S = 1.6e9


def ring_network(count=12, radius_km=9.0):
    """Stations at sea level on a spiral, so that some lie over the middle."""
    turns = np.arange(count)
    radii_km, angles = radius_km * np.sqrt((turns + 0.3) / count), 2.4 * turns
    local_km = np.column_stack([radii_km * np.sin(angles), radii_km * np.cos(angles), 0 * angles])
    places = Projection(-7.3, 107.7).to_geographic(local_km).tolist()
    return Network(Station(f"ST{n:02d}", *place[:2], 0.0) for n, place in enumerate(places))


@dataclass
class Swarm:
    """Events with noisy picks and misplaced origins, and where they truly are."""

    network: Network
    events: list
    truth_km: np.ndarray
    arrivals_s: np.ndarray
    """True, by event, station and phase."""

    @classmethod
    def at(cls, truth_km, rng, *, network=None, noise_s=0.01, start_error_km=0.3, delay_s=0.0):
        """`delay_s` is the size of station delays that the model does not know."""
        network = network or ring_network()
        origins_s = START_S + 60.0 * np.arange(len(truth_km))
        distances_km = np.linalg.norm(truth_km[:, None] - network.positions_km, axis=2)
        arrivals_s = origins_s[:, None, None] + distances_km[:, :, None] / VELOCITIES_KM_S
        arrivals_s += rng.normal(0, delay_s, (len(network), 2))
        picked_s = arrivals_s + rng.normal(0, noise_s, arrivals_s.shape) * [1, 2]
        # Their centroid is true: double difference holds it, and a wrong one warps the swarm.
        errors_km = rng.normal(0, start_error_km, truth_km.shape)
        starts_km = truth_km + errors_km - errors_km.mean(axis=0)
        starts_s = origins_s + rng.normal(0, start_error_km / 5, len(origins_s))
        rows = np.column_stack([starts_s, network.projection.to_geographic(starts_km)]).tolist()
        events = [
            Event(str(number), _picks(network, times_s), Origin(*row))
            for number, (times_s, row) in enumerate(zip(picked_s, rows, strict=True), start=1)
        ]
        return cls(network, events, truth_km, arrivals_s)

    @property
    def times(self):
        return layered_times(MODEL, self.network)

    def errors_km(self, events):
        """Each event's offset from the truth, less the mean offset."""
        offsets_km = hypocentres_km(events, self.network.projection) - self.truth_km
        return offsets_km - offsets_km.mean(axis=0)

    def differential_times(self, pairs, rng, noise_s=0.001):
        """What correlation would measure for these pairs of indices."""
        travel_s = self.arrivals_s - np.array([e.time_s for e in self.events])[:, None, None]
        return [
            DifferentialTime(
                self.events[first].id,
                self.events[second].id,
                station.code,
                phase,
                (travel_s[first] - travel_s[second])[index, phase] + rng.normal(0, noise_s),
                0.9,
            )
            for first, second in pairs
            for index, station in enumerate(self.network.stations)
            for phase in Phase
        ]


def cloud_km(count, rng, centre_km=(0, 0, 5), spread_km=0.5):
    return rng.normal(centre_km, spread_km, (count, 3))


def offsets_m(result, truth):
    """The median offsets across and down between two files' events, less the mean shift."""
    events, true = read_events(result), {event.id: event for event in read_events(truth)}
    projection = Projection(events[0].origin.latitude, events[0].origin.longitude)
    offsets_km = hypocentres_km(events, projection)
    offsets_km -= hypocentres_km([true[event.id] for event in events], projection)
    east, north, down = 1000 * (offsets_km - offsets_km.mean(axis=0)).T
    return np.median(np.hypot(east, north)), np.median(np.abs(down))


def _picks(network, times_s):
    return tuple(
        Pick(station.code, phase, pair_s[phase])
        for station, pair_s in zip(network.stations, times_s.tolist(), strict=True)
        for phase in (Phase.P, Phase.S)
    )
