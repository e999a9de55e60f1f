"""The schedule, mostly over a plain test of one residual for each event."""

import json
from bisect import bisect
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import ndtr
from scipy.stats import poisson

from kawah.processing.catalogue import Event, Origin
from kawah.processing.changes.result import ChangedRegion, ChangeMap, ChangeResult, EpochSpan
from kawah.processing.changes.schedule import State, advance, look
from kawah.processing.changes.settings import ChangeSettings
from kawah.processing.simulation.scenario import Scenario
from kawah.processing.times import DAY_S, YEAR_S, to_datetime
from tests.support.changes import SUMMIT, papandayan


def catalogue(days, per_day, level=lambda day: 0.0, seed=0):
    """Each event's residual is kept as its depth."""
    random = np.random.default_rng(seed)
    dates = np.sort(random.uniform(0, days, round(days * per_day))).tolist()
    return [Event("", (), Origin(day * DAY_S, 0, 0, random.normal(level(day)))) for day in dates]


def compare_means(baseline, recent, level):
    if min(len(baseline), len(recent)) < 30:
        return ChangeResult("insufficient_data", level, *[EpochSpan(None, None, 0)] * 2, ("few",))
    epochs = baseline, recent
    before, after = (sum(e.origin.depth_km for e in events) / len(events) for events in epochs)
    change, error = after - before, (1 / len(baseline) + 1 / len(recent)) ** 0.5
    p_value = float(2 * ndtr(-abs(change) / error))
    return ChangeResult(
        "changed" if p_value <= level else "unchanged",
        level,
        *(EpochSpan(events[0].time_s, events[-1].time_s, len(events)) for events in epochs),
        notes=(),
        p_value=p_value,
        regions=(ChangedRegion(0, 0, 0, 1, change, error, 0, 0, p_value),),
        map=ChangeMap(*np.zeros((3, 1)), 1, *np.reshape([change, error, error], (3, 1, 1, 1))),
    )


def run(events, settings, every_days=0.25, state=None, test=compare_means):
    """Every look that was due: its day, its result and the state after it."""
    state, times_s, looks = state or State(), [event.time_s for event in events], []
    for now_s in np.arange(0, times_s[-1] + DAY_S, every_days * DAY_S):
        result, state = advance(events[: bisect(times_s, now_s)], state, settings, test)
        if result and result.verdict != "insufficient_data":
            looks.append((now_s / DAY_S, result, state))
    return looks


def alarm_days(looks):
    return sorted({state.alarm.raised_s / DAY_S for *_, state in looks if state.alarm})


@pytest.mark.parametrize(
    ("years", "per_day", "budget"), [(20, 0.5, 1), (0.2, 100, 5), (10, 1, 0.1)]
)
def test_quiet_years_stay_within_the_budget(years, per_day, budget):
    settings = ChangeSettings(false_alarms_per_year=budget, recent_events=50)
    levels = []

    def counted(baseline, recent, level):
        result = compare_means(baseline, recent, level)
        levels.append(level * (result.verdict != "insufficient_data"))
        return result

    events = catalogue(years * 365.25, per_day)
    looks = run(events, settings, every_days=max(2 / per_day, 0.25), test=counted)
    assert len(looks) > 200
    assert sum(levels) <= budget * years / 2
    assert len(alarm_days(looks)) <= poisson.ppf(0.99, sum(levels))


def test_the_budget_holds_when_only_the_newer_half_can_be_tested():
    levels = []

    def halves_alone(baseline, recent, level):
        result = compare_means(baseline, recent if len(recent) <= 150 else [], level)
        levels.append(level * (result.verdict != "insufficient_data"))
        return result

    settings = ChangeSettings(false_alarms_per_year=0.1)
    run(catalogue(100, 20), settings, test=halves_alone)
    assert 0 < sum(levels) <= 0.1 * 100 * DAY_S / YEAR_S / 2


def test_a_lasting_change_is_one_alarm_long_after_a_trailing_baseline_would_have_caught_up():
    events = catalogue(300, 10, lambda day: 0.6 * (day > 100))
    looks = run(events, ChangeSettings(baseline_days=40), every_days=1)
    (day,) = alarm_days(looks)
    assert 100 < day < 130
    assert looks[-1][2].alarm.further_changes == 0


def test_a_change_the_other_way_is_news_while_the_alarm_stands():
    events = catalogue(200, 10, lambda day: 1.0 * (day > 100) - 3.0 * (day > 150))
    looks = run(events, ChangeSettings(), every_days=5)
    alarm = looks[-1][2].alarm
    assert (len(alarm_days(looks)), alarm.further_changes) == (1, 1)
    assert alarm.shown.vp_vs_change == pytest.approx(-2, abs=0.3)


def test_a_weaker_change_elsewhere_is_news_once_but_a_wandering_centre_is_not():
    def across_the_meridian(baseline, recent, level):
        result = compare_means(baseline, recent, level)
        if result.verdict != "changed":
            return result
        day = recent[-1].time_s / DAY_S
        first = replace(result.regions[0], longitude=179.995 if day < 140 else -179.995)
        second = replace(first, depth_km=5, vp_vs_change=0.1)
        return replace(result, regions=(first, second)[: 1 + (day > 170)])

    events = catalogue(200, 10, lambda day: 1.0 * (day > 100))
    looks = run(events, ChangeSettings(), every_days=5, test=across_the_meridian)
    seen = {(d > 171, s.alarm.further_changes, s.alarm.shown.depth_km) for d, _, s in looks[-14:]}
    assert seen == {(False, 0, 0), (True, 1, 5)}


def test_a_passing_change_ends_its_alarm_and_the_return_raises_no_other():
    events = catalogue(400, 10, lambda day: 1.0 * (100 < day < 200))
    looks = run(events, ChangeSettings(), every_days=1)
    assert len(alarm_days(looks)) == 1
    assert all(bool(s.alarm) == (day < 220) for day, _, s in looks if 130 < day < 220 or day > 270)


def test_a_change_that_spoils_the_recent_events_is_found_in_their_newer_half():
    def blind_to_a_step(baseline, recent, level):
        spans_step = recent and recent[0].time_s < 100 * DAY_S < recent[-1].time_s
        return compare_means(baseline, recent, 0 if spans_step else level)

    events = catalogue(140, 10, lambda day: 1.0 * (day > 100))
    (day,) = alarm_days(run(events, ChangeSettings(), every_days=1, test=blind_to_a_step))
    assert 110 < day < 122


def test_a_slow_drift_is_caught_against_the_oldest_events():
    events = catalogue(600, 10, lambda day: day / 1000)
    looks = run(events, ChangeSettings(baseline_days=30), every_days=2)
    assert looks[-1][2].alarm.baseline_s[0] == events[0].time_s


def test_a_trailing_baseline_reaches_back_over_a_long_silence():
    events = [e for e in catalogue(1000, 10) if not 40 * DAY_S < e.time_s < 975 * DAY_S]
    result, _ = advance(events, State(), ChangeSettings(recent_events=200), compare_means)
    assert (result.verdict, result.before.events) == ("unchanged", 200)


def test_a_fixed_baseline_is_kept_to_and_moving_it_accepts_the_change():
    events = catalogue(200, 10, lambda day: 1.0 * (day > 100))
    fixed = ChangeSettings(baseline_start=date(1970, 1, 11), baseline_end=date(1970, 2, 20))
    looks = run(events, fixed, every_days=5)
    assert all(10 * DAY_S <= r.before.start_s < r.before.end_s <= 50 * DAY_S for _, r, _ in looks)
    assert looks[-1][2].alarm
    moved = ChangeSettings(baseline_start=to_datetime(110 * DAY_S))
    assert advance(events, looks[-1][2], moved, compare_means)[1].alarm is None


def test_nothing_new_spends_nothing_and_too_little_data_keeps_the_alarm():
    events = catalogue(60, 10, lambda day: 1.0 * (day > 30))
    _, state = advance(events, State(), ChangeSettings(), compare_means)
    assert advance(events, state, ChangeSettings(), compare_means) == (None, state)
    result, later = advance([], state, ChangeSettings(), compare_means)
    assert result.verdict == "insufficient_data"
    assert later.alarm == state.alarm is not None


def test_an_event_misdated_into_the_future_does_not_stop_the_looks_once_withdrawn():
    state = State(looked_until_s=50 * YEAR_S)
    assert len(run(catalogue(100, 10), ChangeSettings(), every_days=5, state=state)) > 10


def test_settings_that_contradict_themselves_are_refused():
    with pytest.raises(ValidationError, match="after baseline_start"):
        ChangeSettings(baseline_start=date(2020, 1, 1), baseline_end=date(2019, 1, 1))


@pytest.mark.parametrize("gas_pocket", [True, False])
def test_the_first_look_at_the_demonstration_alarms_only_with_its_pocket(gas_pocket):
    times = papandayan()
    history = Scenario(times.network, times.model, SUMMIT, 1.8e9, gas_pocket).history()
    seen = look(history, None, times, ChangeSettings())
    assert bool(seen.alarm) == gas_pocket
    assert seen.result.station_warnings == ()
    again = look(history, json.loads(json.dumps(seen.state)), times, ChangeSettings())
    assert (again.result, again.alarm) == (None, seen.alarm)
