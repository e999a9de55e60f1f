"""The real service with a large catalogue, live simulated streams, and many viewers.

python -m tests.benchmarks.web [--events 100000] [--viewers 50] [--seconds 120]

Viewers ask what the dashboard asks: three in five watch the overview, and the rest browse the
catalogue and its events. The baseline for detection is the same events with one viewer listening.
Times are by the wall clock, so the machine should be otherwise idle.
"""

import argparse
import asyncio
import contextlib
import json
import math
import random
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import aiohttp
import numpy as np

from kawah.processing.formats.dates import parse_time
from kawah.processing.times import DAY_S, HOUR_S, format_time
from kawah.service.ingest.seedlink.playback import entries_of, play
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from kawah.service.ingest.settings import Address
from tests.support.daemon import daemon, pieces, recording, write_site
from tests.support.large_store import CLASSES, SEED_EVENTS, fill_store
from tests.support.site import network, running

PAST_S, WARM_UP_S, EVENT_PERIOD_S = 90, 60, 15
PAUSE_S, REFRESH_S = 1.5, 15


class Viewers:
    def __init__(self, session):
        self.session, self.taken_ms, self.first_news_s = session, defaultdict(list), {}

    async def get(self, kind, route, **query):
        started_s = time.perf_counter()
        async with self.session.get(f"/api/{route}", params=query) as response:
            await response.read()
        self.taken_ms[kind].append(1e3 * (time.perf_counter() - started_s))

    async def listen(self, news):
        async with self.session.get("/api/stream") as response:
            async for line in response.content:
                if line.startswith(b'data: {"event_id'):
                    event = json.loads(line[5:])
                    self.first_news_s.setdefault(parse_time(event["time"]), time.time())
                    news.set()

    async def watch_overview(self):
        async with running(self.listen(news := asyncio.Event())):
            while True:
                await asyncio.sleep(random.uniform(0, PAUSE_S))
                news.clear()
                await self.refresh_overview()
                await asyncio.sleep(PAUSE_S)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(news.wait(), REFRESH_S)

    async def refresh_overview(self):
        routes = "status", "stations", "alerts", "changes"
        await asyncio.gather(*(self.get("other", route) for route in routes))
        week, day = span(7 * DAY_S, 6 * HOUR_S), span(DAY_S, 120)
        await asyncio.gather(
            self.get("list", "events", start=week["start"], limit=1_000),
            self.get("other", "counts", **week),
            self.get("other", "counts", **day | {"step_s": DAY_S}),
            self.get("other", "rsam", **day),
        )

    async def browse(self):
        async with running(self.listen(asyncio.Event())):
            while True:
                await asyncio.sleep(random.uniform(1, 3))
                query = {
                    "sort": random.choice(("time", "magnitude", "depth_km", "class")),
                    "class": random.choice(("", "", *CLASSES)),
                    "offset": 50 * random.randrange(10),
                }
                await self.get("list", "events", limit=50, **query)
                await asyncio.sleep(random.uniform(1, 3))
                event_id = f"{random.randrange(SEED_EVENTS)}-{random.randrange(1, 9)}"
                await self.get("event", f"events/{event_id}")

    def latencies_s(self, times_s):
        """From each event's origin time to the first news of it."""
        news = self.first_news_s.items()
        return [min(at for origin, at in news if abs(origin - t) < 3) - t for t in times_s]


def span(length_s, step_s):
    end_s = math.ceil(time.time() / step_s) * step_s
    return {"start": format_time(end_s - length_s), "end": format_time(end_s), "step_s": step_s}


def twice_over(begin_s, phase_s):
    """The same records for both phases, after a stretch to warm up on, and the events' times."""
    times_s = np.arange(begin_s + 5, begin_s + phase_s - 10, EVENT_PERIOD_S)
    record = recording([begin_s - 45, *times_s], network())
    before = pieces(record, begin_s - PAST_S - WARM_UP_S, begin_s, 30)
    once = list(pieces(record, begin_s, begin_s + phase_s, 30))
    return [*before, *once, *(replace(s, start_s=s.start_s + phase_s) for s in once)], times_s


async def measure(folder, count, phase_s):
    start_s = math.floor(time.time()) - PAST_S
    begin_s, ring = start_s + PAST_S + WARM_UP_S, Ring(50_000)
    segments, times_s = twice_over(begin_s, phase_s)
    sending = play(ring, entries_of(segments), speed=1.0, lead_s=time.time() - start_s)
    async with serve(ring, Address("127.0.0.1", 0)) as port, running(sending):
        settings = write_site(folder, network(), live={"patience_s": 10})
        with daemon(settings, port, start_s=start_s) as run:
            await run.until(lambda: run.get("/readyz")[0] == 200)
            async with aiohttp.ClientSession(
                f"http://127.0.0.1:{run.port}",
                connector=aiohttp.TCPConnector(limit=0),
                timeout=aiohttp.ClientTimeout(),
                raise_for_status=True,
            ) as session:
                viewers = Viewers(session)
                async with contextlib.AsyncExitStack() as stack:
                    await stack.enter_async_context(running(viewers.listen(asyncio.Event())))
                    await asyncio.sleep(begin_s + phase_s - time.time())
                    for number in range(count):
                        viewer = viewers.watch_overview if number % 5 < 3 else viewers.browse
                        await stack.enter_async_context(running(viewer()))
                    await asyncio.sleep(phase_s)
    return viewers, times_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--viewers", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=120)
    arguments = parser.parse_args()
    random.seed(0)
    with tempfile.TemporaryDirectory() as name:
        fill_store(Path(name) / "data", arguments.events)
        viewers, times_s = asyncio.run(measure(Path(name), arguments.viewers, arguments.seconds))
    for kind, taken_ms in viewers.taken_ms.items():
        median, high = np.percentile(taken_ms, [50, 95])
        print(f"{kind:6} {len(taken_ms):6} requests: median {median:.0f} ms, 95 % {high:.0f} ms")
    for name, shift_s in (("alone", 0), ("with viewers", arguments.seconds)):
        latencies_s = viewers.latencies_s(times_s + shift_s)
        print(
            f"first news, {name}: mean {np.mean(latencies_s):.2f} s, most {max(latencies_s):.2f} s"
        )


if __name__ == "__main__":
    main()
