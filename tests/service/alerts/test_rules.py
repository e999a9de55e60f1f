import re
import time
from socket import gethostname
from typing import get_args

import pytest

from kawah.processing.times import DAY_S, HOUR_S
from kawah.service.alerts.messages import alert_json
from kawah.service.alerts.settings import Kind
from kawah.service.alerts.watch import watch_once
from kawah.service.store import alerts, outbox
from tests.support import alerts as cause
from tests.support.site import NOON_S, ask, made_event, open_site, record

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
    steady = [made_event(str(n), NOON_S - 240 * n, "LF") for n in range(1, 200)]
    record(context.store, *steady, made_event("from an old catalogue", NOON_S - 999 * DAY_S))
    cause.swarm(context, NOON_S - 1, label="TJ")
    assert kinds(context) == []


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
