import pickle
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.spatial import KDTree

from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import Event, Phase
from kawah.processing.errors import InsufficientDataError
from kawah.processing.relocation.double_difference import resampling
from kawah.processing.relocation.double_difference.relocate import RefusedError, relocate
from kawah.processing.relocation.double_difference.settings import DoubleDifferenceSettings
from kawah.processing.tasks import Tasks
from tests.support.swarms import Swarm, cloud_km

QUICK = DoubleDifferenceSettings(resamples=0)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def typical_error_m(swarm, events):
    return 1000 * np.median(np.linalg.norm(swarm.errors_km(events), axis=1))


def chain(count):
    return [(first, (first + step) % count) for first in range(count) for step in (1, 2, 5)]


def neighbours(swarm):
    _, nearest = KDTree(swarm.truth_km).query(swarm.truth_km, 6)
    return sorted({tuple(sorted((first, other))) for first, *rest in nearest for other in rest})


def test_exact_times_give_the_true_shape_and_the_centroid_is_held(rng):
    swarm = Swarm.at(cloud_km(60, rng), rng, noise_s=0, delay_s=0.2)
    moved = relocate(swarm.events, swarm.times, QUICK).events
    assert typical_error_m(swarm, swarm.events) > 300
    assert typical_error_m(swarm, moved) < 5
    before, after = (
        hypocentres_km(each, swarm.network.projection) for each in (swarm.events, moved)
    )
    np.testing.assert_allclose(after.mean(axis=0), before.mean(axis=0), atol=1e-6)


def test_blunders_and_a_far_misplaced_start_do_little_harm(rng):
    swarm = Swarm.at(cloud_km(150, rng), rng)
    clean = relocate(swarm.events, swarm.times, QUICK).events
    spoilt = [
        replace(
            event,
            picks=tuple(
                p._replace(time_s=p.time_s + (rng.random() < 0.03) * 0.8) for p in event.picks
            ),
        )
        for event in swarm.events
    ]
    spoilt[0] = replace(spoilt[0], origin=replace(spoilt[0].origin, depth_km=7.5))
    moved = relocate(spoilt, swarm.times, QUICK).events
    assert typical_error_m(swarm, moved) < 1.15 * typical_error_m(swarm, clean)
    assert np.linalg.norm(swarm.errors_km(moved)[0]) < 0.15


@pytest.mark.parametrize("correlated", [False, True])
def test_stated_errors_hold_two_thirds_of_the_truth(rng, correlated):
    swarm = Swarm.at(cloud_km(400, rng), rng)
    delays = swarm.differential_times(neighbours(swarm), rng) if correlated else ()
    moved = relocate(swarm.events, swarm.times, None, [delays]).events
    east, north, down = swarm.errors_km(moved).T
    origins = [event.origin for event in moved]
    assert 0.58 < np.mean(np.abs(down) < [o.depth_error_km for o in origins]) < 0.82
    assert 0.58 < np.mean(np.hypot(east, north) < [o.horizontal_error_km for o in origins]) < 0.9


def test_resamples_shared_out_give_the_same_errors(rng, monkeypatch):
    batches = []

    class Pickling(Executor):
        def map(self, function, items):
            batches.extend(items)
            return map(pickle.loads(pickle.dumps(function)), items)

    swarm = Swarm.at(cloud_km(30, rng), rng)
    alone = relocate(swarm.events, swarm.times).events
    monkeypatch.setattr(resampling, "_WORTH_SHARING", 0)
    assert relocate(swarm.events, swarm.times, tasks=Tasks(Pickling())).events == alone
    assert sum(map(len, batches)) == 40


def test_correlation_times_sharpen_the_picture(rng):
    swarm = Swarm.at(cloud_km(60, rng), rng, noise_s=0.03)
    delays = swarm.differential_times(chain(60), rng)
    picked, correlated = (
        relocate(swarm.events, swarm.times, QUICK, given) for given in ([], [delays])
    )
    assert typical_error_m(swarm, correlated.events) < typical_error_m(swarm, picked.events) / 10
    assert correlated.summary()["correlation"]["rms_s"] < 0.0015


def test_correlation_times_alone_are_enough(rng):
    swarm = Swarm.at(cloud_km(30, rng), rng)
    bare = [replace(event, picks=()) for event in swarm.events]
    moved = relocate(bare, swarm.times, QUICK, [swarm.differential_times(chain(30), rng)]).events
    assert typical_error_m(swarm, moved) < 15


def from_other_origins(delays, swarm, rng):
    offsets_s = {event.id: rng.normal(0, 1) for event in swarm.events}
    return [
        d._replace(delay_s=d.delay_s + offsets_s[d.first_id] - offsets_s[d.second_id])
        for d in delays
    ]


def test_sets_of_delays_are_anchored_together_and_own_delays_not_at_all(rng):
    swarm = Swarm.at(cloud_km(30, rng), rng)
    true = swarm.differential_times(chain(30), rng)
    adrift = from_other_origins(true, swarm, rng)
    even, odd, own = (
        [d for d in delays if int(d.station[2:]) % 2 == rest]
        for delays, rest in ((adrift, 0), (adrift, 1), (true, 1))
    )
    run = partial(relocate, swarm.events, swarm.times, QUICK)
    whole, parts = (run(sets).summary()["correlation"] for sets in ([true], [even, odd]))
    assert (parts["pairs"], parts["links"]) == (whole["pairs"], whole["links"])
    assert parts["rms_s"] < 1.2 * whole["rms_s"]
    mixed = run([even], own_delays=own)
    assert typical_error_m(swarm, mixed.events) < typical_error_m(swarm, run().events)


@pytest.mark.parametrize("order", [1, -1])
def test_a_rough_set_of_delays_does_not_blur_a_sharp_one(rng, order):
    swarm = Swarm.at(cloud_km(30, rng), rng)
    bare = [replace(event, picks=()) for event in swarm.events]
    sharp, rough = (swarm.differential_times(chain(30), rng, noise_s=s) for s in (0.001, 0.05))
    alone, both = (
        typical_error_m(swarm, relocate(bare, swarm.times, QUICK, sets).events)
        for sets in ([sharp], [sharp, rough][::order])
    )
    assert both < 1.2 * alone


def test_delays_from_other_origin_times_are_anchored_to_the_picks(rng):
    swarm = Swarm.at(cloud_km(30, rng), rng)
    true = swarm.differential_times(chain(30), rng)
    adrift = from_other_origins(true, swarm, rng)
    expected, found = (
        relocate(swarm.events, swarm.times, QUICK, [d]).events for d in (true, adrift)
    )
    assert typical_error_m(swarm, found) < 1.2 * typical_error_m(swarm, expected)
    np.testing.assert_allclose([e.time_s for e in found], [e.time_s for e in expected], 0, 0.015)


def test_clusters_stay_apart_and_loners_stay_put(rng):
    truth_km = np.vstack(
        [cloud_km(20, rng, (-5, 0, 5), 0.3), cloud_km(30, rng, (5, 0, 5), 0.3), [0, 20, 5]]
    )
    swarm = Swarm.at(truth_km, rng)
    unlocated = Event("lost", swarm.events[0].picks[:2])
    result = relocate([unlocated, *swarm.events], swarm.times, QUICK)
    assert list(result.clusters.values()) == [2] * 20 + [1] * 30
    assert result.events[0] == unlocated
    old, new = swarm.events[-1].origin, result.events[-1].origin
    measures = ("rms_s", "gap_deg", "phase_count", "nearest_station_km")
    assert all(getattr(new, name) for name in measures)
    assert replace(new, **dict.fromkeys(measures)) == old
    assert all(pick.residual_s is not None for pick in result.events[-1].picks)


def test_six_p_picks_an_event_are_linked(rng):
    swarm = Swarm.at(cloud_km(80, rng, (0, 0, 3)), rng)
    few = [
        replace(e, picks=tuple(p for p in e.picks[:12] if p.phase == Phase.P)) for e in swarm.events
    ]
    moved = relocate(few, swarm.times, QUICK).events
    assert typical_error_m(swarm, moved) < typical_error_m(swarm, few) / 2


def test_nothing_is_lifted_out_of_the_ground(rng):
    swarm = Swarm.at(np.abs(cloud_km(60, rng, (1, 1, 0), 0.4)), rng, noise_s=0.03, start_error_km=0)
    moved = relocate(swarm.events, swarm.times, QUICK).events
    assert min(event.origin.depth_km for event in moved) > -1e-9
    # Level rays say nothing of depth, which must then not wander.
    assert np.abs(swarm.errors_km(moved)[:, 2]).max() < 1.5


def test_delays_that_would_collapse_the_catalogue_are_refused(rng):
    swarm = Swarm.at(cloud_km(40, rng), rng, start_error_km=0.01)
    collapsing = [
        delay._replace(delay_s=rng.normal(0, 0.001))
        for delay in swarm.differential_times(chain(40), rng)
    ]
    with pytest.raises(RefusedError, match="40 events would fit its own picks worse"):
        relocate(swarm.events, swarm.times, QUICK, [collapsing])


@pytest.mark.parametrize(
    ("count", "cause"), [(0, "and has 0"), (1, "and has 1"), (2, "2 located events have none")]
)
def test_too_few_neighbours_are_reported(rng, count, cause):
    swarm = Swarm.at(np.array([[-8.0, 0, 5], [8, 0, 5]]), rng)
    with pytest.raises(InsufficientDataError, match=cause):
        relocate(swarm.events[:count], swarm.times)
