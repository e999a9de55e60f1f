"""Playing waveforms into the server's ring, as digitisers would have sent them."""

import asyncio
import heapq
import itertools
import math
import time
from collections.abc import Iterable, Iterator

from pymseed import MS3Record

from kawah.processing.waveforms import Segment
from kawah.service.ingest.seedlink.ring import Entry, Ring
from kawah.service.ingest.writer import packed

_ENTRIES_PER_BATCH = 256
_SHORTEST_SLEEP_S = 0.005


def entries_of(
    segments: Iterable[Segment], record_length: int = 512, version: int = 2
) -> Iterator[Entry]:
    """Records in the order of their ends, from segments in the order of their starts."""
    waiting: list[Entry] = []
    for segment in segments:
        while waiting and waiting[0].end_s <= segment.start_s:
            yield heapq.heappop(waiting)
        for record in packed(segment, record_length, version):
            header = MS3Record.parse(record)
            start_s = header.starttime / 1e9
            end_s = start_s + header.samplecnt / header.samprate
            heapq.heappush(waiting, Entry(end_s, segment.stream, start_s, record))
    yield from sorted(waiting)


async def play(ring: Ring, entries: Iterator[Entry], speed: float, lead_s: float = 0.0) -> None:
    """From the first subscription on, add each record when its last sample is due.

    Stretches with no data take no time, and nor do the first `lead_s` seconds.
    """
    await ring.has_had_reader.wait()
    began_at_s = time.monotonic()
    played_s, until_s = -lead_s, -math.inf
    while batch := await asyncio.to_thread(list, itertools.islice(entries, _ENTRIES_PER_BATCH)):
        due: list[Entry] = []
        for entry in batch:
            played_s += max(entry.end_s - max(until_s, entry.start_s), 0.0)
            until_s = max(until_s, entry.end_s)
            wait_s = began_at_s + played_s / speed - time.monotonic()
            if wait_s > _SHORTEST_SLEEP_S:
                await ring.extend(due)
                due = []
                await asyncio.sleep(wait_s)
            due.append(entry)
        await ring.extend(due)
    ring.finish()
