"""The real service under real faults. Whatever happens, it must end with the same catalogue."""

import asyncio
import random
import socket
import sqlite3
import subprocess
import time
from contextlib import closing
from dataclasses import replace

import psutil

from kawah.processing.times import HOUR_S, YEAR_S
from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from tests.support.daemon import (
    assert_archived_once,
    daemon,
    essence,
    pieces,
    recording,
    small_network,
    stored_events,
    undisturbed,
    write_site,
)
from tests.support.seedlink import LOOPBACK, T0, BadLine, listening

LENGTH_S = 1_500
EVENTS_S = range(100, LENGTH_S - 60, 110)
CODES = [station.code for station in small_network().stations]


class Site:
    """Settings, the records of 25 minutes, and the catalogue that they should give."""

    def __init__(self, folder, start_s=T0, **sections):
        self.settings, self.data = write_site(folder, **sections), folder / "data"
        self.record = recording([start_s + at_s for at_s in EVENTS_S])
        self.segments = list(pieces(self.record, start_s, start_s + LENGTH_S))
        self.entries = list(entries_of(self.segments))
        self.expected = undisturbed(self.settings, self.segments)
        assert len(self.expected) == len(EVENTS_S)

    def share(self, first, last):
        return self.entries[round(first * len(self.entries)) : round(last * len(self.entries))]

    def has(self, count, statuses=("final",)):
        return lambda: len(stored_events(self.data, statuses)) >= count

    async def assert_ends_well(self, run):
        await run.until(self.has(len(self.expected)))
        await run.until(lambda: run.get("/healthz")[0] == 200)
        await run.until(lambda: metric(run, "backlog") == 0)
        await run.until(lambda: self._archived_bytes() >= sum(len(e.record) for e in self.entries))
        run.stop()
        assert essence(stored_events(self.data)) == essence(self.expected)
        assert_archived_once(self.data / "archive", self.segments)

    def _archived_bytes(self):
        return sum(path.stat().st_size for path in self.data.rglob("*.D.*"))


def metric(run, word):
    """The sum of the samples whose lines have this word."""
    lines = run.get("/metrics")[1].splitlines()
    values = [float(line.split()[-1]) for line in lines if word in line and line[0] != "#"]
    return sum(values) if values else None


async def test_kills_lose_nothing_and_double_nothing(tmp_path):
    site, ring, generator = Site(tmp_path), Ring(), random.Random(0)
    async with serve(ring, LOOPBACK) as port:
        for first, last in ((0, 0.3), (0.3, 0.6), (0.6, 0.9)):
            with daemon(site.settings, port) as run:
                await ring.extend(site.share(first, last))
                await run.until(
                    site.has(round(first * len(EVENTS_S)) + 1, ("provisional", "final"))
                )
                await asyncio.sleep(generator.uniform(0, 0.3))
        await ring.extend(site.share(0.9, 1))
        with daemon(site.settings, port) as run:
            await site.assert_ends_well(run)


async def test_bad_links_and_bad_records_from_two_servers_change_nothing(tmp_path):
    site, generator = Site(tmp_path), random.Random(0)
    messy = []
    for entry in site.entries:
        messy += [entry] * (1 + (generator.random() < 0.05))
        if generator.random() < 0.01:
            messy.append(entry._replace(record=entry.record[:64] + generator.randbytes(448)))
        if generator.random() < 0.02 and len(messy) > 60:
            messy.insert(-50, messy.pop())
    in_2211 = replace(site.segments[0].between(T0, T0 + 9), start_s=T0 + 191 * YEAR_S)
    messy[500:500] = entries_of([in_2211])
    overlapping = [each for each in site.segments if each.stream.station == CODES[0]]
    first, second = Ring(), Ring()
    await first.extend(messy)
    await second.extend(entries_of(overlapping, 4_096))
    async with serve(first, LOOPBACK, (), 3) as port, serve(second, LOOPBACK) as second_port:
        line = BadLine(port, [("cut", 300_123), ("cut", 90), ("cut", 1_000_000)])
        async with listening(line) as bad_port:
            with daemon(site.settings, bad_port, second_port) as run:
                await run.until(site.has(len(EVENTS_S)))
                assert metric(run, "misdated") > 0
                site.entries = []  # The two servers' records differ in size.
                await site.assert_ends_well(run)
    assert not line.faults
    assert "not a sound miniSEED record" in run.log


async def test_a_station_that_is_hours_late_holds_nothing_up_and_then_improves_the_events(tmp_path):
    site, ring = Site(tmp_path), Ring()
    later = list(pieces(site.record, T0 + 3 * HOUR_S, T0 + 3 * HOUR_S + 600))
    await ring.extend(
        e for e in site.entries if e.stream.station != CODES[0] or e.end_s < T0 + EVENTS_S[0] - 30
    )
    await ring.extend(entries_of(each for each in later if each.stream.station != CODES[0]))
    async with serve(ring, LOOPBACK) as port:
        with daemon(site.settings, port) as run:
            await run.until(site.has(len(EVENTS_S)))
            before = stored_events(site.data)
            await ring.extend(entry for entry in site.entries if entry.stream.station == CODES[0])
            await run.until(lambda: metric(run, "backlog"))
        with daemon(site.settings, port) as run:
            await run.until(lambda: "Catching up" in run.log and metric(run, "backlog") == 0)
            await run.until(
                lambda: all(
                    CODES[0] in {p.station for p in e.picks} for e in stored_events(site.data)
                )
            )
            run.stop()
    after = stored_events(site.data)
    assert not any(pick.station == CODES[0] for event in before for pick in event.picks)
    assert sorted(event.id for event in after) == sorted(event.id for event in before)
    assert [each[1:] for each in essence(after)] == [each[1:] for each in essence(site.expected)]


async def test_a_full_disk_is_reported_and_the_hole_is_filled_afterwards(tmp_path):
    site, ring = Site(tmp_path), Ring()
    async with serve(ring, LOOPBACK) as port:
        with daemon(site.settings, port) as run:
            await ring.extend(site.share(0, 0.2))
            await run.until(site.has(1))
            # A limit on file size makes writes fail, and tear, as they do on a full disk.
            process = psutil.Process(run.process.pid)
            usual = process.rlimit(psutil.RLIMIT_FSIZE)
            process.rlimit(psutil.RLIMIT_FSIZE, (100_100, usual[1]))
            await ring.extend(site.share(0.2, 0.8))
            await run.until(
                lambda: "archive" in (body := run.get("/healthz")[1]) and "store" in body
            )
            assert run.get("/healthz")[0] == 503
            process.rlimit(psutil.RLIMIT_FSIZE, usual)
            await ring.extend(site.share(0.8, 1))
            await site.assert_ends_well(run)


async def test_after_a_locked_database_the_present_comes_first_and_the_rest_follows(tmp_path):
    start_s = time.time() // 60 * 60 - LENGTH_S
    site, ring = Site(tmp_path, start_s, live={"max_lag_s": 600}), Ring()
    async with serve(ring, LOOPBACK) as port:
        with daemon(site.settings, port, start_s=start_s) as run:
            await ring.extend(site.share(0, 0.1))
            await run.until(site.has(1))
            with closing(sqlite3.connect(site.data / "kawah.sqlite", timeout=60)) as other:
                other.execute("BEGIN IMMEDIATE")
                await ring.extend(site.share(0.1, 1))
                await run.until(lambda: "locked" in run.get("/healthz")[1])
                assert len(run.json("/api/events")["events"]) == 1
            await run.until(lambda: "Catching up" in run.log)
            await site.assert_ends_well(run)
    assert run.log.index("skipping to the present") < run.log.index("Catching up")


async def test_silence_fails_the_health_check_and_a_second_daemon_is_refused(tmp_path):
    settings = write_site(tmp_path, live={"stall_s": 3, "switched_off": [CODES[0].lower()]})
    ring, name = Ring(), f"kawah-test-{random.getrandbits(64)}"
    environment = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "2000000"}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(240)
        async with serve(ring, LOOPBACK) as port:
            with daemon(settings, port, environment=environment) as run:
                told = {(await asyncio.to_thread(systemd.recv, 999)).split()[0] for _ in range(2)}
                assert told == {b"READY=1", b"WATCHDOG=1"}
                await run.until(lambda: "no data" in run.get("/healthz")[1])
                assert run.get("/healthz")[0] == 503
                second = await asyncio.to_thread(
                    subprocess.run, run.process.args, capture_output=True, text=True
                )
                await ring.extend(entries_of(recording([]).segments(T0, T0 + 20)))
                await run.until(lambda: len(list(tmp_path.rglob("*.D.*"))) == 3 * len(CODES[1:]))
                run.stop()
    assert (second.returncode, second.stderr.count("\n")) == (1, 1)
    assert f"already running on this data folder (process {run.process.pid})" in second.stderr
    assert not list(tmp_path.rglob(f"*.{CODES[0]}.*"))
