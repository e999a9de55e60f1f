import urllib.parse
from dataclasses import replace

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.waveforms import StreamId
from kawah.service.export.influx import check_influxdb, run_influxdb
from kawah.service.store import outbox
from kawah.service.store.change_test import ChangeTest, record_change_test
from kawah.service.store.revisions import add_joint_origin
from tests.support.seedlink import free_port
from tests.support.shared import program
from tests.support.site import (
    NOON_S,
    ask,
    eventually,
    fetch_json,
    made_event,
    open_site,
    record,
    running,
    server_process,
)

AWKWARD = 'a b,c="d"\nrsam x=1\\'


@pytest.fixture
async def influxd(tmp_path):
    port = free_port()
    (tmp_path / "influxd.conf").write_text(
        f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
        f'[meta]\ndir = "{tmp_path}/meta"\n[data]\ndir = "{tmp_path}/db"\n'
        f'wal-dir = "{tmp_path}/wal"\n[http]\nbind-address = "127.0.0.1:{port}"\n'
    )
    command = program("influxd"), "-config", tmp_path / "influxd.conf"
    with server_process(tmp_path / "influxd.log", *command):
        url = f"http://127.0.0.1:{port}"
        await eventually(lambda: fetch_json(f"{url}/query", b"q=CREATE DATABASE kawah"))
        yield url


class Relay:
    """Turns version 2 writes into version 1's, and first gives the planned failures."""

    def __init__(self, influxd_url):
        self.url, self.failures = influxd_url, []
        self.app = web.Application()
        self.app.router.add_post("/api/v2/write", self.write)

    async def write(self, request):
        assert request.headers["Authorization"] == "Token hunter2"
        failure = self.failures.pop(0) if self.failures else None
        if failure in (413, 429):
            return web.Response(status=failure, headers={"Retry-After": "1"})
        query = {"db": request.query["bucket"], "precision": request.query["precision"]}
        async with (
            aiohttp.ClientSession() as session,
            session.post(f"{self.url}/write", params=query, data=await request.read()) as answer,
        ):
            # A 503 after the write is an answer lost on the way, so the batch comes again.
            return web.Response(status=failure or answer.status)


def rows(url, measurement):
    query = urllib.parse.urlencode(
        {"db": "kawah", "q": f"SELECT * FROM {measurement}", "epoch": "s"}
    )
    (series,) = fetch_json(f"{url}/query?{query}")["results"][0]["series"]
    return [dict(zip(series["columns"], values, strict=True)) for values in series["values"]]


async def test_each_point_arrives_once_through_an_outage(tmp_path, influxd, caplog):
    relay, port = Relay(influxd), free_port()
    relay.failures = [429, 503, 413]
    settings = {"url": f"http://127.0.0.1:{port}", "token": "hunter2"}
    stream, event = StreamId("VG", "CDT", "", "EHZ"), made_event("a", label=AWKWARD[:-1])
    point = {
        "end": "2026-03-01T12:00:00.000000Z",
        "events": 9,
        "vp_vs": 1.7,
        "change": 0,
        "error": 1,
    }
    with open_site(tmp_path / "data", influxdb=settings) as context:
        store = context.store
        record(store, *(MinuteAmplitudes(stream, NOON_S + 60 * n, n, (2, 3), 1) for n in range(50)))
        record(store, event)
        with store.write() as connection:
            record_change_test(
                connection, ChangeTest(series=[{"name": AWKWARD, "points": [point]}])
            )
        async with running(run_influxdb(context)):
            await eventually(lambda: "Cannot deliver" in caplog.text)
            assert await check_influxdb(context.config.influxdb)
            async with TestServer(relay.app, host="127.0.0.1", port=port):
                await eventually(lambda: ask(store, outbox.depths) == {"influxdb": 0})
                origin = replace(event.origin, time_s=NOON_S + 2, depth_km=5)
                with store.write() as connection:
                    add_joint_origin(connection, replace(event, origin=origin), "relocated")
                await eventually(lambda: ask(store, outbox.depths) == {"influxdb": 0})
                assert await check_influxdb(context.config.influxdb) is None
    written = [(row["time"], row["rsam_counts"]) for row in rows(influxd, "rsam")]
    assert written == [(NOON_S + 60 * n, n) for n in range(50)]
    assert rows(influxd, "ssam")[0]["hz_0.5_1"] == 2
    (relocated,) = rows(influxd, "event")
    assert (relocated["depth_km"], relocated["class"]) == (5, AWKWARD[:-1])
    assert [row["region"] for row in rows(influxd, "vp_vs")] == ['a b,c="d"_rsam x=1_']
    assert "hunter2" not in caplog.text


def test_nothing_is_queued_until_it_is_configured(store):
    record(store, made_event("a"))
    assert ask(store, outbox.depths) == {}
