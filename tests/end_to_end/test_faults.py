"""The real service under real faults. Whatever happens, it must end with the same catalogue."""

import asyncio
import random
import socket
import sqlite3
import time
from contextlib import closing

import psutil

from kawah.processing.times import HOUR_S
from kawah.service.ingest.archive import Archive
from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from kawah.service.ingest.writer import ArchiveWriter
from tests.support.daemon import (
    assert_archived_once,
    daemon,
    essence,
    pieces,
    recording,
    service,
    small_network,
    stored_events,
    write_site,
)
from tests.support.faults import FIRST_EVENT_S, LENGTH_S, Site, archived_s, messed_up, survive_kills
from tests.support.seedlink import LOOPBACK, T0, BadLine, filled_ring, listening

CODES = [station.code for station in small_network().stations]


async def test_kills_lose_nothing_and_double_nothing(tmp_path):
    serving, _ = await survive_kills(Site(tmp_path), count=6, longest_life_s=2.5)
    assert serving


async def test_a_kill_before_the_first_bookmark_loses_nothing(tmp_path):
    settings, archive = write_site(tmp_path), Archive(tmp_path / "data" / "archive")
    segments = recording([]).segments(T0, T0 + 40)
    ArchiveWriter(archive).append(segments[0].between(T0, T0 + 4))
    async with serve(await filled_ring(*segments), LOOPBACK) as port:
        arguments = "run", "--config", settings, "--seedlink", f"127.0.0.1:{port}"
        with service(tmp_path, *arguments, forked=True) as run:
            await run.until(lambda: archived_s(archive.folder) > 40 * len(segments) - 0.005)
    assert_archived_once(archive.folder, segments)


async def test_bad_links_and_bad_records_from_two_servers_change_nothing(tmp_path):
    site = Site(tmp_path)
    messy = messed_up(site.entries, site.segments[0].between(T0, T0 + 9), random.Random(0))
    overlapping = [each for each in site.segments if each.stream.station == CODES[0]]
    first, second = Ring(), Ring()
    await first.extend(messy)
    await second.extend(entries_of(overlapping, 4_096))
    async with serve(first, LOOPBACK, (), 3) as port, serve(second, LOOPBACK) as second_port:
        line = BadLine(port, [("cut", 300_123), ("cut", 90), ("cut", 700_000)])
        async with listening(line) as bad_port:
            with site.daemon(bad_port, second_port) as run:
                await run.until(site.has(len(site.expected)))
                assert run.metric("misdated") > 0
                await site.assert_ends_well(run)
    assert not line.faults
    assert "not a sound miniSEED record" in run.log


async def test_a_station_that_is_hours_late_holds_nothing_up_and_then_improves_the_events(tmp_path):
    site, ring = Site(tmp_path), Ring()
    later = list(pieces(site.record, T0 + 3 * HOUR_S, T0 + 3 * HOUR_S + 600))
    await ring.extend(
        e for e in site.entries if e.stream.station != CODES[0] or e.end_s < T0 + FIRST_EVENT_S - 30
    )
    await ring.extend(entries_of(each for each in later if each.stream.station != CODES[0]))
    async with serve(ring, LOOPBACK) as port:
        with site.daemon(port) as run:
            await run.until(site.has(len(site.expected)))
            before = stored_events(site.data)
            await ring.extend(entry for entry in site.entries if entry.stream.station == CODES[0])
            await run.until(lambda: run.metric("backlog"))
        with site.daemon(port) as run:
            await run.until(lambda: "Catching up" in run.log and run.metric("backlog") == 0)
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
        with site.daemon(port) as run:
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
        with site.daemon(port) as run:
            await ring.extend(site.share(0, 0.1))
            await run.until(site.has(1))
            with closing(sqlite3.connect(site.data / "kawah.sqlite", timeout=60)) as other:
                other.execute("BEGIN IMMEDIATE")
                await ring.extend(site.share(0.1, 1))
                await run.until(lambda: "locked" in run.get("/healthz")[1])
                await run.until(lambda: run.metric("processing_lag") > 600)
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
            with daemon(settings, port, environment=environment, forked=True) as run:
                told = {(await asyncio.to_thread(systemd.recv, 999)).split()[0] for _ in range(2)}
                assert told == {b"READY=1", b"WATCHDOG=1"}
                await run.until(lambda: "no data" in run.get("/healthz")[1])
                assert run.get("/healthz")[0] == 503
                with daemon(settings, port, forked=True) as second:
                    assert await asyncio.to_thread(second.process.wait, 240) == 1
                await ring.extend(entries_of(recording([]).segments(T0, T0 + 20)))
                await run.until(lambda: len(list(tmp_path.rglob("*.D.*"))) == 3 * len(CODES[1:]))
                run.stop()
    assert f"already running on this data folder (process {run.process.pid})" in second.log
    assert not list(tmp_path.rglob(f"*.{CODES[0]}.*"))
