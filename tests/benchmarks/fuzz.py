"""Feeds damaged files to Kawah's own parsers. Each must be read, or refused by name, and quickly.

python -m tests.benchmarks.fuzz [--seconds 600] [--seed 0] [TARGET...]

The time is CPU time, for each target. The first input to cause each kind of failure is printed.
"""

import argparse
import logging
import random
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from unittest import mock

from tests.support.files import SAMPLES, damaged, is_read

SLOW_S = 1.0


def fuzz(target, seconds, rng, path):
    failures = set()
    runs = accepted = 0
    deadline = time.process_time() + seconds
    while (started := time.process_time()) < deadline:
        path.write_bytes(content := damaged(target, rng))
        failure = None
        try:
            accepted += is_read(target, path)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failure = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
        if time.process_time() - started > SLOW_S:
            failure = "slow"
        if failure and failure not in failures:
            failures.add(failure)
            print(f"  {failure}: {content!r}", flush=True)
        runs += 1
    print(
        f"{target}: {runs:,} files, {accepted:,} read, {len(failures)} kinds of failure", flush=True
    )
    return len(failures)


def unknown(*_, **__):
    raise TypeError("Unknown format")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(SAMPLES))
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    rng = random.Random(arguments.seed)
    # What no parser of ours knows goes to ObsPy, where most of the time would be spent.
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.multiple("obspy", read_events=unknown, read_inventory=unknown),
    ):
        path = Path(folder) / "input"
        targets = arguments.targets or SAMPLES
        failures = sum(fuzz(target, arguments.seconds, rng, path) for target in targets)
    raise SystemExit(failures > 0)


if __name__ == "__main__":
    main()
