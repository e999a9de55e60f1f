"""A small simulated site, and the real service as a process beside the test."""

import asyncio
import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from functools import cache
from http.client import HTTPException

import numpy as np

from kawah.processing.detection.continuity import join_segments
from kawah.processing.formats.read import read_model, read_stations
from kawah.processing.formats.write import write_stations_csv
from kawah.processing.network import Network
from kawah.processing.pipeline.outputs import EventUpdate
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.simulation.catalogue import Source
from kawah.processing.simulation.earth import Earth
from kawah.processing.simulation.waveforms import Recording
from kawah.service.config_file import load_config
from kawah.service.site import site_stations, site_times
from kawah.service.store.events import load_events
from kawah.service.store.listing import EventFilter, Page, event_ids
from kawah.service.store.store import STORE_FILE, Store
from tests.support.forked import Forked
from tests.support.seedlink import T0, free_port
from tests.support.shared import PAPANDAYAN

KAWAH = sys.executable, "-m", "kawah.service.cli"
DEADLINE_S = 300
"""Generous, because a first run compiles the kernels, and the machine may be busy."""


@cache
def small_network(count=6):
    network = Network(read_stations(PAPANDAYAN / "stations.csv"))
    nearest = np.argsort(np.hypot(*network.positions_km[:, :2].T))[:count]
    return Network(network.stations[index] for index in sorted(nearest))


def recording(times_s, network=None, **options):
    """Clear volcanic events under the network at these times."""
    generator = np.random.default_rng(0)
    sources = [
        Source(time_s, tuple(generator.uniform((-2, -2, 1), (2, 2, 4))), "VA", 1.0)
        for time_s in times_s
    ]
    earth = Earth(read_model(PAPANDAYAN / "model.csv"))
    return Recording(earth, network or small_network(), sources, **options)


def pieces(record, start_s, end_s, step_s=300):
    """The recording in the order of time."""
    for from_s in np.arange(start_s, end_s, step_s):
        yield from record.segments(from_s, min(from_s + step_s, end_s))


def write_site(folder, network=None, **sections):
    """A settings file with short waits and no periodic job. Keywords add to its sections."""
    folder.mkdir(exist_ok=True)
    write_stations_csv((network or small_network()).stations, folder / "stations.csv")
    defaults = {
        "live": {"patience_s": 2},
        "jobs": {"enabled": False},
        "archive": {"min_free_mb": 1},
    }
    lines = ['stations = "stations.csv"', f'model = "{PAPANDAYAN / "model.csv"}"', 'data = "data"']
    for name in defaults | sections:
        table = defaults.get(name, {}) | sections.get(name, {})
        lines += [f"{name}.{key} = {json.dumps(value)}" for key, value in table.items()]
    (folder / "kawah.toml").write_text("\n".join(lines))
    return folder / "kawah.toml"


def undisturbed(settings_path, segments):
    """The events that the pipeline alone finds in the segments."""
    config = load_config(settings_path)
    times = site_times(config, Network(site_stations(config)))
    pipeline = Pipeline(times, config, provisional=False)
    outputs = [output for segment in segments for output in pipeline.feed(segment)]
    return [each.event for each in outputs + pipeline.finish() if isinstance(each, EventUpdate)]


def stored_events(data, statuses=("provisional", "final")):
    if not (data / STORE_FILE).exists():
        return []
    with Store(data) as store, store.read() as connection:
        ids = event_ids(connection, EventFilter(statuses=statuses), Page())
        return load_events(connection, ids)


def essence(events):
    """What must be equal in two catalogues, rounded past the noise of floating point."""
    return sorted(
        (
            event.id,
            event.origin and round(event.origin.depth_km, 2),
            event.magnitude and round(event.magnitude.value, 2),
            event.classification.label,
            sorted((pick.station, pick.phase, round(pick.time_s, 3)) for pick in event.picks),
        )
        for event in events
    )


def assert_archived_once(folder, segments):
    """By ObsPy's reading, the files hold these samples and no others."""
    import obspy

    traces = [trace for path in folder.rglob("*.D.*") for trace in obspy.read(path, "MSEED")]
    kept = {}
    for trace in sorted(traces, key=lambda trace: trace.stats.starttime):
        kept.setdefault(trace.id, []).append(trace.data)
    sent = {}
    for segment in join_segments(segments):
        sent.setdefault(str(segment.stream), []).append(segment.samples)
    assert kept.keys() == sent.keys()
    for name, parts in sent.items():
        np.testing.assert_array_equal(np.concatenate(kept[name]), np.concatenate(parts), name)


class Service:
    """A `kawah` command that serves on `--port`, with its log in a file."""

    def __init__(self, log_path, *arguments, environment=(), command=KAWAH, forked=False):
        self.port, self._log_path, self.is_alive = free_port(), log_path, True
        words = list(map(str, [*arguments, "--port", self.port]))
        with log_path.open("ab") as log:
            if forked:
                self.process = Forked(words, log_path, dict(environment))
            else:
                self.process = subprocess.Popen(
                    [*map(str, command), *words],
                    stdout=log,
                    stderr=log,
                    env=os.environ | dict(environment),
                    start_new_session=True,
                )

    @property
    def log(self):
        return self._log_path.read_text()

    def get(self, route):
        """The status and the body, or None and nothing while the port is closed."""
        return self._ask(route)

    def patch(self, route, body, token):
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        return self._ask(route, data=json.dumps(body).encode(), headers=headers, method="PATCH")

    def _ask(self, route, **details):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}{route}", **details)
        try:
            with opener.open(request, timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except (OSError, HTTPException):
            return None, ""

    def metric(self, word, combine=sum):
        """Of the samples whose lines have this word, or None if there are none."""
        lines = self.get("/metrics")[1].splitlines()
        values = [float(line.split()[-1]) for line in lines if word in line and line[0] != "#"]
        return combine(values) if values else None

    def json(self, route):
        return json.loads(self.get(route)[1] or "{}")

    async def until(self, condition, deadline_s=DEADLINE_S):
        """Poll in a thread, since the test's own event loop may be the service's server."""
        give_up_at_s = time.monotonic() + deadline_s
        while not (result := await asyncio.to_thread(condition)):
            assert self.process.poll() is None, self.log
            assert time.monotonic() < give_up_at_s, self.log
            await asyncio.sleep(0.3)
        return result

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        assert self.process.wait(timeout=60) == 0, self.log
        assert "Traceback" not in self.log, self.log

    def kill(self):
        self.is_alive = False
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGKILL)
            with suppress(ProcessLookupError):  # A new fork has no group of its own yet.
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


@contextmanager
def service(folder, *arguments, **options):
    started = Service(folder / f"{arguments[0]}.log", *arguments, **options)
    try:
        yield started
    finally:
        started.kill()


def daemon(settings_path, *seedlink_ports, start_s=T0, **options):
    servers = [word for port in seedlink_ports for word in ("--seedlink", f"127.0.0.1:{port}")]
    arguments = "run", "--config", settings_path, "--start", start_s, *servers
    return service(settings_path.parent, *arguments, **options)
