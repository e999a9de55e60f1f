import numpy as np
import pytest

from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import Event
from kawah.processing.relocation.joint import relocate_jointly
from kawah.processing.traveltime.times import layered_times
from tests.support import location as support


def test_jhd_recovers_station_delays_and_leaves_hopeless_events_alone():
    rng, network = np.random.default_rng(0), support.scattered_network(10, 20.0, relief_km=1.0)
    sources_km = rng.uniform([-7, -7, 1], [7, 7, 10], (100, 3))
    delays_s = rng.normal(0, 0.15, (10, 2))
    times_s = rng.normal(support.gradient_times_s(sources_km, network) + delays_s, [0.01, 0.02])
    events = support.events_of(times_s + support.blunders_s(times_s.shape, rng), network)
    hopeless = Event("hopeless", events[0].picks[:2])
    result = relocate_jointly([hopeless, *events], layered_times(support.GRADIENT, network))
    assert result.events[0] == hopeless
    assert result.corrections_s == pytest.approx(delays_s - delays_s[:, 0].mean(), abs=0.02)
    assert np.median(np.abs(support.misses_km(result.events[1:], sources_km, network))) < 0.05


def test_mjhd_keeps_its_constraints_and_beats_single_events():
    events, sources_km, times = support.regional_catalogue(250, 100)
    result = relocate_jointly(events, times, constrained=True)
    east_km, north_km, _ = (times.network.positions_km - result.centre_km).T
    distances_km = np.hypot(east_km, north_km)
    terms = np.array([distances_km, distances_km**2, east_km, north_km]) / distances_km
    assert terms @ result.corrections_s == pytest.approx(0, abs=1e-9)
    assert result.corrections_s.std() > 0.3
    alone_km, joint_km = (
        np.median(np.linalg.norm(support.misses_km(own, sources_km, times.network), axis=1))
        for own in (result.start, result.events)
    )
    assert joint_km < 0.7 * alone_km


@pytest.mark.parametrize("constrained", [False, True])
def test_papandayan_fits_better_and_does_not_collapse(constrained):
    events, times = support.papandayan()
    result = relocate_jointly(events, times, constrained=constrained)
    before_km, after_km = (
        hypocentres_km(own, times.network.projection).std(axis=0)
        for own in (result.start, result.events)
    )
    summary = result.summary()
    assert summary["median_rms_s"] < summary["initial_median_rms_s"]
    assert after_km == pytest.approx(before_km, rel=0.3)
