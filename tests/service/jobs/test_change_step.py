"""The scheduled test, through the store. Each run opens the site afresh, as after a restart."""

import time
from dataclasses import replace

import pytest

from kawah.processing.relocation.double_difference.correlation import ArrivalLag
from kawah.processing.tasks import IN_PROCESS
from kawah.processing.times import YEAR_S
from kawah.service.alerts.watch import watch_once
from kawah.service.jobs.change_step import look_for_change
from kawah.service.jobs.job import Job
from kawah.service.store import outbox
from kawah.service.store.alerts import open_alerts
from kawah.service.store.change_test import change_test
from kawah.service.store.correlations import record_correlations
from tests.support.changes import EPOCH_S, Case, correlation_times, redated
from tests.support.shared import PAPANDAYAN
from tests.support.site import ask, open_site, record

SMALL = Case(events=150, pool=700)
BUDGET = 0.1


def run(folder, events, lags=(), **settings):
    """Store these, look and watch. Gives the test as stored, and the alerts that it caused."""
    changes = {"false_alarms_per_year": BUDGET, **settings}
    with open_site(folder, model=PAPANDAYAN / "model.csv", changes=changes) as context:
        record(context.store, *events)
        with context.store.write() as connection:
            outbox.subscribe(connection, "series", ["influx"])
            if lags:
                record_correlations(connection, list({lag[:2] for lag in lags}), lags)
        look_for_change(Job(context.config, context.store, IN_PROCESS))
        watch_once(context, events[-1].time_s + 60)
        alerts = ask(context.store, open_alerts)
        return ask(context.store, change_test), [
            alert for alert in alerts if alert.kind in ("vp_vs_change", "station_shift")
        ]


def exported(folder):
    with open_site(folder) as context:
        return [message.payload for message in ask(context.store, outbox.waiting, "influx", 99)]


def test_a_lasting_change_is_one_alert_and_restarts_renew_no_budget(tmp_path):
    before, after = replace(SMALL, change=-0.1).epochs(0)
    quiet, alerts = run(tmp_path, before)
    assert (quiet.summary["verdict"], alerts) == ("unchanged", [])

    raised, (alert,) = run(tmp_path, after[:110])
    assert (alert.kind, alert.announced) == ("vp_vs_change", True)
    assert alert.facts["vp_vs_change"] < -0.04
    assert run(tmp_path, after[110:112])[0] == raised

    lasting, alerts = run(tmp_path, after[112:])
    assert [(each.id, each.fired_s) for each in alerts] == [(alert.id, alert.fired_s)]
    assert (lasting.further_changes, alerts[0].level) == (0, 0)
    spent = sum(test.summary["level"] for test in (quiet, raised, lasting))
    assert 0.25 < spent / (BUDGET * (after[-1].time_s - before[0].time_s) / YEAR_S) <= 0.5

    assert (tmp_path / lasting.file).exists()
    assert not (tmp_path / quiet.file).exists()
    last = lasting.series[0]["points"][-1]
    assert last["change"] < -3 * last["error"]
    points = [point for point in exported(tmp_path) if point["region"] == "cluster 1"]
    assert points[-1]["vp_vs"] == last["vp_vs"]
    assert len({point["end"] for point in points}) == len(points)


def test_a_change_the_other_way_is_told_while_the_alert_stands(tmp_path):
    before, fallen = replace(SMALL, events=80, change=-0.12).epochs(0)
    risen = replace(SMALL, change=0.2).epochs(0)[1]
    _, (first,) = run(tmp_path, before + fallen, recent_events=80)
    later = [redated(replace(e, id=f"{e.id}-b"), e.time_s + EPOCH_S) for e in risen[:80]]
    _, (second,) = run(tmp_path, later, recent_events=80)
    assert (second.id, second.level) == (first.id, first.level + 1)
    assert first.facts["vp_vs_change"] < 0 < second.facts["vp_vs_change"]


def test_an_event_misdated_into_the_future_is_named_and_holds_up_no_look(tmp_path):
    before, after = replace(SMALL, events=80, change=-0.12).epochs(0)
    misdated = redated(replace(before[0], id="misdated"), time.time() + 10 * YEAR_S)
    quiet, _ = run(tmp_path, [misdated, *before], recent_events=80)
    assert quiet.data_until_s == before[-1].time_s
    _, (alert,) = run(tmp_path, after, recent_events=80)
    assert alert.kind == "vp_vs_change"
    with open_site(tmp_path) as context:
        outcome = look_for_change(Job(context.config, context.store, IN_PROCESS))
    assert "future are left out, such as misdated" in outcome.message


def test_a_late_station_gives_its_own_alert_and_no_other(tmp_path):
    before, after = replace(SMALL, events=80, late_s=0.08).epochs(0)
    test, (alert,) = run(tmp_path, before + after)
    assert (test.alarm, alert.kind) == (None, "station_shift")
    assert alert.facts["shift_s"] == pytest.approx(0.08, abs=0.025)


def test_the_store_remembers_the_picker_so_that_a_switch_is_said(tmp_path):
    case = replace(SMALL, events=80, late_s=0.06, late_stations=14, pickers=("old", "new"))
    before, after = case.epochs(0)
    test, alerts = run(tmp_path, before + after)
    assert alerts == []
    assert "from old (100%) to new (100%)" in test.summary["notes"][0]


def test_stored_correlations_find_what_the_picks_cannot(tmp_path):
    before, after, *truth = replace(SMALL, events=80, change=0.025).with_truth(0)
    origins_s = {event.id: event.time_s for event in before + after}
    lags = [
        ArrivalLag(a, b, "", station, phase, delay_s + origins_s[a] - origins_s[b], quality)
        for a, b, station, phase, delay_s, quality, _ in correlation_times(
            before + after, *truth, seed=0
        )
    ]
    test, (alert,) = run(tmp_path, before + after, lags=lags)
    assert test.summary["correlated_pairs"] > 30
    assert alert.facts["vp_vs_change"] == pytest.approx(0.025, abs=0.012)


def test_too_few_events_are_said_to_be_and_spend_nothing(tmp_path):
    test, alerts = run(tmp_path, SMALL.epochs(0)[0][:40])
    assert (test.summary["verdict"], test.file, alerts) == ("insufficient_data", None, [])
    assert test.looks["looked_until_s"] is None
