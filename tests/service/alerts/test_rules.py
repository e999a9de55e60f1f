import re
import time
from socket import gethostname
from typing import get_args

import numpy as np
import pytest

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.times import DAY_S, HOUR_S
from kawah.processing.waveforms import StreamId
from kawah.service.alerts.messages import alert_json
from kawah.service.alerts.settings import Kind
from kawah.service.alerts.watch import watch_once
from kawah.service.export.metrics import render_metrics
from kawah.service.store import alerts, outbox
from tests.support import alerts as cause
from tests.support.site import NOON_S, ask, made_event, open_site, record

STREAM = StreamId("VG", "CDT", "", "EHZ")
SETTINGS = {
    "webhooks": [{"url": "http://127.0.0.1:1/", "secret": "s"}],
    "rsam_veto_stations": ["FAR"],
    "min_free_gb": 0,
}


@pytest.fixture
def context(tmp_path):
    with open_site(tmp_path, alerts=SETTINGS) as opened:
        yield opened


def kinds(context, now_s=NOON_S):
    watch_once(context, now_s)
    assert not context.health.faults
    return [alert.kind for alert in ask(context.store, alerts.open_alerts)]


def waiting(context):
    (destination,) = ask(context.store, outbox.depths)
    return [each.payload for each in ask(context.store, outbox.waiting, destination, 999)]


def sent(context):
    return [payload["type"] for payload in waiting(context)]


def steady(context, per_hour, start_s, end_s):
    times_s = np.arange(start_s, end_s, HOUR_S / per_hour).tolist()
    record(context.store, *(made_event(str(t), t, "LF", stations=1) for t in times_s))


@pytest.mark.parametrize("kind", get_args(Kind))
def test_each_kind_fires_once_and_speaks_both_languages(context, kind):
    assert kinds(context) == []
    getattr(cause, kind)(context, NOON_S)
    assert kinds(context) == kinds(context, NOON_S + 5) == [kind]
    assert sent(context) == ["fired"]
    (alert,) = ask(context.store, alerts.open_alerts)
    english, indonesian = (alert_json(alert, language, "http://host") for language in ("en", "id"))
    assert english["message"] != indonesian["message"]
    assert english["link"].startswith("http://host/#/")
    assert not re.search("normal|waspada|siaga|awas", str([english, indonesian]), re.IGNORECASE)


def test_an_alert_survives_a_restart_stays_acknowledged_and_resolves(tmp_path):
    with open_site(tmp_path, alerts=SETTINGS) as context:
        cause.swarm(context, NOON_S)
        assert kinds(context) == ["swarm"]
        with context.store.write() as connection:
            alerts.acknowledge(connection, 1, "duty officer")
    with open_site(tmp_path, alerts=SETTINGS) as context:
        assert kinds(context, NOON_S + 50 * 60) == ["swarm"]
        assert ask(context.store, alerts.open_alerts)[0].state == "acknowledged"
        assert kinds(context, NOON_S + 70 * 60) == ["swarm"], "it holds, so that it cannot flap"
        assert kinds(context, NOON_S + 90 * 60) == []
        assert sent(context) == ["fired", "resolved"]


def test_a_crisis_sends_a_handful_of_messages(context):
    record(context.store, made_event("background", NOON_S - 2 * DAY_S))
    for minute in range(20):
        cause.swarm(context, NOON_S + 60 * minute, count=20)
        watch_once(context, NOON_S + 60 * minute)
    assert sent(context) == ["fired", "worsened"]


def test_a_larger_event_wakes_people_again(context):
    for magnitude, told in ((3.1, 1), (3.3, 1), (4.0, 2)):
        cause.large_event(context, NOON_S, magnitude)
        watch_once(context, NOON_S)
        assert len(sent(context)) == told


def test_backfill_is_listed_but_pages_nobody(context):
    for bring_about in (cause.rsam, cause.swarm, cause.vp_vs_change):
        bring_about(context, NOON_S)
    assert sorted(kinds(context, time.time())) == ["rsam", "swarm", "vp_vs_change"]
    assert sent(context) == []


def test_a_volcano_that_is_always_busy_has_no_swarm(context):
    steady(context, 15, NOON_S - 26 * HOUR_S, NOON_S)
    record(context.store, made_event("from an old catalogue", NOON_S - 999 * DAY_S))
    cause.swarm(context, NOON_S - 1, label="TJ")
    assert kinds(context) == []


def test_a_new_site_takes_its_busy_hours_for_the_usual(context):
    for hour in range(3):
        steady(context, 20, NOON_S + hour * HOUR_S, NOON_S + (hour + 1) * HOUR_S)
        assert kinds(context, NOON_S + (hour + 1) * HOUR_S) == []


def test_a_crisis_on_the_first_day_alerts_and_is_not_over_until_it_ends(context):
    for hour in range(3):
        steady(context, 60, NOON_S + hour * HOUR_S, NOON_S + (hour + 1) * HOUR_S)
        assert kinds(context, NOON_S + (hour + 1) * HOUR_S) == ["swarm"]
    assert "an assumed background" in waiting(context)[0]["text"]
    assert kinds(context, NOON_S + 4 * HOUR_S) == []
    assert sent(context) == ["fired", "resolved"]


@pytest.mark.parametrize(("quiet_hours", "expected"), [(2, []), (30, ["swarm"])])
def test_a_small_swarm_shows_once_the_quiet_is_on_record(context, quiet_hours, expected):
    for hours_ago in range(quiet_hours):
        time_s = NOON_S - hours_ago * HOUR_S
        record(context.store, MinuteAmplitudes(STREAM, time_s, 10.0, (1.0,), 1.0))
    cause.swarm(context, NOON_S, count=12)
    assert kinds(context) == expected
    assert "an assumed background" not in str(waiting(context))


def test_weeks_out_of_service_do_not_pass_for_quiet(context):
    steady(context, 12, NOON_S - 29 * DAY_S, NOON_S - 28 * DAY_S)
    steady(context, 12, NOON_S - HOUR_S, NOON_S)
    assert kinds(context) == []


def test_a_distant_earthquake_that_first_looks_local_wakes_nobody(context):
    record(context.store, made_event("a", NOON_S - 9, "VB", magnitude=3.5), status="provisional")
    assert kinds(context) == []
    record(context.store, made_event("a", NOON_S - 9, "TJ", magnitude=6.0))
    assert kinds(context) == []


def test_a_failed_job_is_let_go_once_jobs_are_switched_off(tmp_path):
    with open_site(tmp_path, alerts=SETTINGS) as context:
        cause.job_failed(context, NOON_S)
        assert kinds(context) == ["job_failed"]
        assert b"kawah_job_failed" in render_metrics(context)
    with open_site(tmp_path, alerts=SETTINGS, jobs={"enabled": False}) as context:
        assert kinds(context, NOON_S + HOUR_S) == []
        assert b"kawah_job_failed" not in render_metrics(context)


def test_a_station_that_closes_while_the_service_runs_is_not_silent(context, monkeypatch):
    cause.silent_station(context, NOON_S)
    context.health.stations["VG.CDT"].expected_until_s = closing_s = time.time() + DAY_S
    assert kinds(context) == ["silent_station"]
    monkeypatch.setattr(time, "time", lambda: closing_s + 1)
    assert kinds(context, NOON_S + HOUR_S) == []


@pytest.mark.parametrize("raised", [cause.CODES, cause.CODES[:1]], ids=["veto", "one station"])
def test_rsam_needs_several_stations_and_no_distant_one(context, raised):
    cause.flow(context, NOON_S, raised)
    assert kinds(context) == []


def test_a_small_rise_in_depth_is_no_alert(context):
    cause.shallowing(context, NOON_S, rise_km=0.4)
    assert kinds(context) == []


def test_heartbeats_keep_their_interval_and_do_not_pile_up(tmp_path):
    with open_site(tmp_path, alerts=SETTINGS | {"heartbeat_s": DAY_S}) as context:
        for hours, day in ((0, 1), (1, 1), (23, 1), (24, 2), (25, 2)):
            watch_once(context, NOON_S + hours * HOUR_S)
            (heartbeat,) = waiting(context)
            assert heartbeat["time"].startswith(f"2026-03-0{day}T12")


def test_a_station_stays_silent_through_a_power_cut_until_it_sends(tmp_path):
    with open_site(tmp_path, alerts=SETTINGS) as context:
        cause.silent_station(context, NOON_S)
        watch_once(context, NOON_S)
    with open_site(tmp_path, alerts=SETTINGS) as context:
        assert kinds(context, NOON_S + HOUR_S) == ["silent_station"]
        assert ask(context.store, alerts.open_alerts)[0].facts["minutes"] > 70
        context.health.stations["VG.CDT"].records += 1
        assert kinds(context, NOON_S + 2 * HOUR_S) == []
        assert sent(context) == ["fired", "resolved"]


def test_a_dead_link_is_one_alert_and_a_station_that_stays_dead_is_another(context):
    def titles(now_s):
        watch_once(context, now_s)
        standing = ask(context.store, alerts.open_alerts)
        return [alert_json(alert, "en", "")["title"] for alert in standing]

    stations = list(context.health.stations.values())
    for passed_s in (590, 700):
        for number, station in enumerate(stations):
            station.heard_at_s = time.monotonic() - passed_s - number
        assert titles(NOON_S + passed_s) == ["14 stations are silent"]
    for station in stations[1:]:
        station.records, station.heard_at_s = 1, time.monotonic()
    assert titles(NOON_S + HOUR_S) == [f"{stations[0].name} is silent"]
    assert sent(context) == ["fired", "fired", "resolved"]


def test_links_do_not_lead_to_the_address_that_means_every_interface(tmp_path):
    with open_site(tmp_path, alerts=SETTINGS, web={"host": "0.0.0.0"}) as context:
        cause.swarm(context, NOON_S)
        watch_once(context, NOON_S)
        assert waiting(context)[0]["alert"]["link"].startswith(f"http://{gethostname()}:8080/#")
