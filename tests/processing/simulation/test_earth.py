import numpy as np
import pytest
from scipy.optimize import minimize

from kawah.processing.catalogue import Phase
from kawah.processing.simulation.earth import Earth, Pocket, RandomStructure
from kawah.processing.simulation.rays import trace_rays
from kawah.processing.traveltime.model import Model1D

GRADIENT = Model1D((-3, 30), (3.7, 7.0), (2.1, 4.0), layered=False)
UNIFORM = Model1D((0,), (5.0,), (2.9,), layered=True)
SOURCES_KM = np.random.default_rng(0).uniform((-15, -15, -2), (15, 15, 12), (40, 3))
STATIONS_KM = np.array([(0, 0, -2.5), (9, 4, -1.0), (-7, 8, 0.5)])


def test_times_in_a_gradient_match_the_closed_form():
    source_km_s, station_km_s = 4 + 0.1 * SOURCES_KM[:, 2:], 4 + 0.1 * STATIONS_KM[:, 2]
    squares_km2 = np.sum((SOURCES_KM[:, None] - STATIONS_KM) ** 2, axis=-1)
    exact_s = np.arccosh(1 + 0.1**2 * squares_km2 / (2 * source_km_s * station_km_s)) / 0.1
    times_s = Earth(GRADIENT).travel_times_s(SOURCES_KM, STATIONS_KM)
    np.testing.assert_allclose(times_s[..., Phase.P], exact_s, atol=1e-3)


def test_a_ray_in_a_gradient_is_an_arc_of_a_circle():
    _, paths_km = trace_rays(GRADIENT, Phase.P, np.array([(0.0, 0, 0)]), np.array([(40.0, 0, 0)]))
    radii_km = np.linalg.norm(paths_km[0] - (20, 0, -40), axis=1)
    np.testing.assert_allclose(radii_km, np.hypot(20, 40), atol=0.1)


@pytest.mark.parametrize("distance_km", [0, 3, 60])
def test_the_first_arrival_is_the_direct_or_the_head_wave(distance_km):
    model = Model1D((0, 5), (3.0, 6.0), (1.7, 3.4), layered=True)
    direct_s = np.hypot(distance_km, 2) / 3
    head_s = distance_km / 6 + (5 + 3) * np.sqrt(1 / 9 - 1 / 36)
    time_s = Earth(model).travel_times_s([(distance_km, 0, 2)], np.zeros((1, 3)))[0, 0, Phase.P]
    assert time_s == pytest.approx(min(direct_s, head_s), abs=1e-6)


def test_a_source_right_on_an_interface_sends_a_head_wave():
    model = Model1D((0, 5), (3.0, 6.0), (1.7, 3.4), layered=True)
    time_s = Earth(model).travel_times_s([(60, 0, 5)], np.zeros((1, 3)))[0, 0, Phase.P]
    assert time_s == pytest.approx(60 / 6 + 5 * np.sqrt(1 / 9 - 1 / 36), abs=1e-6)


def test_a_pocket_of_high_vp_vs_delays_s_by_its_integral_and_leaves_p():
    plain = Earth(UNIFORM)
    changed = plain.with_feature(Pocket((0, 0, 10), 2.0, vp_vs_change=0.05))
    ends_km = [(0, 0, 20)], np.zeros((1, 3))
    delays_s = (changed.travel_times_s(*ends_km) - plain.travel_times_s(*ends_km))[0, 0]
    np.testing.assert_allclose(delays_s, (0, 0.05 * 2 * np.sqrt(2 * np.pi) / 5), atol=1e-4)


def test_bending_comes_close_to_the_least_time_of_any_path():
    earth = Earth(UNIFORM, (Pocket((7, 1.5, 0), 2.0, 0, vp_fraction=-0.1),))
    share = np.linspace(0, 1, 201)
    modes = np.sin(np.pi * np.outer(share, range(1, 6)))

    def time_s(amplitudes_km):
        path_km = np.column_stack([14 * share, modes @ amplitudes_km, 0 * share])
        lengths_km = np.linalg.norm(np.diff(path_km, axis=0), axis=1)
        return np.sum(lengths_km / earth.velocity_km_s((path_km[1:] + path_km[:-1]) / 2, Phase.P))

    straight_s, least_s = time_s(np.zeros(5)), minimize(time_s, np.zeros(5)).fun
    bent_s = earth.travel_times_s([(14, 0, 0)], np.zeros((1, 3)))[0, 0, Phase.P]
    assert straight_s - least_s > 0.005
    assert bent_s == pytest.approx(least_s, abs=0.001)


def test_random_structure_has_the_stated_size_and_can_leave_vp_vs_alone():
    points_km = np.random.default_rng(1).uniform(-25, 25, (5000, 3))
    earth = Earth(UNIFORM, (RandomStructure(3, vp_rms=0.04, vp_vs_rms=0),))
    vp, vs = (earth.velocity_km_s(points_km, phase) for phase in Phase)
    assert np.std(vp / 5) == pytest.approx(0.04, rel=0.1)
    np.testing.assert_allclose(vp / vs, 5 / 2.9)
