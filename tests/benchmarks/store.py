"""How the store's everyday work grows with the catalogue, on simulated events.

python -m tests.benchmarks.store [--events 100000 1000000]

Times are CPU milliseconds, the best of three. The first size is the baseline.
"""

import argparse
import asyncio
import itertools
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from kawah.processing.tasks import IN_PROCESS
from kawah.processing.times import DAY_S, format_time
from kawah.service.alerts.watch import watch_once
from kawah.service.jobs.job import Job
from kawah.service.store.events import count_solutions
from tests.support.large_store import fill_store
from tests.support.site import ask, made_event, open_site, record, web_client


def routes():
    year = f"start={format_time(time.time() - 365 * DAY_S)}&end={format_time(time.time())}"
    return {
        "newest 100": "/api/events",
        "one class": "/api/events?class=LF",
        "by magnitude": "/api/events?sort=magnitude",
        "by depth": "/api/events?sort=depth_km&order=asc",
        "by class": "/api/events?sort=class",
        "large and shallow": "/api/events?min_magnitude=3&max_depth_km=2",
        "one event": "/api/events/7-50",
        "a year's counts": f"/api/counts?{year}&step_s=604800",
        "FDSN, 100 by magnitude": "/fdsnws/event/1/query?format=text&orderby=magnitude&limit=100",
        "status": "/api/status",
        "metrics": "/metrics",
    }


async def measure(context):
    clock_s = itertools.count(time.time(), 300)
    chores = {
        "store an event": lambda: record(context.store, made_event(f"{(t := next(clock_s))}", t)),
        "alert rules": lambda: watch_once(context, time.time()),
        "is a job due?": lambda: ask(context.store, count_solutions),
        "choose a job's events": Job(context.config, context.store, IN_PROCESS).newest_ids,
    }
    taken_ms = {name: [] for name in chores | routes()}
    # Storing an event comes first in each round, so no route can give a remembered answer.
    async with web_client(context) as client:
        for _ in range(3):
            for name, work in (chores | routes()).items():
                started_s = time.process_time()
                if callable(work):
                    work()
                else:
                    await (await client.get(work, raise_for_status=True)).read()
                taken_ms[name].append(1e3 * (time.process_time() - started_s))
    return {name: min(times_ms) for name, times_ms in taken_ms.items()}


def figures(count):
    with tempfile.TemporaryDirectory() as folder:
        fill_store(Path(folder), count)
        with open_site(Path(folder)) as context:
            found = asyncio.run(measure(context))
            found["file (MB)"] = context.store.path.stat().st_size / 1e6
    return found | {"peak memory (MB)": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, nargs=2, default=[100_000, 1_000_000])
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        small, large = pool.map(figures, parser.parse_args().events)
    for name in small:
        print(f"{name:24} {small[name]:8.1f} {large[name]:8.1f}  ×{large[name] / small[name]:.1f}")


if __name__ == "__main__":
    main()
