from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import Event, Phase, Pick
from kawah.processing.location.locator import Locator, locate_events
from kawah.processing.location.origins import placed_at
from kawah.processing.location.settings import AnnealingSettings, LocationSettings
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import layered_times
from tests.support import location as support

NETWORK = support.scattered_network(12, 20.0, relief_km=2.0)
TIMES = layered_times(support.GRADIENT, NETWORK)
PUBLISHED = AnnealingSettings(
    initial_temperature=0.1, cooling_rate=1, cooling_exponent=0.4, steps=500, trials=300, chains=1
)
both_methods = pytest.mark.parametrize("method", ["vfsa", "geiger"])


def exact_events(sources_km):
    return support.events_of(support.gradient_times_s(np.array(sources_km), NETWORK), NETWORK)


@both_methods
@pytest.mark.parametrize(("station_count", "aperture_km"), [(14, 20.0), (5, 4.0)])
def test_blunders_cost_little_and_errors_are_honest(method, station_count, aperture_km):
    ratio, covered = support.blunder_trial(station_count, aperture_km, 300, method)
    assert ratio < 1.3
    assert 0.6 <= covered <= 0.8


@both_methods
def test_an_early_blunder_among_few_p_picks_does_not_drag_the_event_away(method):
    network = support.scattered_network(8, 10.0, relief_km=1.0)
    sources_km = np.tile([-0.9, -1.2, 4.0], (8, 1))
    times_s = support.gradient_times_s(sources_km, network)[..., :1] - 1.2 * np.eye(8)[..., None]
    events = support.events_of(np.random.default_rng(0).normal(times_s, 0.003), network)
    times = layered_times(support.GRADIENT, network)
    located = locate_events(events, times, LocationSettings(method=method))
    assert np.abs(support.misses_km(located, sources_km, network)).max() < 0.3
    assert [event.picks[index].weight for index, event in enumerate(located)] == [0] * 8


@both_methods
def test_events_are_found_from_the_surface_to_far_outside(method):
    sources_km = np.array(
        [[1, 2, -0.8], [0, 0, 40], [-14, 9, 3], [70, -30, 15], [-120, -150, 60.0]]
    )
    sources_km = np.vstack([sources_km, NETWORK.positions_km[3]])
    located = locate_events(exact_events(sources_km), TIMES, LocationSettings(method=method))
    assert np.abs(support.misses_km(located, sources_km, NETWORK)).max() < 0.03
    origins_s = [event.origin.time_s - support.START_S for event in located]
    assert origins_s == pytest.approx(60 * np.arange(6), abs=0.01)


@both_methods
def test_a_distant_event_with_only_p_lies_in_the_right_direction(method):
    times_s = support.gradient_times_s(np.array([[-90.0, 60.0, 10.0]]), NETWORK)[..., :1]
    times_s += np.random.default_rng(0).normal(0, 0.02, times_s.shape)
    located = locate_events(
        support.events_of(times_s, NETWORK), TIMES, LocationSettings(method=method)
    )
    east_km, north_km, _ = hypocentres_km(located, NETWORK.projection)[0]
    assert np.hypot(east_km, north_km) > 40
    assert north_km / east_km == pytest.approx(-2 / 3, abs=0.05)


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        (LocationSettings(), 200),
        (LocationSettings(method="geiger"), 200),
        (LocationSettings(annealing=PUBLISHED), 4),
    ],
)
def test_six_p_picks_reach_the_global_minimum_from_every_seed(settings, count):
    """The seed follows the picks, so each event is searched from another."""
    network = support.scattered_network(6, 6.0, relief_km=0.8)
    times = layered_times(Model1D((0.0,), (2.6,), (1.5,), True), network)
    sources_km = np.random.default_rng(0).uniform([-3, -3, 0.05], [3, 3, 3], (count, 3))
    sources_km[:, 2] += times.ground.depth_km(sources_km)
    events = support.events_of(support.ranges_km(sources_km, network)[..., None] / 2.6, network)
    located = locate_events(events, times, settings)
    assert np.abs(support.misses_km(located, sources_km, network)).max() < 0.02


@both_methods
def test_surface_sources_stay_underground_with_modest_errors(method):
    network = support.scattered_network(10, 10.0)
    rng = np.random.default_rng(3)
    sources_km = rng.uniform([-3, -3, 0], [3, 3, 0], (60, 3))
    times_s = rng.normal(support.ranges_km(sources_km, network)[..., None] / [4.0, 2.3], 0.02)
    times = layered_times(Model1D((0.0,), (4.0,), (2.3,), True), network)
    located = locate_events(
        support.events_of(times_s, network), times, LocationSettings(method=method)
    )
    origins = [event.origin for event in located]
    assert all(-1e-9 <= o.depth_km < 0.8 and o.depth_error_km < 0.8 for o in origins)
    assert np.mean([o.depth_km <= o.depth_error_km + 0.005 for o in origins]) > 0.55


def test_a_limit_holds_and_is_flagged():
    settings = LocationSettings(max_distance_km=30, max_depth_km=20)
    located = locate_events(exact_events([[60, 0, 5], [0, 0, 35], [1, 1, 5]]), TIMES, settings)
    positions_km = hypocentres_km(located, NETWORK.projection)
    assert [event.origin.on_boundary for event in located] == [True, True, False]
    assert np.hypot(*positions_km[0, :2]) == pytest.approx(30, abs=0.05)
    assert positions_km[1, 2] == pytest.approx(20, abs=0.01)


def test_bad_picks_keep_their_residuals_and_lose_their_weight():
    (event,) = exact_events([[2, 1, 4]])
    late, absurd, unwanted, *good = event.picks
    picks = (
        late._replace(time_s=late.time_s + 1),
        absurd._replace(time_s=absurd.time_s - 3600),
        unwanted._replace(time_s=unwanted.time_s + 0.02, quality=0.0),
        Pick("UNLISTED", Phase.P, late.time_s),
        *good,
    )
    located = Locator(TIMES).locate(replace(event, picks=picks))
    assert [p.residual_s for p in located.picks[:3]] == pytest.approx([1, -3600, 0.02], abs=1e-3)
    assert [p.weight for p in located.picks] == [0, 0, 0, None] + [1] * len(good)
    assert located.origin.phase_count == len(good)


def test_a_high_blunder_threshold_gives_least_squares():
    rng, sources_km = np.random.default_rng(2), np.tile([2.0, 1.0, 6.0], (20, 1))
    forward = partial(support.gradient_times_s, network=NETWORK)
    times_s = rng.normal(forward(sources_km), 0.02)
    times_s[:, 7, 0] += 0.5
    expected_km = support.least_squares_km(times_s, np.ones(2), sources_km, forward)
    settings = LocationSettings(blunder_threshold=1000, s_uncertainty_s=0.04)
    located = locate_events(support.events_of(times_s, NETWORK), TIMES, settings)
    assert np.abs(support.misses_km(located, expected_km, NETWORK)).max() < 0.01


def test_events_with_too_few_picks_are_kept_unlocated():
    (event,) = exact_events([[2, 1, 4]])
    located = Locator(TIMES).locate(event)
    two_stations = replace(located, picks=located.picks[:4])
    results = locate_events(
        [Event("empty", ()), two_stations, event, Event("three", event.picks[:6:2])], TIMES
    )
    assert [result.origin is not None for result in results] == [False, False, True, False]
    assert {pick.residual_s for pick in results[1].picks} == {None}
    assert locate_events([], TIMES) == []


def test_the_answer_depends_on_neither_order_nor_company_nor_the_clock():
    events, times = support.papandayan()
    event, locator = events[4], Locator(times)
    origin = locator.locate(event).origin
    assert locate_events(events[:9], times)[4].origin == origin
    assert locator.locate(replace(event, picks=event.picks[::-1])).origin == origin
    later = tuple(pick._replace(time_s=pick.time_s + 86_431.7) for pick in event.picks)
    moved = locator.locate(replace(event, picks=later)).origin
    assert moved.depth_km == pytest.approx(origin.depth_km, abs=0.01)


@both_methods
def test_papandayan_fits_and_its_distant_events_stay_distant(method):
    events, times = support.papandayan()
    located = locate_events(events, times, LocationSettings(method=method))
    assert len([event for event in located if event.origin]) == 53
    assert np.median([event.origin.rms_s for event in located]) <= 0.25
    distant = [event for event in located if event.id in ("7", "27")]
    assert (np.hypot(*hypocentres_km(distant, times.network.projection).T[:2]) > 40).sum() == 2


def test_placing_an_event_reports_its_fit_and_geometry():
    network = support.network_at([[0, 5, 0], [5, 0, 0], [0, -5, 0], [3, 3, 0]])
    source_km = network.positions_km[[0, 2]].mean(axis=0, keepdims=True) + np.array([0, 0, 4])
    (event,) = support.events_of(support.gradient_times_s(source_km, network), network)
    positions_km = np.vstack([source_km, np.full(3, np.nan)])
    times = layered_times(support.GRADIENT, network)
    placed, left = placed_at(
        [event] * 2, positions_km, np.full(2, support.START_S - 0.1), times, "dd"
    )
    origin = placed.origin
    assert left == event
    assert (origin.method, origin.model, origin.phase_count) == ("dd", "gradient", 8)
    found = origin.rms_s, origin.gap_deg, origin.nearest_station_km
    assert found == pytest.approx((0.1, 180, np.hypot(3, 3)), rel=1e-3)
