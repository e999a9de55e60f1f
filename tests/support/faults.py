"""A simulated site whose catalogue is known, and ways to make its life hard."""

import asyncio
import random
import time
from dataclasses import replace
from functools import cache

import psutil

from kawah.processing.times import YEAR_S
from kawah.service.ingest.archive import Archive
from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from tests.support.daemon import (
    assert_archived_once,
    daemon,
    essence,
    pieces,
    recording,
    stored_events,
    undisturbed,
    write_site,
)
from tests.support.seedlink import LOOPBACK, T0

LENGTH_S = 1_200
FIRST_EVENT_S, EVENT_PERIOD_S = 100, 110


class Site:
    """Settings, records, and the catalogue that they should give."""

    def __init__(self, folder, start_s=T0, length_s=LENGTH_S, **sections):
        self.settings, self.data = write_site(folder, **sections), folder / "data"
        self.start_s = start_s
        self.record, self.segments, self.entries = _simulated(start_s, length_s)
        self.expected = undisturbed(self.settings, self.segments)
        assert len(self.expected) == len(self.record.sources)

    def daemon(self, *ports):
        return daemon(self.settings, *ports, start_s=self.start_s, forked=True)

    def share(self, first, last):
        return self.entries[round(first * len(self.entries)) : round(last * len(self.entries))]

    def has(self, count, statuses=("final",)):
        return lambda: len(stored_events(self.data, statuses)) >= count

    async def assert_ends_well(self, run):
        """The catalogue is an undisturbed run's, and the archive has every sample once."""
        await run.until(self.has(len(self.expected)))
        await run.until(lambda: run.get("/healthz")[0] == 200)
        sent_s = sum(map(_length_s, self.segments))
        await run.until(lambda: archived_s(self.data / "archive") > sent_s - 0.005)
        await run.until(lambda: run.metric("backlog") == 0 and run.metric("lag") == 0)
        run.stop()
        assert essence(stored_events(self.data)) == essence(self.expected)
        assert_archived_once(self.data / "archive", self.segments)


def archived_s(folder):
    """The seconds of samples in an archive, over all its channels."""
    archive = Archive(folder)
    return sum(_length_s(run) for path in folder.rglob("*.D.*") for run in archive.runs(path))


def _length_s(samples):
    return samples.end_s - samples.start_s


@cache
def _simulated(start_s, length_s):
    record = recording([start_s + s for s in range(FIRST_EVENT_S, length_s - 60, EVENT_PERIOD_S)])
    segments = list(pieces(record, start_s, start_s + length_s))
    return record, segments, list(entries_of(segments))


def messed_up(entries, segment, generator):
    """With some records repeated, corrupt or out of order, and a copy of the segment in 2211."""
    messy = []
    for entry in entries:
        if generator.random() < 0.01 and len(messy) > 200:
            flipped = bytearray(entry.record)
            flipped[71] ^= 4  # In the first sample, on which all the others build.
            messy.append(entry._replace(record=bytes(flipped)))
        messy += [entry] * (1 + (generator.random() < 0.05))
        if generator.random() < 0.01:
            junk = generator.randbytes(len(entry.record) - 64)
            messy.append(entry._replace(record=entry.record[:64] + junk))
        if generator.random() < 0.02 and len(messy) > 60:
            messy.insert(-50, messy.pop())
    middle = len(messy) // 2
    messy[middle:middle] = entries_of([replace(segment, start_s=(2211.5 - 1970) * YEAR_S)])
    return messy


async def survive_kills(site, count, longest_life_s, seed=0):
    """Kill the daemon again and again while the records flow and an analyst leaves notes.

    A life is measured in CPU time, so that the kills fall alike on a busy machine. Gives how many
    came once the daemon was serving, and how many notes were acknowledged.
    """
    ring, generator, notes, serving = Ring(), random.Random(seed), [], 0
    async with serve(ring, LOOPBACK) as port:
        for kill in range(count):
            share, sent = site.share(kill / count, (kill + 1) / count), 0
            life_s = generator.uniform(0, longest_life_s)
            with site.daemon(port) as run:
                analyst = asyncio.create_task(asyncio.to_thread(_leave_note, run, site, notes))
                process = psutil.Process(run.process.pid)
                while (lived_s := sum(process.cpu_times()[:2])) < life_s:
                    assert run.process.poll() is None, run.log
                    due = round(len(share) * lived_s / life_s)
                    await ring.extend(share[sent:due])
                    sent = due
                    await asyncio.sleep(0.02)
            serving += f":{run.port}/" in run.log
            await analyst
            await ring.extend(share[sent:])
        with site.daemon(port) as run:
            await run.until(lambda: run.get("/readyz")[0] == 200)
            for event_id, note in notes:
                assert note in (await asyncio.to_thread(run.get, f"/api/events/{event_id}"))[1]
            await site.assert_ends_well(run)
    return serving, len(notes)


def _leave_note(run, site, acknowledged):
    """On the newest event, as soon as the daemon will take it."""
    note = f"Note {len(acknowledged)}, made on port {run.port}"
    while run.is_alive:
        if events := run.json("/api/events?limit=1").get("events"):
            event_id, token = events[0]["event_id"], (site.data / "token").read_text().strip()
            if run.patch(f"/api/events/{event_id}", {"note": note}, token)[0] == 200:
                acknowledged.append((event_id, note))
            return
        time.sleep(0.1)
