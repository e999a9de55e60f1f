"""Feeds damaged SeedLink traffic to the client, as far as the archive, and to the server.

python -m tests.benchmarks.fuzz_seedlink [--seconds 600] [--seed 0] [client] [server]

The time is CPU time, for each target. The first input to cause each kind of failure is printed.
"""

import argparse
import asyncio
import logging
import random
import tempfile
import time
import traceback
from pathlib import Path

from tests.support.wire import TARGETS

SLOW_S = 1.0


async def fuzz(target, seconds, generator):
    (damage, read), failures, runs = TARGETS[target], set(), 0

    def fail(cause):
        if isinstance(cause, Exception):
            place = traceback.extract_tb(cause.__traceback__)[-1]
            cause = f"{type(cause).__name__} at {Path(place.filename).name}:{place.lineno}"
        if cause not in failures:
            failures.add(cause)
            print(f"  {cause}: {data!r}", flush=True)

    asyncio.get_running_loop().set_exception_handler(lambda _, about: fail(about["exception"]))
    deadline_s = time.process_time() + seconds
    while (began_s := time.process_time()) < deadline_s:
        data, runs = damage(generator), runs + 1
        with tempfile.TemporaryDirectory() as folder:
            try:
                await read(data, Path(folder))
            except Exception as error:
                fail(error)
        if time.process_time() - began_s > SLOW_S:
            fail("slow")
    print(f"{target}: {runs:,} conversations, {len(failures)} kinds of failure", flush=True)
    return len(failures)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable()
    generator, targets = random.Random(arguments.seed), arguments.targets or TARGETS
    failures = sum(asyncio.run(fuzz(each, arguments.seconds, generator)) for each in targets)
    raise SystemExit(failures > 0)


if __name__ == "__main__":
    main()
