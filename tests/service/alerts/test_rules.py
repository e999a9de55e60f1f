import re
import time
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


def sent(context):
    (destination,) = ask(context.store, outbox.depths)
    return [each.payload["type"] for each in ask(context.store, outbox.waiting, destination, 999)]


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
    record(context.store, *steady)
    cause.swarm(context, NOON_S - 1, label="TJ")
    assert kinds(context) == []


@pytest.mark.parametrize("raised", [cause.CODES, cause.CODES[:1]], ids=["veto", "one station"])
def test_rsam_needs_several_stations_and_no_distant_one(context, raised):
    cause.flow(context, NOON_S, raised)
    assert kinds(context) == []


def test_a_small_rise_in_depth_is_no_alert(context):
    cause.shallowing(context, NOON_S, rise_km=0.4)
    assert kinds(context) == []


def test_heartbeats_keep_their_interval(tmp_path):
    with open_site(tmp_path, alerts=SETTINGS | {"heartbeat_s": DAY_S}) as context:
        for hours in (0, 1, 23, 24, 25):
            watch_once(context, NOON_S + hours * HOUR_S)
        assert sent(context) == ["heartbeat", "heartbeat"]
