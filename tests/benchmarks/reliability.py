"""The service under kills, a week of faults, a crisis, and ten times the stations.

python -m tests.benchmarks.reliability {kills,soak,crisis,drumbeats,scale} [--size N] [--folder DIR]

The size is the number of kills, of days, or of minutes.
"""

import argparse
import asyncio
import random
import sqlite3
import statistics
import tempfile
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from kawah.processing.simulation.catalogue import Cloud
from kawah.processing.times import DAY_S, HOUR_S, MINUTE_S
from kawah.service.ingest.seedlink.playback import entries_of, play
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from kawah.service.store.recording import import_events
from kawah.service.store.store import Store
from tests.support.daemon import daemon, pieces, stored_events, write_site
from tests.support.faults import Site, messed_up, survive_kills
from tests.support.pipeline import (
    MIDNIGHT_S,
    drumbeat,
    pair_off,
    papandayan,
    scattered_stations,
    simulated,
)
from tests.support.seedlink import LOOPBACK, BadLine, free_port, listening, running

CLOUD = Cloud((0.0, -2.0, 3.0), (2.5, 2.5, 2.0), top_km=-0.5)
SOAK_RATE_HZ = 25.0
SOAK_RECORD_BYTES = 4_096
SOAK_CYCLE_HOURS = 6
"""The same simulated hours are sent again and again, since simulating costs more than detecting."""
SOAK_EVENTS_PER_HOUR = 3
SOAK_JOB_INTERVAL_S = 600
PATIENT_S = 1_800


async def kills(folder, count=100):
    site = Site(folder, length_s=60 * count)
    serving, notes = await survive_kills(site, count, longest_life_s=2.0)
    print(
        f"After {count} kills, {serving} of them past start-up: the same {len(site.expected)} "
        f"events, every sample once, and all {notes} acknowledged notes"
    )


async def soak(folder, days=7):
    sources = CLOUD.sources(
        SOAK_EVENTS_PER_HOUR * SOAK_CYCLE_HOURS,
        MIDNIGHT_S + 200,
        MIDNIGHT_S + SOAK_CYCLE_HOURS * HOUR_S - 200,
        np.random.default_rng(0),
    )
    record = simulated(papandayan(), sources, rate_hz=SOAK_RATE_HZ)
    cycle = [
        record.segments(MIDNIGHT_S + hour * HOUR_S, MIDNIGHT_S + (hour + 1) * HOUR_S)
        for hour in range(SOAK_CYCLE_HOURS)
    ]
    settings = write_site(
        folder,
        record.network,
        jobs={"enabled": True, "interval_s": SOAK_JOB_INTERVAL_S, "workers": 1},
        archive={"keep_days": 1, "series_days": 1},
        seedlink={"keepalive_s": 3, "timeout_s": 10},
        live={"patience_s": 5},
    )
    # With a past, the first periodic job has enough events to make the 3-D model that a site has.
    past = CLOUD.sources(100, MIDNIGHT_S - 30 * DAY_S, MIDNIGHT_S - DAY_S, np.random.default_rng(1))
    with Store(folder / "data") as store, store.write() as connection:
        import_events(connection, replace(record, sources=past).events())
    line, generator = BadLine(port := free_port(), []), random.Random(0)
    async with listening(line) as bad_port:
        with daemon(settings, bad_port, start_s=MIDNIGHT_S) as run:
            await run.until(lambda: run.get("/readyz")[0] == 200)
            print("day  memory MB (median, most)  open files (median, most)  archive MB  events")
            for day in range(days):
                line.faults = [(kind, generator.randrange(10**7)) for kind in ("cut", "stall")]
                # A new server each midnight, which counts its packets from 1 again.
                async with serve(ring := Ring(50_000), LOOPBACK._replace(port=port)):
                    samples = await _soak_day(run, ring, cycle, day, folder / "data", generator)
                await run.until(lambda: "Periodic tomography" in run.log, PATIENT_S)
                _print_day(day, samples, folder / "data")
            jobs = run.metric('job_runs_total{status="done"'), run.metric("job_runs_total")
            cpu_s = sum(psutil.Process(run.process.pid).cpu_times()[:2])
            run.stop()
    print(f"{days * 24 * SOAK_EVENTS_PER_HOUR} events were simulated; {cpu_s:.0f} s of CPU")
    print(f"Of {jobs[1]:.0f} periodic steps, {jobs[0] or 0:.0f} gave a result")


async def _soak_day(run, ring, cycle, day, data, generator):
    """Send a day with its faults. Gives the memory and the open files after each hour."""
    process, held_back, samples = psutil.Process(run.process.pid), [], []
    for hour in range(24):
        start_s = MIDNIGHT_S + day * DAY_S + hour * HOUR_S
        segments = [replace(each, start_s=start_s) for each in cycle[hour % len(cycle)]]
        entries = list(entries_of(segments, SOAK_RECORD_BYTES))
        if hour in (6, 7):
            held_back += [e for e in entries if e.stream[:2] == segments[0].stream[:2]]
            entries = [e for e in entries if e.stream[:2] != segments[0].stream[:2]]
        await ring.extend(held_back if hour == 10 else [])
        await ring.extend(messed_up(entries, segments[-1].between(0, start_s + 9), generator))
        if hour == 14:
            with closing(sqlite3.connect(data / "kawah.sqlite", timeout=60)) as other:
                other.execute("BEGIN IMMEDIATE")
                await asyncio.sleep(8)
        until_s = start_s + (HOUR_S - 15 * MINUTE_S if hour == 23 else -15 * MINUTE_S)
        await run.until(lambda until_s=until_s: _processed_s(run) >= until_s, PATIENT_S)
        for route in ("/api/events", "/api/stations", "/api/alerts"):
            await asyncio.to_thread(run.get, route)
        samples.append((process.memory_info().rss / 1e6, process.num_fds()))
    await run.until(lambda: run.metric("backlog") == 0, PATIENT_S)
    return samples


def _processed_s(run):
    age_s = run.metric("station_data_age", min)
    return -np.inf if age_s is None else time.time() - age_s - (run.metric("lag") or 0)


def _print_day(day, samples, data):
    memory_mb, files = zip(*samples, strict=True)
    archive_mb = sum(path.stat().st_size for path in data.rglob("*.D.*")) / 1e6
    events = sum(event.time_s > MIDNIGHT_S for event in stored_events(data, ("final",)))
    print(
        f"{day + 1:3}  {statistics.median(memory_mb):16.0f} {max(memory_mb):7.0f}"
        f"  {statistics.median(files):17.0f} {max(files):7}  {archive_mb:10.0f}  {events:6}",
        flush=True,
    )


async def crisis(folder, minutes=60):
    """Twenty events a minute, of all sizes and at random times, so that many hide others."""
    span_s = MIDNIGHT_S + 30, MIDNIGHT_S + 30 + minutes * MINUTE_S
    await _in_real_time(folder, CLOUD.sources(20 * minutes, *span_s, np.random.default_rng(0)))


async def drumbeats(folder, minutes=60):
    """Twenty events a minute, of like sizes and a few seconds apart."""
    await _in_real_time(folder, drumbeat(minutes))


async def _in_real_time(folder, sources):
    """At 14 stations, with the default waits and alerts. The sources' midnight is now."""
    messages, lags_s = [], []

    async def receive(request):
        message = await request.json()
        messages.append(f"{message['alert']['kind']} {message['type']}")
        return web.Response()

    start_s = time.time() // 1
    sources = [replace(each, time_s=each.time_s - MIDNIGHT_S + start_s) for each in sources]
    end_s = sources[-1].time_s + MINUTE_S
    record, ring = simulated(papandayan(), sources), Ring(50_000)
    settings = write_site(folder, record.network, live={"patience_s": 10})
    async with serve(ring, LOOPBACK) as port, RawTestServer(receive, host=LOOPBACK.host) as hook:
        with settings.open("a") as file:
            file.write(f'\nalerts.webhooks = [{{url = "{hook.make_url("/")}", secret = "s"}}]')
        with daemon(settings, port, start_s=start_s) as run:
            await ring.has_had_reader.wait()
            entries = entries_of(pieces(record, start_s, end_s, step_s=60))
            async with running(play(ring, entries, 1.0, time.time() - start_s)) as playing:
                while not playing.done():
                    await asyncio.sleep(5)
                    lags_s.append(await asyncio.to_thread(run.metric, "lag") or 0)
            await run.until(lambda: not stored_events(folder / "data", ("provisional",)))
            await run.until(lambda: run.metric("lag") == 0 == run.metric("backlog"), PATIENT_S)
            cpu_s = sum(psutil.Process(run.process.pid).cpu_times()[:2])
            run.stop()
    events = stored_events(folder / "data")
    found = len(pair_off(events, [source.time_s for source in sources]))
    print(f"Found {found} of {len(sources)} events, in a catalogue of {len(events)}")
    print(f"Lag: median {statistics.median(lags_s):.1f} s, most {max(lags_s):.1f} s")
    print(f"{cpu_s / (end_s - start_s):.2f} of a core; messages: {dict(Counter(messages))}")


async def scale(folder, minutes=10):
    """The same events under 14 stations and under 140, from SeedLink to the store."""
    end_s, costs = MIDNIGHT_S + minutes * MINUTE_S, []
    sources = CLOUD.sources(minutes // 2, MIDNIGHT_S + 60, end_s - 60, np.random.default_rng(0))
    folder.mkdir(exist_ok=True)
    for count in (14, 140):
        record, ring = simulated(scattered_stations(count), sources), Ring()
        await ring.extend(entries_of(pieces(record, MIDNIGHT_S, end_s)))
        settings = write_site(folder / str(count), record.network, live={"patience_s": 10})
        async with serve(ring, LOOPBACK) as port:
            with daemon(settings, port, start_s=MIDNIGHT_S, forked=True) as run:
                await run.until(partial(_has_all, settings.parent, sources), PATIENT_S)
                process = psutil.Process(run.process.pid)
                costs.append((sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6))
        print(f"{count} stations: {costs[-1][0]:.1f} s of CPU, {costs[-1][1]:.0f} MB", flush=True)
    print(
        "Ten times the stations: {:.1f} times the CPU, {:.1f} the memory".format(
            *np.divide(*costs[::-1])
        )
    )


def _has_all(folder, sources):
    events = stored_events(folder / "data", ("final",))
    return len(pair_off(events, [source.time_s for source in sources])) == len(sources)


def main():
    benchmarks = {each.__name__: each for each in (kills, soak, crisis, drumbeats, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=benchmarks)
    parser.add_argument("--size", type=int, nargs=1, default=())
    parser.add_argument("--folder", type=Path, help="Keep the data and the log here.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(benchmarks[arguments.name](arguments.folder or Path(scratch), *arguments.size))


if __name__ == "__main__":
    main()
