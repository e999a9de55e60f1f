"""Simulated and real catalogues for tests of tomography, and how an image compares with truth."""

from dataclasses import replace

import numpy as np
from scipy.spatial import Delaunay

from kawah.processing.catalogue import Phase
from kawah.processing.formats.read import read_model, read_stations
from kawah.processing.network import Network
from kawah.processing.simulation.catalogue import PickNoise, Source, simulate_events
from kawah.processing.simulation.earth import Earth
from kawah.processing.traveltime.model3d import Model3D
from kawah.processing.traveltime.times import layered_times
from tests.support.location import START_S, real_catalogue
from tests.support.shared import PAPANDAYAN

SOURCE_DEPTHS_KM = (0.0, 8.0)


def papandayan_times():
    """The 14 real stations, in a gradient."""
    network = Network(read_stations(PAPANDAYAN / "stations.csv"))
    return layered_times(read_model(PAPANDAYAN / "model.csv"), network)


def lotos_files(folder):
    """The picks, stations and model of a data set that came with LOTOS."""
    picks = "rays.dat" if (folder / "rays.dat").exists() else "phase.dat"
    return picks, "stat_ft.dat", "ref_start.dat"


def lotos_catalogue(folder):
    """Its events and travel times."""
    return real_catalogue(folder, *lotos_files(folder))


def gradient_closed_form_s(places_km, source_km, speed_km_s, gradient):
    """First arrivals where v = speed + gradient × depth, and rays are arcs of circles."""
    product = (speed_km_s + gradient * places_km[..., 2]) * (speed_km_s + gradient * source_km[2])
    squares_km2 = np.sum((places_km - source_km) ** 2, axis=-1)
    return np.arccosh(1 + gradient**2 * squares_km2 / (2 * product)) / gradient


def simulated_catalogue(times, features, count, depths_km=SOURCE_DEPTHS_KM, noise=None, seed=0):
    """Events spread evenly under the network, with times from the simulation's own rays."""
    random, stations_km = np.random.default_rng(seed), times.network.positions_km
    low_km, high_km = stations_km.min(axis=0), stations_km.max(axis=0)
    low_km[2], high_km[2] = depths_km
    places_km = random.uniform(low_km, high_km, (10 * count, 3))
    places_km = places_km[under_network(places_km, times.network, depths_km)][:count]
    sources = [Source(START_S + 600 * i, tuple(at)) for i, at in enumerate(places_km.tolist())]
    earth = Earth(times.model, tuple(features))
    return simulate_events(earth, times.network, sources, noise or PickNoise(), random), earth


def under_network(places_km, network, depths_km):
    """Within the stations' convex hull, and between these depths."""
    within = Delaunay(network.positions_km[:, :2]).find_simplex(places_km[..., :2]) >= 0
    return within & (places_km[..., 2] >= depths_km[0]) & (places_km[..., 2] <= depths_km[1])


def true_and_found(result, earth, cells):
    """For Vp and then Vp/Vs, their departures from the true 1-D model: true, then imaged."""
    places_km = result.model.grid.nodes_km()[cells]
    layered = [earth.model.velocity_km_s(places_km[:, 2], phase) for phase in Phase]
    true = [earth.velocity_km_s(places_km, phase) for phase in Phase]
    found = [result.model.velocity_km_s(phase)[cells] for phase in Phase]
    return (
        np.array([vp / layered[0] - 1 for vp, _ in (true, found)]),
        np.array([vp / vs - layered[0] / layered[1] for vp, vs in (true, found)]),
    )


def correlation(pair):
    """Pearson's."""
    return np.corrcoef(pair)[0, 1]


def rms(values):
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def model_of(earth, grid):
    """A simulated Earth, sampled at a grid's nodes."""
    layered = Model3D.without_anomalies(earth.model, grid)
    ratios = [earth.velocity_km_s(grid.nodes_km(), p) / layered.velocity_km_s(p) for p in Phase]
    return replace(layered, anomalies=np.log(ratios))
