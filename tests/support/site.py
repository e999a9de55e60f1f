"""A site with a store and no daemon, and simulated events whose times are a closed form."""

import asyncio
import json
import math
import subprocess
import time
import urllib.request
from contextlib import asynccontextmanager, contextmanager
from functools import cache

from aiohttp.test_utils import TestClient, TestServer

from kawah.processing.catalogue import (
    Classification,
    Event,
    Magnitude,
    Measurements,
    Origin,
    Phase,
    Pick,
)
from kawah.processing.formats.read import read_stations
from kawah.processing.network import Network
from kawah.processing.pipeline.outputs import EventUpdate
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import layered_times
from kawah.service.alerts.watch import subscribe_all
from kawah.service.config import Config
from kawah.service.context import Context
from kawah.service.daemon.health import Health
from kawah.service.store.events import load_events
from kawah.service.store.recording import record_outputs
from kawah.service.store.stations import remember_stations
from kawah.service.store.store import Store
from kawah.service.web.guards import load_token
from kawah.service.web.server import application
from tests.support.shared import PAPANDAYAN

NOON_S = 1_772_366_400.0
"""2026-03-01T12:00:00Z."""
SUMMIT = -7.32, 107.73
UNIFORM = Model1D((0.0,), (5.0,), (2.9,), layered=True, name="uniform")


@cache
def network():
    return Network(read_stations(PAPANDAYAN / "stations.csv"))


def made_event(
    name, time_s=NOON_S, label="VA", depth_km=3.0, magnitude=1.0, stations=6, epicentre=SUMMIT
):
    """With straight-ray P and S times in the uniform model."""
    origin = Origin(time_s, *epicentre, depth_km, "vfsa", "uniform", 0.0, 90.0, 2 * stations)
    source_km = network().projection.to_local(origin.latitude, origin.longitude, depth_km)
    picks = [
        Pick(s.code, phase, time_s + math.dist(source_km, place_km) / speed, s.network)
        for s, place_km in zip(network().stations[:stations], network().positions_km, strict=False)
        for phase, speed in zip(Phase, (5.0, 2.9), strict=True)
    ]
    return Event(
        name,
        tuple(sorted((p._replace(residual_s=0.0, weight=1.0) for p in picks), key=lambda p: p[2])),
        origin,
        Magnitude(magnitude, "ML"),
        Classification(label, 0.9, "made so"),
        Measurements(2000.0, 12.0, 8.0, 1.1, {"CDT": 2000.0 * magnitude}),
    )


@contextmanager
def open_site(folder, **settings):
    config = Config.model_validate({"name": "Test", "data": folder, **settings})
    with Store(folder) as store:
        with store.write() as connection:
            remember_stations(connection, network().stations)
            subscribe_all(connection, config)
        yield Context(config, store, Health(network().stations), layered_times(UNIFORM, network()))


def record(store, *news, status="final", live=True):
    """Store events, or any other of the pipeline's outputs."""
    outputs = [EventUpdate(each, status) if isinstance(each, Event) else each for each in news]
    with store.write() as connection:
        record_outputs(connection, outputs, live=live)


def ask(store, query, *arguments, **options):
    with store.read() as connection:
        return query(connection, *arguments, **options)


def stored(store, name, **options):
    return ask(store, load_events, [name], **options)[0]


@asynccontextmanager
async def web_client(context):
    """A client of the real application. Its `signed` are the headers that carry the token."""
    async with TestClient(TestServer(application(context), host="127.0.0.1")) as client:
        client.signed = {"Authorization": f"Bearer {load_token(context.config.data)}"}
        yield client


@asynccontextmanager
async def running(part):
    """Run one of the daemon's parts beside the test."""
    task = asyncio.create_task(part)
    try:
        yield
    finally:
        if not task.cancel():
            task.result()
        await asyncio.wait([task])


async def eventually(condition, deadline_s=120):
    give_up_at_s = time.monotonic() + deadline_s
    while not (result := await asyncio.to_thread(condition)):
        assert time.monotonic() < give_up_at_s, "it never happened"
        await asyncio.sleep(0.1)
    return result


@contextmanager
def server_process(log_path, *command):
    with log_path.open("ab") as log:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def fetch_json(url, data=None):
    """Empty while the server is not yet up."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, data, timeout=60) as response:
            return json.load(response)
    except OSError:
        return {}
