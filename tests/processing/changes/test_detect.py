import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from kawah.processing.catalogue import DifferentialTime, Phase
from kawah.processing.changes.detect import detect_change
from kawah.processing.simulation.earth import Pocket
from tests.support.changes import (
    POCKET_KM,
    Case,
    axial,
    correlation_times,
    dealt_axial,
    papandayan,
)

SMALL = Case(events=150, pool=700)


@cache
def outcome(**differences):
    return detect_change(*replace(SMALL, **differences).epochs(0), papandayan())


def distance_km(region, centre_km, times):
    place = region.latitude, region.longitude, region.depth_km
    return np.linalg.norm(times.network.projection.to_local(*place) - centre_km)


def with_picks(events, keep):
    return [replace(event, picks=tuple(filter(keep, event.picks))) for event in events]


@pytest.mark.parametrize(
    ("change", "vp_fraction", "words"),
    [(0.06, 0, "water or melt"), (-0.08, -0.045, "gas or steam")],
)
def test_a_change_is_found_placed_sized_and_read(change, vp_fraction, words):
    result = outcome(change=change, vp_fraction=vp_fraction, clock_s=0.2)
    (region,) = result.regions
    assert result.verdict == "changed"
    assert distance_km(region, POCKET_KM, papandayan()) < 2
    assert abs(region.vp_vs_change - change) < 3 * region.vp_vs_change_error < abs(change)
    assert region.vp_change_percent == pytest.approx(100 * vp_fraction, abs=1.5)
    assert words in json.loads(json.dumps(result.summary()))["regions"][0]["interpretation"]


@pytest.mark.parametrize(
    "differences",
    [{}, {"migration_km": 6}, {"stations_down": 3}, {"vp_fraction": -0.04}],
    ids=str,
)
def test_what_is_not_a_change_of_vp_vs_raises_nothing(differences):
    result = outcome(**differences)
    assert (result.verdict, result.regions) == ("unchanged", ())
    assert all(warning.kind == "clock" for warning in result.station_warnings)


def test_the_smallest_detectable_change_grows_with_the_noise():
    quiet, noisy = outcome(), outcome(noise_factor=2)
    assert 0.015 < quiet.smallest_detectable_change < 0.04
    assert noisy.smallest_detectable_change > 1.3 * quiet.smallest_detectable_change
    assert noisy.verdict == "unchanged"
    assert "scatter" in noisy.notes[0]


@pytest.mark.parametrize(
    ("differences", "kinds", "shift_s"),
    [
        ({"clock_s": 0.2}, ["clock"], 0.2),
        ({"clock_s": -3.0}, ["clock"], -3.0),
        ({"late_s": 0.08}, ["s_minus_p"], 0.08),
        ({"late_s": -0.08, "late_stations": 2}, ["s_minus_p"] * 2, -0.08),
    ],
)
def test_a_shift_at_a_station_is_a_station_warning(differences, kinds, shift_s):
    result = outcome(**differences)
    assert result.verdict == "unchanged"
    assert [warning.kind for warning in result.station_warnings] == kinds
    assert result.station_warnings[0].shift_s == pytest.approx(shift_s, abs=0.02)


def test_a_shift_at_a_station_does_not_hide_a_change():
    result = outcome(change=0.06, late_s=0.08)
    assert (result.verdict, len(result.station_warnings)) == ("changed", 1)


@pytest.mark.parametrize("wrong", [range(75), range(50, 90)])
def test_a_clock_that_was_wrong_for_part_of_the_baseline_does_not_hide_a_change(wrong):
    before, after = replace(SMALL, change=0.06).epochs(0)
    late, one_phase = (station.code for station in papandayan().network.stations[3:5])
    before = with_picks(before, lambda pick: (pick.station, pick.phase) != (one_phase, Phase.S))
    for row in wrong:
        picks = (p._replace(time_s=p.time_s + 0.2 * (p.station == late)) for p in before[row].picks)
        before[row] = replace(before[row], picks=tuple(picks))
    result = detect_change(before, after, papandayan(), level=1e-4)
    assert (result.verdict, result.station_warnings) == ("changed", ())
    assert f"{late} stepped" in result.notes[0]


def test_velocities_that_change_together_are_noted():
    assert "Vp and Vs had changed together" in outcome(vp_fraction=-0.04).notes[-1]


def test_a_late_s_among_few_real_stations_is_blamed_on_the_right_one():
    times = axial()[1]
    for seed in (1, 3, 5):
        result = detect_change(*dealt_axial(seed, 1, count=200, shift_s=(0, 0.08)), times)
        assert result.verdict == "unchanged"
        assert [w.station for w in result.station_warnings] == [times.network.stations[seed].name]


def test_bursts_that_share_errors_count_as_blocks():
    result = outcome(burst_size=10)
    assert result.verdict == "unchanged"
    assert result.time_blocks <= 64 < outcome().time_blocks


@pytest.mark.parametrize(
    ("pickers", "words"), [(("old", "new"), "from old (100%) to new"), (("", ""), "all stations")]
)
def test_a_picker_that_reads_s_later_is_noticed_named_or_not(pickers, words):
    result = outcome(late_s=0.06, late_stations=14, pickers=pickers)
    assert result.verdict == "unchanged"
    assert words in result.notes[0]


def test_a_few_picks_by_a_new_picker_are_left_out():
    before, after = SMALL.epochs(0)
    late = replace(SMALL, late_s=0.1, late_stations=14, pickers=("", "new")).epochs(0)[1]
    result = detect_change(before, after[:110] + late[110:], papandayan())
    assert result.verdict == "unchanged"
    assert result.after.events_compared <= 110
    assert "Only pickers that both epochs have" in result.notes[0]


def test_correlation_times_find_what_picks_cannot():
    before, after, *truth = replace(SMALL, change=0.012, clock_s=0.2).with_truth(0)
    delays = correlation_times(before + after, *truth, seed=0)
    result = detect_change(before, after, papandayan(), delays)
    assert result.verdict == "changed"
    assert result.regions[0].vp_vs_change == pytest.approx(0.012, abs=0.006)
    assert result.smallest_detectable_change < outcome().smallest_detectable_change / 3


def test_differences_of_the_picks_are_not_counted_twice():
    before, after = SMALL.epochs(0)
    delays = [
        DifferentialTime(a.id, b.id, *p[:2], (p.time_s - a.time_s) - (q.time_s - b.time_s), 1)
        for a, b in zip(before, after, strict=True)
        for p in a.picks
        for q in b.picks
        if p[:2] == q[:2]
    ]
    assert detect_change(before, after, papandayan(), delays).correlated_pairs == 0


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda events: [], "0 after"),
        (lambda events: events[:20], "20 after"),
        (lambda events: [replace(event, origin=None) for event in events], "located"),
        (lambda events: with_picks(events, lambda pick: pick.phase == Phase.P), "S picks"),
        (
            lambda events: with_picks(events, lambda p: p.phase == Phase.P or p.station < "CM"),
            "3 stations",
        ),
    ],
)
def test_too_little_data_says_what_is_missing(spoil, words):
    before, after = SMALL.epochs(0)
    result = detect_change(before, spoil(after), papandayan())
    assert (result.verdict, result.p_value) == ("insufficient_data", None)
    assert words in result.headline


def test_sources_that_do_not_overlap_are_insufficient():
    result = outcome(migration_km=1e6)
    assert result.verdict == "insufficient_data"
    assert "overlap" in result.headline


def test_events_that_are_all_given_one_hypocentre_overlap():
    place = {"latitude": -7.32, "longitude": 107.73, "depth_km": 3.0}
    epochs = (
        [replace(event, origin=replace(event.origin, **place)) for event in events]
        for events in replace(SMALL, change=0.06).epochs(0)
    )
    (region,) = detect_change(*epochs, papandayan()).regions
    assert region.vp_vs_change == pytest.approx(0.06, abs=0.025)


def test_the_order_of_the_events_does_not_matter():
    before, after = SMALL.epochs(0)
    assert detect_change(before[::-1], after[::-1], papandayan()).summary() == outcome().summary()


def test_real_picks_from_different_source_areas_raise_nothing():
    results = [detect_change(*dealt_axial(seed, 2, count=200), axial()[1]) for seed in range(5)]
    assert [result.verdict for result in results] == ["unchanged"] * 5
    assert not any(result.station_warnings for result in results)


def test_a_change_injected_into_real_picks_is_found():
    pocket = Pocket((-0.5, 0.5, 1.0), 1.0, vp_vs_change=-0.2)
    (region,) = detect_change(*dealt_axial(0, 0, pocket=pocket), axial()[1]).regions
    assert distance_km(region, pocket.centre_km, axial()[1]) < 1.5
    assert region.vp_vs_change < 0
