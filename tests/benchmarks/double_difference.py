"""`kawah relocate` against ph2dt with hypoDD on synthetic-dd, and on ten times as many events.

python -m tests.benchmarks.double_difference [--hypodd FOLDER] [--scaling]

The folder holds ph2dt and hypoDD, built for 10,000 events and 4,000,000 differential times.
Without it, the baseline is 119 s and 598 MB, with errors of 21 m across and 31 m down.
Each program runs as its own process, from its input files to its output files.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kawah.processing.formats.write import write_catalogue, write_model_csv
from tests.support import swarms
from tests.support.shared import SHARED

DATA = SHARED / "data" / "synthetic-dd"
PH2DT_CONTROL = "station.dat\nphase.dat\n0 200 5 10 8 8 40\n"
HYPODD_CONTROL = """hypoDD_2

dt.ct
event.sel
station.sel
hypoDD.loc
hypoDD.reloc



2 3 200
0 8 -999 -999 -999
2 2 0 2
4 -9 -9 -9 -9 1.0 0.5 -9 -9 80
4 -9 -9 -9 -9 1.0 0.5 6 2 80
0
2 1.73
0 50
5.5 5.51
0
"""


class Cost(NamedTuple):
    cpu_s: float
    memory_mb: float

    def __str__(self):
        return f"{self.cpu_s:.1f} s, {self.memory_mb:.0f} MB"


def run(command, folder):
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command[0]} failed")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def run_kawah(data, folder, resamples=0):
    (folder / "site.toml").write_text(f"[double_difference]\nresamples = {resamples}\n")
    inputs = [data / "phase.dat", "--stations", data / "station.dat", "--model", data / "model.csv"]
    flags = ["--config", "site.toml", "--out", "kawah", "--no-figures", "--workers", "1"]
    return run([sys.executable, "-m", "kawah.service.cli", "relocate", *inputs, *flags], folder)


def run_hypodd(programs, folder):
    for name in ("station.dat", "phase.dat"):
        (folder / name).symlink_to(DATA / name)
    (folder / "ph2dt.inp").write_text(PH2DT_CONTROL)
    (folder / "hypoDD.inp").write_text(HYPODD_CONTROL)
    costs = [run([programs / name, f"{name}.inp"], folder) for name in ("ph2dt", "hypoDD")]
    return Cost(sum(cost.cpu_s for cost in costs), max(cost.memory_mb for cost in costs))


def compare(programs, folder):
    peer, peer_errors_m = Cost(119, 598), (21, 31)
    if programs:
        peer = run_hypodd(programs.resolve(), folder)
        peer_errors_m = swarms.offsets_m(folder / "hypoDD.reloc", DATA / "truth.csv")
    resampled = run_kawah(DATA, folder, resamples=40)  # This also compiles the kernels.
    own = run_kawah(DATA, folder)
    own_errors_m = swarms.offsets_m(folder / "kawah" / "events.csv", DATA / "truth.csv")
    for name, cost, (across, down) in ("hypoDD", peer, peer_errors_m), ("Kawah", own, own_errors_m):
        print(f"{name}: {cost}; errors {across:.1f} m across, {down:.1f} m down")
    print(f"Kawah with resampling: {resampled}")
    speed, memory = peer.cpu_s / own.cpu_s, own.memory_mb / peer.memory_mb
    print(f"{speed:.1f} times as fast, in {memory:.2f} times the memory")


def write_swarm(count, folder):
    rng = np.random.default_rng(count)
    truth_km = swarms.cloud_km(count, rng, (0, 0, 7), (2, 2, 1))
    swarm = swarms.Swarm.at(truth_km, rng, network=swarms.ring_network(20))
    write_catalogue(swarm.events, swarm.network, swarms.MODEL, folder, "hypodd")
    write_model_csv(swarms.MODEL, folder / "model.csv")


def scale(folder):
    costs = []
    for count in (10_000, 100_000):
        # In another process: a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_swarm, args=(count, folder))
        writer.start()
        writer.join()
        costs.append(run_kawah(folder, folder))
        print(f"{count:,} simulated events with 40 picks each: {costs[-1]}")
    print(f"Ten times the events take {costs[1].cpu_s / costs[0].cpu_s:.1f} times as long")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hypodd", type=Path, metavar="FOLDER")
    parser.add_argument("--scaling", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.scaling:
            scale(Path(folder))
        else:
            compare(arguments.hypodd, Path(folder))


if __name__ == "__main__":
    main()
