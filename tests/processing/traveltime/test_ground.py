import numpy as np
import pytest

from kawah.processing.traveltime.ground import Ground
from tests.support.location import network_at, scattered_network


def test_it_passes_through_the_stations_and_the_summit_and_no_higher():
    network = scattered_network(14, 20.0, relief_km=1.5)
    summit_km = [1.0, -2.0, -1.865]
    latitude, longitude, _ = network.projection.to_geographic(summit_km)
    ground = Ground.through(network, (latitude, longitude, 1865.0))
    points_km = np.vstack([network.positions_km, summit_km])
    assert ground.depth_km(points_km) == pytest.approx(points_km[:, 2], abs=1e-6)
    assert ground.depth_km(np.random.default_rng(0).normal(0, 30, (999, 3))).min() >= -1.865


@pytest.mark.parametrize("east_km", [0.0, 1.5])
def test_a_borehole_makes_no_pit(east_km):
    network = network_at([[east_km, 0, 0.8], [0, 0, -1], [5, 0, -1]])
    assert Ground.through(network).depth_km(network.positions_km) == pytest.approx(-1)


def test_one_station_gives_a_plain():
    assert Ground.through(network_at([[0, 0, -1]])).depth_km([40, 3, 0]) == pytest.approx(-1)


def test_terrain_is_followed_between_its_points():
    network = scattered_network(5, 4.0)
    points_km = np.stack(np.meshgrid(*[np.linspace(-5, 5, 101)] * 2, 0), axis=-1).reshape(-1, 3)
    latitudes, longitudes, _ = network.projection.to_geographic(points_km).T
    heights_m = 2000 - 300 * np.hypot(points_km[:, 0], points_km[:, 1])
    ground = Ground.from_terrain(network, latitudes, longitudes, heights_m)
    found_km = ground.depth_km([[0.63, 0.84, 0], [-3, 0.02, 0], [90, 0, 0]])
    assert found_km == pytest.approx([-1.685, -1.1, -0.5], abs=0.01)
