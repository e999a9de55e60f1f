from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from kawah.processing.catalogue import Event, Phase
from kawah.processing.errors import InputError, InsufficientDataError
from kawah.processing.relocation.adoption import compare_models, hold_out
from kawah.processing.relocation.calibration import calibrate
from kawah.processing.relocation.settings import CalibrationSettings
from kawah.processing.relocation.velocities import detailed
from kawah.processing.simulation.earth import Earth
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import layered_times
from tests.support import location as support
from tests.support.shared import data_set

NETWORK = support.scattered_network(14, 24.0, relief_km=1.8)
VP_KM_S, VP_VS = np.array([3.6, 4.5, 5.3, 5.9, 6.4]), np.array([1.85, 1.8, 1.74, 1.72, 1.72])
DELAYS_S = np.random.default_rng(0).normal(0, [0.08, 0.14], (14, 2))


def layers(vp_km_s, vp_vs):
    return Model1D((-2.0, 1.0, 3.0, 6.0, 10.0), tuple(vp_km_s), tuple(vp_km_s / vp_vs), True)


SLOW = layered_times(layers(0.88 * VP_KM_S, 1.73), NETWORK)


def catalogue(forward, delays_s=DELAYS_S, deepest_km=12):
    rng = np.random.default_rng(1)
    times_s = forward(rng.uniform([-9, -9, 0.2], [9, 9, deepest_km], (150, 3)), NETWORK) + delays_s
    times_s = rng.normal(times_s, [0.02, 0.04]) + support.blunders_s(times_s.shape, rng)
    return support.events_of(times_s, NETWORK)


def layered_catalogue(vp_km_s=VP_KM_S, delays_s=DELAYS_S, deepest_km=12):
    return catalogue(partial(support.model_times_s, layers(vp_km_s, VP_VS)), delays_s, deepest_km)


# Rays from sources down to 12 km spend under 2 % of their time in the last layer, and 15 % or more
# in each of the others. From sources down to 16 km, they spend 8 % there.
@pytest.mark.parametrize(("deepest_km", "sampled_layers"), [(12, 4), (16, 5)])
def test_velocities_and_delays_are_recovered_from_a_slow_start(deepest_km, sampled_layers):
    result = calibrate([*layered_catalogue(deepest_km=deepest_km), Event("empty", ())], SLOW)
    assert result.model.vp_km_s == pytest.approx(VP_KM_S, rel=0.03)
    errors = np.abs(np.divide(result.model.vp_km_s, result.model.vs_km_s) - VP_VS)
    assert errors[:sampled_layers].max() < 0.02
    assert result.corrections_s == pytest.approx(DELAYS_S - DELAYS_S[:, 0].mean(), abs=0.03)
    assert {(e.origin.method, e.origin.model) for e in result.events[:-1]} == {
        ("calibrate", result.model.name)
    }
    assert result.events[-1].origin is None


def test_layers_that_no_ray_reaches_do_not_hold_the_others_back():
    vp_km_s = np.array([3.6, 4.5, 5.3, 5.9, 6.2, 6.3, 6.4, 6.5, 6.6])
    true = Model1D((-2, 1, 3, 6, 11, 15, 20, 25, 30), tuple(vp_km_s), tuple(vp_km_s / 1.78), True)
    start = replace(true, vp_km_s=tuple(0.88 * vp_km_s), vs_km_s=tuple(0.88 * vp_km_s / 1.73))
    events = catalogue(lambda *paths: support.model_times_s(true, *paths))
    result = calibrate(events, layered_times(start, NETWORK))
    assert not result.event_counts[-3:].any()
    errors = np.abs(result.model.vp_km_s / vp_km_s - 1)
    assert errors[:4].max() < 0.02
    assert errors.max() < 0.05


@pytest.mark.parametrize("seed", [0, 1])
def test_a_half_space_is_recovered_from_a_small_cluster(seed):
    network, rng = support.papandayan()[1].network, np.random.default_rng(seed)
    sources_km = rng.uniform([-3, -3, 1], [3, 3, 7], (64, 3))
    times_s = rng.normal(support.ranges_km(sources_km, network)[..., None] / [5.0, 2.9], 0.02)
    start = layered_times(Model1D((0.0,), (4.3,), (2.5,), True), network)
    model = calibrate(support.events_of(times_s, network), start).model
    assert np.array(model.vp_km_s) == pytest.approx(5.0, rel=0.02)


def test_a_gradient_stays_a_gradient_and_gains_nodes():
    true = support.GRADIENT
    start = replace(true, vp_km_s=(3.3, 21.3), vs_km_s=(1.95, 12.5))
    model = calibrate(catalogue(support.gradient_times_s), layered_times(start, NETWORK)).model
    vp_km_s, vs_km_s = (model.velocity_km_s(np.arange(11), phase) for phase in Phase)
    assert not model.layered
    assert len(model.depths_km) > 2
    assert vp_km_s == pytest.approx(true.velocity_km_s(np.arange(11), Phase.P), rel=0.03)
    assert vp_km_s / vs_km_s == pytest.approx(support.VP_VS, abs=0.02)


def test_added_nodes_leave_the_model_and_its_steps_as_they_were():
    vp_km_s = (4.0, 5.5, 6.4, 6.8)
    start = Model1D((0.0, 12.0, 12.0, 30.0), vp_km_s, tuple(v / 1.75 for v in vp_km_s), False)
    model, depths_km = detailed(start, -1.0, 8.0), np.arange(-2.25, 35, 0.5)
    assert len(model.depths_km) > 6
    for phase in Phase:
        expected_km_s = start.velocity_km_s(depths_km, phase)
        assert model.velocity_km_s(depths_km, phase) == pytest.approx(expected_km_s)


def test_s_picks_that_count_for_too_little_do_not_slow_the_model():
    network, rng = support.scattered_network(7, 4.0), np.random.default_rng(0)
    vp_km_s = np.array([2.1, 3.5, 4.9, 5.3, 5.6, 6.0])
    depths_km = (0.0, 0.4, 0.8, 1.2, 2.0, 4.0)
    true = Model1D(depths_km, tuple(vp_km_s), tuple(vp_km_s / 1.8), False)
    sources_km = rng.uniform([-1.5, -1.5, 0.6], [1.5, 1.5, 2], (600, 3))
    times_s = Earth(true).travel_times_s(sources_km, network.positions_km)
    events = [
        replace(e, picks=tuple(p._replace(quality=0.25) if p.phase else p for p in e.picks))
        for e in support.events_of(rng.normal(times_s, [0.03, 0.05]), network)
    ]
    model = calibrate(events, layered_times(true, network)).model
    assert model.vp_km_s == pytest.approx(true.vp_km_s, rel=0.04)


def test_a_clock_two_seconds_out_becomes_a_correction():
    delays_s = DELAYS_S + 2.0 * (np.arange(14) == 5)[:, None]
    settings = CalibrationSettings(reference_station="s0")
    result = calibrate(layered_catalogue(delays_s=delays_s), SLOW, settings)
    assert result.corrections_s[0, Phase.P] == 0
    assert result.corrections_s == pytest.approx(delays_s - delays_s[0, Phase.P], abs=0.05)


def test_a_slow_layer_appears_only_when_allowed():
    vp_km_s = np.array([3.6, 5.2, 4.7, 5.9, 6.4])
    events = layered_catalogue(vp_km_s)
    start = layered_times(layers(np.array([3.6, 5.0, 5.0, 5.9, 6.4]), 1.73), NETWORK)
    assert np.diff(calibrate(events, start).model.vp_km_s).min() >= 0
    free = calibrate(events, start, CalibrationSettings(low_velocity_layers=True))
    assert free.model.vp_km_s[1:] == pytest.approx(tuple(vp_km_s[1:]), rel=0.03)


def test_without_s_picks_vp_vs_stays_as_it_was():
    events = [replace(event, picks=event.picks[::2]) for event in layered_catalogue()]
    result = calibrate(events, SLOW)
    assert np.divide(result.model.vp_km_s, result.model.vs_km_s) == pytest.approx(1.73, abs=0.002)
    assert result.summary()["wadati"] is None
    assert not result.corrections_s[:, Phase.S].any()


def test_what_cannot_be_done_is_refused_with_the_reason():
    events = layered_catalogue()
    with pytest.raises(InsufficientDataError, match=r"needs 5 located events .* there are 3"):
        calibrate(events[:3], SLOW)
    with pytest.raises(InputError, match="reference station NONE"):
        calibrate(events[:6], SLOW, CalibrationSettings(reference_station="NONE"))


def test_papandayan_fits_better_in_a_physical_model():
    result = calibrate(*support.papandayan())
    summary, vp_km_s = result.summary(), np.array(result.model.vp_km_s)
    assert summary["median_rms_s"] < 0.9 * summary["initial_median_rms_s"]
    assert 2.5 < vp_km_s[0] <= vp_km_s[-1] < 8.2
    assert np.all(np.abs(vp_km_s / result.model.vs_km_s - 1.75) < 0.2)


def test_hengill_fits_within_a_tenth_of_velest():
    own_s, velest_s = support.hengill_trial(data_set("hengill-picks"))
    assert own_s < 1.1 * velest_s


def test_only_a_model_that_fits_unseen_events_better_is_adopted():
    events = layered_catalogue()
    fitted, held = hold_out(events)
    assert len(fitted) + len(held) == len(events)
    assert {e.id for e in hold_out(events[70:])[1]} < {e.id for e in held}
    better = calibrate(fitted, SLOW).times
    assert compare_models(held, SLOW, better).adopt
    assert not compare_models(held, better, SLOW).adopt
    assert not compare_models(held, better, calibrate(fitted, better).times).adopt
    assert "only 3 held-out events" in compare_models(held[:3], SLOW, better).reason
