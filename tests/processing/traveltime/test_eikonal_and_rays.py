"""3-D times and rays, against closed forms and the simulation's own forward model."""

from dataclasses import replace

import numpy as np
import pytest

from kawah.processing.arrivals import Arrivals
from kawah.processing.simulation.earth import Earth, Pocket
from kawah.processing.tomography.coverage import Rays
from kawah.processing.traveltime.eikonal import mean_slowness_s_km
from kawah.processing.traveltime.grid import Grid
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.model3d import Model3D, gridded_times, poisson_ratio
from kawah.processing.traveltime.rays import STEPS, bend_rays, trace_rays
from kawah.processing.traveltime.times import layered_times
from tests.support.location import GRADIENT, model_times_s, network_at, scattered_network
from tests.support.tomography import gradient_closed_form_s, model_of, rms

BOX = Grid.covering(np.array([-8.0, -8, -1.5]), np.array([8.0, 8, 8]), np.array([0.5, 0.5, 0.25]))
NETWORK = scattered_network(4, 12.0, relief_km=1.0)
SOURCES_KM = np.random.default_rng(0).uniform([-6, -6, 1], [6, 6, 7], (100, 3))
POCKET = Pocket((0.0, 0.0, 2.0), 2.0, vp_vs_change=-0.1, vp_fraction=-0.08)


def field_s(grid, speeds_km_s, point_km):
    ranges_km = np.linalg.norm(grid.nodes_km() - point_km, axis=-1)
    return ranges_km * mean_slowness_s_km(grid, 1 / speeds_km_s, np.array(point_km))


@pytest.mark.parametrize("point_km", [(12.5, 12.5, 0.0), (3.13, 20.41, 6.9)])
def test_times_in_a_gradient_are_within_a_millisecond(point_km):
    grid = Grid(np.zeros(3), np.full(3, 0.25), (101, 101, 61))
    nodes_km = grid.nodes_km()
    found_s = field_s(grid, 3 + 0.15 * nodes_km[..., 2], point_km)
    assert rms(found_s - gradient_closed_form_s(nodes_km, np.array(point_km), 3.0, 0.15)) < 1e-3


@pytest.mark.parametrize("point_km", [(0.3, -2.1, 1.07), BOX.corner_km, BOX.far_corner_km])
def test_times_in_uniform_rock_are_straight_lines(point_km):
    factors = mean_slowness_s_km(BOX, np.full(BOX.shape, 0.2), np.array(point_km))
    np.testing.assert_allclose(factors, 0.2, rtol=2e-3)


def test_head_waves_are_found():
    model = Model1D((-2.0, 2.1), (3.0, 5.5), (1.7, 3.2), layered=True)
    times = gridded_times(Model3D.without_anomalies(model, BOX), layered_times(model, NETWORK), "")
    true_s = model_times_s(model, SOURCES_KM, NETWORK)
    assert rms(times.to_all_stations(SOURCES_KM) / true_s - 1) < 0.01


def test_a_pocket_delays_as_it_does_in_another_forward_model():
    earth, layered = Earth(GRADIENT, (POCKET,)), layered_times(GRADIENT, NETWORK)
    true_s = earth.travel_times_s(SOURCES_KM, NETWORK.positions_km)
    found_s = gridded_times(model_of(earth, BOX), layered, "").to_all_stations(SOURCES_KM)
    assert rms(layered.to_all_stations(SOURCES_KM) - true_s) > 0.025
    assert rms(found_s - true_s) < 0.002


def test_a_station_outside_the_grid_keeps_its_layered_times():
    layered = layered_times(GRADIENT, network_at([(0, 0, 0), (1, 1, 0), (-1, -1, 0), (30, 0, 0)]))
    imaged = gridded_times(model_of(Earth(GRADIENT, (POCKET,)), BOX), layered, "")
    delays_s = imaged.to_all_stations(SOURCES_KM) - layered.to_all_stations(SOURCES_KM)
    assert np.abs(delays_s[:, 3]).max() < 1e-9 < delays_s[:, 0, 0].min()


def test_rays_in_a_gradient_are_arcs_of_circles():
    stations = np.arange(len(SOURCES_KM)) % len(NETWORK)
    paths_km = trace_rays(layered_times(GRADIENT, NETWORK), SOURCES_KM, stations, 0 * stations)
    steps_s = bend_rays(paths_km, BOX, 4.2 + 0.1 * BOX.nodes_km()[..., 2])
    for path_km, own_s in zip(paths_km, steps_s, strict=True):
        # Every point of the quickest path splits its time in two.
        there_s, back_s = (gradient_closed_form_s(path_km, path_km[i], 4.2, 0.1) for i in (0, -1))
        np.testing.assert_allclose(there_s + back_s, there_s[-1], atol=2e-4)
        assert own_s.sum() == pytest.approx(there_s[-1], abs=5e-4)


def test_bending_takes_a_straight_line_to_the_quickest_path():
    ends_km = np.array([(-7.0, 0.0, 0.0), (7.0, 1.0, 0.5)])
    path_km, speeds = np.linspace(*ends_km, STEPS + 1)[None], 3 + 0.3 * BOX.nodes_km()[..., 2]
    times_s = [bend_rays(path_km, BOX, speeds).sum() for _ in range(150)]
    true_s = gradient_closed_form_s(ends_km[1], ends_km[0], 3.0, 0.3)
    assert times_s[0] > true_s + 0.1
    assert times_s[-1] == pytest.approx(true_s, abs=0.002)


def test_delays_along_rays_are_the_derivative_of_the_times():
    strong, layered = model_of(Earth(GRADIENT, (POCKET,)), BOX), layered_times(GRADIENT, NETWORK)
    stronger = replace(strong, anomalies=1.1 * strong.anomalies)
    times, later = (gridded_times(model, layered, "") for model in (strong, stronger))
    event, station, phase = np.indices((len(SOURCES_KM), len(NETWORK), 2)).reshape(3, -1)
    arrivals = Arrivals(event, 0 * event, station, phase, *np.ones((3, len(event))))
    found_s = Rays.through(strong, times, arrivals, SOURCES_KM).delays_s(BOX, strong.anomalies / 10)
    true_s = (later.to_all_stations(SOURCES_KM) - times.to_all_stations(SOURCES_KM)).ravel()
    assert rms(found_s - true_s) < 0.05 * rms(true_s)


def test_poisson_ratio():
    np.testing.assert_allclose(poisson_ratio(np.sqrt([2, 3, 1e12])), [0, 0.25, 0.5], atol=1e-9)
