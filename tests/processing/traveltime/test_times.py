import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from kawah.processing.catalogue import Phase
from kawah.processing.traveltime.lookup import Fields
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.sensitivity import velocity_derivatives_s
from kawah.processing.traveltime.standard import generic_volcano, iasp91
from kawah.processing.traveltime.times import layered_times
from tests.support import location as support

NETWORK = support.network_at([[0, 0, -2.4], [9, 3, -0.6], [-4, 11, 0.0], [2, -7, 2.2]])
LAYERS = Model1D((0.0, 1.0, 4.0, 7.0, 20.0), (3, 5.2, 4.4, 6, 7.8), (1.6, 3, 2.3, 3.5, 4.4), True)
NODES = Model1D((0.0, 2.0, 4.0, 6.0, 7.0), (3, 5, 4.2, 5.2, 7), (1.6, 2.9, 2.3, 3, 4), False)


def sources_km(count=500, reach_km=80.0, seed=0):
    rng = np.random.default_rng(seed)
    shrink = rng.uniform(0, 1, (count, 1)) ** [2, 2, 1]
    return rng.uniform([-reach_km, -reach_km, -2.5], [reach_km, reach_km, 30], (count, 3)) * shrink


def rows(count):
    return np.arange(count) % len(NETWORK), np.arange(count) // len(NETWORK) % 2


def test_a_half_space_gives_straight_rays():
    times = layered_times(Model1D((0.0,), (5.0,), (2.5,), True), NETWORK)
    points_km = np.vstack([sources_km(), NETWORK.positions_km])
    expected_s = support.ranges_km(points_km, NETWORK)[..., None] / [5.0, 2.5]
    assert times.to_all_stations(points_km) == pytest.approx(expected_s, abs=1e-5)


def test_a_gradient_gives_circular_rays():
    found_s = layered_times(support.GRADIENT, NETWORK).to_all_stations(sources_km())
    assert found_s == pytest.approx(support.gradient_times_s(sources_km(), NETWORK), abs=1e-4)


def test_a_head_wave_follows_the_textbook():
    network = support.network_at([[0, 0, 0]])
    times = layered_times(Model1D((0.0, 10.0), (4.0, 7.0), (2.0, 4.0), True), network)
    delay_s = (20 - 3) * np.sqrt(1 / 16 - 1 / 49)
    found_s = times.to_all_stations([[4, 0, 3], [100, 0, 3]])[:, 0, Phase.P]
    assert found_s == pytest.approx([5 / 4, 100 / 7 + delay_s], abs=1e-5)


def test_layers_with_a_slow_one_match_bisection():
    found_s = layered_times(LAYERS, NETWORK).to_all_stations(sources_km())
    assert found_s == pytest.approx(support.model_times_s(LAYERS, sources_km(), NETWORK), abs=1e-4)


@pytest.mark.parametrize("model", [LAYERS, NODES])
def test_times_are_continuous_at_interfaces(model):
    times = layered_times(model, NETWORK)
    points_km = sources_km(100)
    points_km[:, 2] = np.resize(model.depths_km, 100)
    for step_km in -1e-7, 1e-7:
        moved_s = times.to_all_stations(points_km + np.array([0, 0, step_km]))
        assert moved_s == pytest.approx(times.to_all_stations(points_km), abs=1e-4)


def shortest_paths_s(model, across_km, down_km):
    """From the corner of a section, along straight links of many directions."""
    index = np.arange(len(across_km) * len(down_km)).reshape(len(across_km), -1)
    starts, ends, costs_s = [], [], []
    for i, k in [(i, k) for i in range(13) for k in range(-9, 10) if np.gcd(i, k) == 1]:
        level = np.arange(max(-k, 0), len(down_km) - max(k, 0))
        along_km = np.linspace(down_km[level], down_km[level + k], 41)[1::2]
        length_km = np.hypot(across_km[i], down_km[abs(k)])
        cost_s = length_km * np.mean(1 / model.velocity_km_s(along_km, Phase.P), axis=0)
        starts.append(index[: len(across_km) - i, level].ravel())
        ends.append(index[i:, level + k].ravel())
        costs_s.append(np.tile(cost_s, len(across_km) - i))
    links = np.concatenate(starts), np.concatenate(ends)
    graph = coo_array((np.concatenate(costs_s), links), shape=(index.size, index.size))
    return dijkstra(graph, indices=0).reshape(index.shape)


@given(st.lists(st.floats(3.0, 6.5), min_size=5, max_size=5))
def test_any_gradients_match_the_shortest_path_through_a_graph(speeds):
    """This takes in triplications and shadow zones, which have no closed form."""
    model = Model1D(NODES.depths_km, tuple(speeds), tuple(speeds), False)
    across_km, down_km = np.arange(0, 30, 0.5), np.arange(0, 8, 0.2)
    points_km = np.stack(np.meshgrid(across_km, 0, down_km, indexing="ij"), axis=-1)
    times = layered_times(model, support.network_at([[0, 0, 0]]))
    found_s = times.to_all_stations(points_km)[:, 0, Phase.P]
    graph_s = shortest_paths_s(model, across_km, down_km).ravel()
    assert np.all(found_s <= graph_s + 1e-3)
    assert np.all(found_s >= graph_s * 0.99 - 0.02)


def test_a_round_earth_matches_its_closed_form():
    points_km = sources_km(reach_km=400) * [1, 1, 12]
    points_km[:, 2] = np.abs(points_km[:, 2])
    found_s = layered_times(support.sphere_model(), NETWORK).to_all_stations(points_km)
    assert found_s == pytest.approx(support.sphere_times_s(points_km, NETWORK), rel=3e-4)


@pytest.mark.parametrize("depth_km", [0, 12, 33, 100, 300, 600])
def test_iasp91_matches_taup(depth_km):
    from obspy.taup import TauPyModel

    taup, times = TauPyModel("iasp91"), layered_times(iasp91(), support.network_at([[0, 0, 0]]))
    for distance_km in 20, 90, 160, 300, 500:
        expected_s = [
            taup.get_travel_times(depth_km, np.degrees(distance_km / 6371), names)[0].time
            for names in (["p", "P", "Pn"], ["s", "S", "Sn"])
        ]
        found_s = times.to_all_stations([distance_km, 0, depth_km])[0, 0]
        assert found_s == pytest.approx(expected_s, abs=0.02)


def with_slow_fields(times):
    axes_km = np.arange(-10, 11.0), np.arange(-10, 11.0), np.arange(-3, 12.0)
    east_km, _, depth_km = np.meshgrid(*axes_km, indexing="ij")
    slowness = np.tile(0.25 + 0.002 * east_km - 0.004 * depth_km, (len(NETWORK), 2, 1, 1, 1))
    slowness[3] = np.nan
    return times.with_fields(Fields(np.array([-10, -10, -3]), np.ones(3), slowness), "slow")


@pytest.mark.parametrize(
    "times",
    [
        *(layered_times(m, NETWORK) for m in (LAYERS, NODES, iasp91(), generic_volcano(NETWORK))),
        with_slow_fields(layered_times(support.GRADIENT, NETWORK)),
    ],
)
def test_gradients_match_finite_differences(times):
    points_km, paths = sources_km(reach_km=30), rows(500)
    _, gradients = times.evaluate(points_km, *paths)
    for axis, step_km in enumerate(1e-3 * np.eye(3)):
        ahead_s, behind_s = (times.evaluate(points_km + s, *paths)[0] for s in (step_km, -step_km))
        errors = np.abs((ahead_s - behind_s) / 2e-3 - gradients[:, axis])
        assert np.quantile(errors, 0.97) < 1e-3  # The rest straddle a change of ray.


@pytest.mark.parametrize("model", [LAYERS, NODES, iasp91()])
def test_velocity_derivatives_match_finite_differences(model):
    points_km, paths = sources_km(), rows(500)
    changes = 1e-3 * np.random.default_rng(1).normal(size=len(model.depths_km))
    faster_s, slower_s = (
        layered_times(
            Model1D(
                model.depths_km, tuple(model.vp_km_s * f), tuple(model.vs_km_s * f), model.layered
            ),
            NETWORK,
        ).evaluate(points_km, *paths)[0]
        for f in (np.exp(changes), np.exp(-changes))
    )
    expected_s = (faster_s - slower_s) / 2
    found_s = velocity_derivatives_s(layered_times(model, NETWORK), points_km, *paths) @ changes
    assert np.quantile(np.abs(found_s - expected_s), 0.9) < 0.03 * expected_s.std()


def test_fields_hold_inside_and_fade_smoothly_into_the_layers():
    plain = layered_times(support.GRADIENT, NETWORK)
    line_km = np.column_stack([np.linspace(0, 150, 3001), np.zeros(3001), np.full(3001, 5.0)])
    times_s = with_slow_fields(plain).to_all_stations(line_km)[:, :, Phase.P]
    plain_s = plain.to_all_stations(line_km)[:, :, Phase.P]
    assert times_s[0, :3] == pytest.approx(0.23 * support.ranges_km(line_km, NETWORK)[0, :3])
    assert np.abs(np.diff(times_s, axis=0)).max() < 0.05 / 3
    assert times_s[-1] == pytest.approx(plain_s[-1], abs=1e-4)
    assert times_s[:, 3] == pytest.approx(plain_s[:, 3])


def test_corrections_are_added_and_survive_pickling():
    plain, corrections_s = layered_times(LAYERS, NETWORK), np.arange(8).reshape(4, 2) / 10
    corrected = pickle.loads(pickle.dumps(plain.with_corrections(corrections_s)))
    added_s = corrected.to_all_stations([1, 2, 3]) - plain.to_all_stations([1, 2, 3])
    assert added_s[0] == pytest.approx(corrections_s)


def test_an_unknown_station_never_reaches_a_kernel():
    with pytest.raises(IndexError):
        layered_times(LAYERS, NETWORK).evaluate([[0, 0, 0]], [4], [0])
