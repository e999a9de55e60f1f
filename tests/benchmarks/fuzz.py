"""Feeds damaged input to Kawah's own parsers. Each must read it, or refuse it clearly, and quickly.

python -m tests.benchmarks.fuzz [--seconds 600] [--log FILE] [PARSER...]

The parsers take short turns until each has had so many seconds of CPU time. The log gets the
running totals, and the first input to cause each kind of failure. A run goes on from its log.
"""

import argparse
import json
import logging
import random
import re
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from seedlink_client import SeedLinkError

from kawah.processing.classification.portrait import measure_names
from kawah.processing.errors import InputError
from kawah.processing.formats import miniseed
from kawah.processing.formats.classifier import read_classifier
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.config_file import load_config
from kawah.service.ingest.seedlink.packets import PacketStream
from tests.support.files import SAMPLES, damaged, is_read

TURN_S, SLOW_S = 2.0, 1.0
TOTALS = re.compile(r"^(\S+): (\d+) inputs, (\d+) read, ([\d.]+) CPU s$", re.MULTILINE)
SETTINGS = """name = "Papandayan"
stations = 'lists\\stations.csv'
time_zone = "Asia/Jakarta"
summit = {latitude = -7.32, longitude = 107.73, elevation_m = 2665}
[Double-Difference]
max_separation_km = 2,5
correlation.low_hz = 1
[web]
port = 8080
"""


class Parser(NamedTuple):
    damage: Callable
    """Makes an input, given a random generator."""
    accepts: Callable
    """Given the input's file. Any exception is a failure."""


@dataclass
class Tally:
    inputs: int = 0
    read: int = 0
    cpu_s: float = 0.0
    failures: set = field(default_factory=set)


def corrupted(samples, rng):
    """One of these byte strings with some bytes changed, mostly in the first header."""
    content = bytearray(rng.choice(samples))
    for _ in range(rng.choice((1, 1, 2, 4, 16))):
        at = rng.randrange(rng.choice((80, len(content))))
        content[at : at + 1] = rng.choice((b"\0", b"\xff", b"", *[rng.randbytes(1)] * 4))
    return bytes(content if rng.random() < 0.9 else content[: rng.randrange(len(content))])


def unless(refusal, parse):
    def accepts(path):
        try:
            return bool(parse(path))
        except refusal:
            return False

    return accepts


def decode(path):
    content = path.read_bytes()
    miniseed.survey_block(content)
    return miniseed.decode_block(content).segments and miniseed.decode_record(content)


def unpack(path):
    content = path.read_bytes()
    stream = PacketStream(4 if content.startswith(b"SE") else 3)
    return stream.feed(content[:300]) + stream.feed(content[300:])


def parsers():
    samples = np.arange(700, dtype=np.int32) ** 2 % 1000
    segment = Segment(StreamId("VG", "CDT", "00", "EHZ"), 1.6e9, 100.0, samples)
    old, new = (miniseed.encode_records(segment, version=version) for version in (2, 3))
    v4_head = b"SE2D" + (512).to_bytes(4, "little") + bytes(8) + b"\6VG_CDT"
    packets = [b"".join(head + record for record in old) for head in (b"SL00001A", v4_head)]
    measures = {min(measure_names()): {"mean": 1.5, "spread": 2, "weights": [0.5, -0.5]}}
    classifier = {"format": "kawah-classifier", "version": 1, "labels": ["VA", "LF"]}
    classifier = json.dumps({**classifier, "offsets": [0, 0.1], "measures": measures})
    return {
        **{
            name: Parser(partial(damaged, SAMPLES[name]), partial(is_read, name))
            for name in SAMPLES
        },
        "settings": Parser(partial(damaged, [SETTINGS]), unless(InputError, load_config)),
        "classifier": Parser(partial(damaged, [classifier]), unless(InputError, read_classifier)),
        "miniseed": Parser(
            partial(corrupted, [b"".join(old), b"".join(new)]), unless(InputError, decode)
        ),
        "seedlink": Parser(partial(corrupted, packets), unless(SeedLinkError, unpack)),
    }


def take_turn(name, parser, tally, path, log):
    rng, began = random.Random(f"{name} {tally.inputs}"), time.process_time()
    while (started := time.process_time()) < began + TURN_S:
        path.unlink(missing_ok=True)  # Some file systems wait for the disk on a rewrite.
        path.write_bytes(content := parser.damage(rng))
        failure = None
        try:
            tally.read += parser.accepts(path)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failure = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
        if time.process_time() - started > SLOW_S:
            failure = "slow"
        if failure and failure not in tally.failures:
            tally.failures.add(failure)
            print(f"FAILED {name}, {failure}: {content!r}", file=log)
        tally.inputs += 1
    tally.cpu_s += time.process_time() - began
    print(f"{name}: {tally.inputs} inputs, {tally.read} read, {tally.cpu_s:.1f} CPU s", file=log)


def unknown(*_, **__):
    raise TypeError("Unknown format")


def main():
    known = parsers()
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("names", nargs="*", metavar="PARSER", help=", ".join(known))
    command.add_argument("--seconds", type=float, default=600)
    command.add_argument("--log", type=Path, default=Path("fuzz.log"))
    arguments = command.parse_args()
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    tallies = {name: Tally() for name in arguments.names or known}
    with (
        arguments.log.open("a", buffering=1) as log,
        tempfile.TemporaryDirectory() as folder,
        # What no parser of ours knows goes to ObsPy, where most of the time would be spent.
        mock.patch.multiple("obspy", read_events=unknown, read_inventory=unknown),
    ):
        for name, inputs, read, cpu_s in TOTALS.findall(arguments.log.read_text()):
            if name in tallies:
                tallies[name] = Tally(int(inputs), int(read), float(cpu_s))
        while (
            tallies[name := min(tallies, key=lambda n: tallies[n].cpu_s)].cpu_s < arguments.seconds
        ):
            take_turn(name, known[name], tallies[name], Path(folder) / "input", log)
    failures = sum(len(tally.failures) for tally in tallies.values())
    print(
        f"{sum(tally.inputs for tally in tallies.values()):,} inputs, {failures} kinds of failure"
    )
    raise SystemExit(failures > 0)


if __name__ == "__main__":
    main()
