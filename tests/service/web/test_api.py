import errno
import io
import json
import stat
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from openapi_spec_validator import validate

from kawah.processing.errors import InputError, KawahError
from kawah.processing.formats.miniseed import encode_records
from kawah.processing.formats.write import EVENT_FIELDS
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.alerts.watch import watch_once
from kawah.service.ingest.sds import day_of, day_path
from kawah.service.store import outbox
from kawah.service.store.events import stored_row
from kawah.service.store.review import set_solution
from kawah.service.web.server import serve_web
from tests.support import alerts as cause
from tests.support.site import NOON_S, made_event, open_site, record, web_client


async def get(client, path, **query):
    response = await client.get(path, params=query)
    assert response.status == 200, await response.text()
    return await response.json()


async def ids(client, **query):
    return [event["event_id"] for event in (await get(client, "/api/events", **query))["events"]]


async def edit(client, name="a", **changes):
    response = await client.patch(f"/api/events/{name}", json=changes, headers=client.signed)
    return response.status, await response.json()


async def test_events_have_the_tables_fields_and_null_for_empty(client, store):
    record(store, replace(made_event("d", NOON_S + 200), origin=None))
    unlocated, located, *_ = (await get(client, "/api/events"))["events"]
    assert set(EVENT_FIELDS) <= set(located)
    assert (located["time"], located["class"]) == ("2026-03-01T12:02:00.000000Z", "LF")
    assert (unlocated["event_id"], unlocated["latitude"]) == ("d", None)


async def test_events_are_filtered_sorted_and_paged(client):
    assert await ids(client) == ["c", "b/1", "a"]
    assert await ids(client, sort="magnitude", order="asc") == ["b/1", "c", "a"]
    assert await ids(client, **{"class": "VA,LF", "max_depth_km": 0}) == ["c"]
    assert await ids(client, start="2026-03-01", end="2026-03-01T12:01:00Z") == ["b/1", "a"]
    assert (await get(client, "/api/events", limit=2))["next_offset"] == 2
    assert (await get(client, "/api/events", limit=2, offset=2))["next_offset"] is None
    assert (await get(client, "/api/events/b%2F1"))["depth_km"] == 9


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/api/events?limit=0", 400, "limit"),
        ("/api/events?start=soon", 400, "start"),
        ("/api/events?min_magnitude=nan", 400, "min_magnitude"),
        ("/api/events?colour=red", 400, "no such parameter"),
        ("/api/events/nothing", 404, "no such event"),
        ("/api/models/nothing/slice", 404, "no such model"),
        ("/api/rsam?start=1990-01-01&end=2026-01-01", 400, "at most"),
        ("/api/waveform?stream=../../x&start=2026-01-01&end=2026-01-02", 400, "stream"),
    ],
)
async def test_a_wrong_request_is_told_why(client, path, status, cause):
    response = await client.get(path)
    assert response.status == status
    assert cause in (await response.json())["error"]


async def test_moving_picks_moves_the_origin_and_is_remembered(client):
    deeper = made_event("a", depth_km=6).picks
    picks = [{"station": p.station, "phase": p.phase.name, "time": p.time_s} for p in deeper]
    seen = await get(client, "/api/events/a")
    status, event = await edit(client, picks=picks, author="analyst one", revision=seen["revision"])
    assert (status, event["kind"], event["reviewed"]) == (200, "analyst", True)
    assert event["depth_km"] == pytest.approx(6, abs=0.05)
    assert [origin["kind"] for origin in event["origins"]] == ["automatic", "analyst"]
    assert (event["edits"][0]["author"], len(event["edits"][0]["before"])) == ("analyst one", 12)
    assert (await edit(client, note="late", revision=seen["revision"]))[0] == 409


async def test_locating_again_does_not_undo_an_edit_made_meanwhile(client, store, monkeypatch):
    theirs = made_event("a", stations=5)

    def edited_meanwhile(*_):
        with store.write() as connection:
            set_solution(connection, stored_row(connection, "a"), theirs, "analyst two")
        return []

    monkeypatch.setattr("kawah.service.web.api.review.picked_segments", edited_meanwhile)
    assert (await edit(client, relocate=True))[0] == 409
    assert len((await get(client, "/api/events/a"))["picks"]) == 10


async def test_a_usual_class_may_be_typed_in_any_case(client):
    assert (await edit(client, **{"class": "vb"}))[1]["class"] == "VB"
    assert (await edit(client, **{"class": "Guguran"}))[1]["class"] == "Guguran"


async def test_the_status_names_destinations_that_alerts_do_not_reach(client, store):
    with store.write() as connection:
        outbox.subscribe(connection, "alerts", ["notify-1"])
        outbox.post(connection, "alerts", [{"type": "test"}])
    assert (await get(client, "/api/status"))["unreachable"] == []
    with store.write() as connection:
        connection.exec_driver_sql("UPDATE outbox SET created_s = created_s - 600")
    assert (await get(client, "/api/status"))["unreachable"] == ["notify-1"]


async def test_a_bad_edit_changes_nothing(client):
    pick = {"station": "NOWHERE", "phase": "P", "time": NOON_S}
    status, answer = await edit(client, picks=[pick], rejected=True)
    assert (status, "NOWHERE" in answer["error"]) == (400, True)
    assert (await get(client, "/api/events/a"))["edits"] == []


async def test_class_rejection_and_note(client):
    await edit(client, **{"class": "=cmd()", "note": "<b>'; DROP TABLE events"})
    assert ",'=cmd()," in await (await client.get("/api/events.csv")).text()
    _, event = await edit(client, rejected=True)
    assert event["edits"][1]["after"] == "<b>'; DROP TABLE events"
    assert (await ids(client), await ids(client, status="rejected")) == (["c", "b/1"], ["a"])


async def test_every_write_needs_the_token(client, context):
    description = await get(client, "/api/openapi.json")
    validate(description)
    writes = [
        (m, path) for path, methods in description["paths"].items() for m in methods if m != "get"
    ]
    assert len(writes) >= 4
    for method, path in writes:
        for headers in ({}, {"Authorization": "Bearer wröng"}):
            response = await client.request(method, path.format(id=1), json={}, headers=headers)
            assert response.status == 401
    assert stat.S_IMODE((context.config.data / "token").stat().st_mode) == 0o600


async def test_reading_can_need_the_token_too(tmp_path):
    with open_site(tmp_path, web={"protect_reading": True}) as context:
        async with web_client(context) as client:
            for path in ("/api/events", "/metrics", "/fdsnws/event/1/version"):
                assert (await client.get(path)).status == 401
                assert (await client.get(path, headers=client.signed)).status == 200
            assert [(await client.get(path)).status for path in ("/", "/healthz")] == [200, 200]


async def test_requests_past_the_limits_are_refused(tmp_path):
    with open_site(tmp_path, web={"max_requests_per_s": 0.5}) as context:
        async with web_client(context) as client:
            for body, status in ((b" " * (2**20 + 1), 413), (b"[" * 99_999, 400), (b"[]", 400)):
                response = await client.patch(
                    "/api/events/a", data=io.BytesIO(body), headers=client.signed
                )
                assert response.status == status
            assert 429 in [(await client.get("/readyz")).status for _ in range(50)]


async def test_the_stream_tells_of_a_new_event(client, store):
    response = await client.get("/api/stream")
    await response.content.readuntil(b"\n\n")
    record(store, made_event("new", NOON_S + 900), status="provisional")
    name, data, *_ = (await response.content.readuntil(b"\n\n")).decode().split("\n")
    assert name == "event: event"
    assert json.loads(data.removeprefix("data: "))["event_id"] == "new"


async def test_a_note_is_news_to_other_viewers(client):
    seen = await get(client, "/api/events/a")
    response = await client.get("/api/stream")
    await response.content.readuntil(b"\n\n")
    await edit(client, note="No S at the crater")
    assert (await get(client, "/api/events/a"))["revision"] > seen["revision"]
    assert b'"event_id":"a"' in await response.content.readuntil(b"\n\n")


@pytest.mark.parametrize(
    ("number", "is_bad_setting"), [(errno.EADDRINUSE, True), (errno.EADDRNOTAVAIL, False)]
)
async def test_an_address_that_is_not_up_yet_is_worth_a_restart(
    context, monkeypatch, number, is_bad_setting
):
    monkeypatch.setattr("aiohttp.web.TCPSite.start", Mock(side_effect=OSError(number, "refused")))
    with pytest.raises(KawahError, match="cannot listen") as raised:
        await serve_web(context)
    assert isinstance(raised.value, InputError) == is_bad_setting


async def test_an_alert_is_listed_and_acknowledged(client, context):
    cause.vp_vs_change(context, NOON_S)
    watch_once(context, NOON_S)
    alerts = (await get(client, "/api/alerts", language="id"))["alerts"]
    alert = next(alert for alert in alerts if alert["kind"] == "vp_vs_change")
    assert (alert["title"], alert["state"]) == ("Vp/Vs berubah", "firing")
    response = await client.post(f"/api/alerts/{alert['id']}/acknowledge", headers=client.signed)
    assert (await response.json())["state"] == "acknowledged"


async def test_health_fails_with_the_reason(client, context):
    context.health.set_fault("archive", "the disk is full")
    response = await client.get("/healthz")
    assert (response.status, (await response.json())["problems"]) == (
        503,
        ["archive: the disk is full"],
    )


async def test_a_sine_has_its_amplitude_and_frequency_and_a_gap_stays_empty(client, context):
    stream = StreamId("VG", "CDT", "", "EHZ")
    samples = np.round(1000 * np.sin(2 * np.pi * 5 * np.arange(6000) / 100)).astype(np.int32)
    path = day_path(context.archive.folder, stream, day_of(NOON_S))
    path.parent.mkdir(parents=True)
    path.write_bytes(b"".join(encode_records(Segment(stream, NOON_S - 30, 100.0, samples + 77))))
    span = {"start": NOON_S, "end": NOON_S + 60}
    assert await get(client, "/api/streams", **span) == {"streams": [str(stream)]}
    shape = await get(client, "/api/waveform", stream=str(stream), columns=6, **span)
    assert shape["high"] == [1000] * 4 + [None] * 2
    picture = await get(client, "/api/spectrogram", stream=str(stream), **span)
    loudest = np.argmax([row[5] for row in picture["power_db"]])
    assert picture["frequencies_hz"][loudest] == pytest.approx(5, abs=0.2)
    traces = await get(client, "/api/events/a/waveforms", low_hz=20)
    assert [trace["station"] for trace in traces["traces"]] == ["CDT"]
    # A two-pole high-pass passes about (5 / 20)² of it.
    assert max(filter(None, traces["traces"][0]["high"])) == pytest.approx(50, abs=15)
