"""3-D travel times against scikit-fmm, tomography against LOTOS, and against simulated truth.

python -m tests.benchmarks.tomography [times] [recovery] [toba] [axial] [large] [--lotos FOLDER]

The folder is a checkout of ChrisBail/LOTOS13_unix with its programs built. Without it, the
baseline is 261 s for Toba and 219 s for Axial. scikit-fmm is run if it is installed.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kawah.processing.formats.write import write_catalogue
from kawah.processing.simulation.earth import RandomStructure
from kawah.processing.tomography.run import tomography
from kawah.processing.traveltime.eikonal import mean_slowness_s_km
from kawah.processing.traveltime.grid import Grid
from tests.support import tomography as support
from tests.support.shared import PAPANDAYAN, SHARED
from tests.support.tomography import rms


class Score(NamedTuple):
    cpu_s: float
    picks: int
    p_rms_s: float
    s_rms_s: float

    def __str__(self):
        return "{:.1f} s; {} picks, RMS P {:.4f} s, S {:.4f} s".format(*self)


BASELINES = {"toba": Score(261, 10_599, 0.333, 0.501), "axial": Score(219, 36_130, 0.042, 0.050)}
FMM_BASELINE_S, FMM_BASELINE_MS = 1.15, 11.0
LOTOS_PARAMETERS = {"toba": "TOBA_SCI/MAIN_MOD", "axial": "AXIALSEA/MODEL_13"}
LOTOS_INVERSIONS = 3
LOTOS_ON_EACH_GRID = ("2n_ray_density", "3n_grid", "4_links", "5_matrix", "6_inversion")


def quickest(work):
    """The result, and the least CPU time of three runs."""
    spent_s = []
    for _ in range(3):
        before_s = time.process_time()
        result = work()
        spent_s.append(time.process_time() - before_s)
    return result, min(spent_s)


def times():
    """101 × 101 × 61 nodes at 0.25 km, with v = 3 + 0.15 z."""
    grid = Grid(np.zeros(3), np.full(3, 0.25), (101, 101, 61))
    nodes_km, source_km = grid.nodes_km(), np.array([12.5, 12.5, 0.0])
    speeds, ranges_km = 3 + 0.15 * nodes_km[..., 2], np.linalg.norm(nodes_km - source_km, axis=-1)
    true_s = support.gradient_closed_form_s(nodes_km, source_km, 3.0, 0.15)
    factors, own_s = quickest(lambda: mean_slowness_s_km(grid, 1 / speeds, source_km))
    peer, peer_s, peer_ms = "Baseline", FMM_BASELINE_S, FMM_BASELINE_MS
    if find_spec("skfmm"):
        import skfmm

        # It starts from a front, so it is given a small sphere and the time to that.
        found_s, peer_s = quickest(lambda: skfmm.travel_time(ranges_km - 0.375, speeds, dx=0.25))
        misses_s = (found_s + 0.375 / 3.0 - true_s)[ranges_km > 0.375]
        peer, peer_ms = "scikit-fmm", 1000 * rms(misses_s)
    print(f"{peer}: {peer_s:.2f} s, {peer_ms:.2f} ms RMS")
    own_ms = 1000 * rms(factors * ranges_km - true_s)
    print(f"Kawah: {own_s:.2f} s ({peer_s / own_s:.1f} times faster), {own_ms:.2f} ms RMS")


def recovery():
    """Random structure under Papandayan: three in Vp and Vp/Vs, then one in Vp alone."""
    layered = support.papandayan_times()
    for seed, vp_vs_rms in enumerate((0.05, 0.05, 0.05, 0.0)):
        structure = RandomStructure(seed, vp_vs_rms=vp_vs_rms)
        events, earth = support.simulated_catalogue(layered, [structure], 1500, seed=seed)
        before_s = time.process_time()
        result = tomography(events, layered)
        spent_s = time.process_time() - before_s
        inside = support.under_network(result.model.grid.nodes_km(), layered.network, (-1.0, 8.0))
        for name, cells in (
            ("under the network", inside),
            ("resolved", result.resolution.resolved),
        ):
            vp, ratio = support.true_and_found(result, earth, cells)
            outcome = f"{support.correlation(ratio):.3f}" if vp_vs_rms else f"±{rms(ratio[1]):.4f}"
            print(f"Seed {seed}, {spent_s:.0f} s, {name}: ", end="")
            print(f"Vp {support.correlation(vp):.3f}, Vp/Vs {outcome}")


def run(command, folder=None):
    """A program's CPU seconds and peak memory in MB."""
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    child = subprocess.Popen(command, cwd=folder, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def run_kawah(picks, stations, model, out, resolution_tests):
    """The whole command, from its start to its files, in one process."""
    (out / "site.toml").write_text(
        f"[tomography]\nresolution_tests = {json.dumps(resolution_tests)}"
    )
    flags = {"--stations": stations, "--model": model, "--config": out / "site.toml", "--out": out}
    words = [picks, "--no-figures", "--workers=1", *(f"{k}={v}" for k, v in flags.items())]
    return run([sys.executable, "-m", "kawah.service.cli", "tomography", *words])


def run_lotos(checkout, name, events, layered, root):
    """With the parameters that come with it for this data set."""
    area, model = LOTOS_PARAMETERS[name].split("/")
    work, cwd = root / "DATA" / area / model, root / "a" / "b" / "c"
    for folder in (work / "data", cwd, root / "TMP_files" / "tmp", root / "TMP_files" / "rays"):
        folder.mkdir(parents=True)
    write_catalogue(events, layered.network, layered.model, work.parent / "inidata", "lotos")
    for copy in (work / "ref_start.dat", work / "data" / "refmod.dat"):
        shutil.copy(work.parent / "inidata" / "ref_start.dat", copy)
    parameters = Path(shutil.copy(checkout / "DATA" / area / model / "MAJOR_PARAM.DAT", work))
    grids = int(parameters.read_text().split("ORIENTATIONS OF GRIDS :")[1].split()[0])
    (root / "preview_key.txt").write_text("0\n")

    def step(folder, iteration=1, grid=1):
        (root / "model.dat").write_text(f"{area}\n{model}\n{iteration}\n{grid}\n")
        return run([next(checkout.glob(f"PROGRAMS/*/{folder}/*.exe"))], cwd)[0]

    cpu_s = step("loc_straight") + step("1_locate")
    for iteration in range(1, LOTOS_INVERSIONS + 1):
        for grid in range(1, grids + 1):
            cpu_s += sum(step(folder, iteration, grid) for folder in LOTOS_ON_EACH_GRID)
        cpu_s += step("7_3D_model", iteration) + step("1_locate", iteration + 1)
    lines = (work / "data" / f"resid{LOTOS_INVERSIONS + 1}.dat").read_text().splitlines()
    phase, _, residuals_s = np.array([w for w in map(str.split, lines) if len(w) == 3], float).T
    return Score(cpu_s, len(phase), rms(residuals_s[phase == 1]), rms(residuals_s[phase == 2]))


def against_lotos(name, checkout, out):
    folder = SHARED / "data" / name
    peer = BASELINES[name]
    if checkout:
        peer = run_lotos(checkout, name, *support.lotos_catalogue(folder), out / "lotos")
    print(f"{name}, {'LOTOS' if checkout else 'baseline'}: {peer}", flush=True)
    compile_kernels(out)
    cpu_s, _ = run_kawah(*(folder / file for file in support.lotos_files(folder)), out, False)
    found = json.loads((out / "summary.json").read_text())
    own = Score(cpu_s, found["picks"], found["p_rms_3d_s"], found["s_rms_3d_s"])
    print(f"{name}, Kawah, {peer.cpu_s / cpu_s:.1f} times faster: {own}")
    table = np.genfromtxt(out / "picks.csv", delimiter=",", names=True, dtype=None)
    table = table[np.isfinite(table["residual_s"])]
    is_s, sizes_s = table["phase"] == "S", np.abs(table["residual_s"])
    typical_s = np.where(is_s, np.median(sizes_s[is_s]), np.median(sizes_s[~is_s]))
    kept = np.argsort(sizes_s / typical_s)[: peer.picks]
    p_s, s_s = (rms(sizes_s[kept][is_s[kept] == wanted]) for wanted in (False, True))
    print(f"  its best {len(kept)} of {len(table)} picks: RMS P {p_s:.4f} s, S {s_s:.4f} s")
    for phase in "ps":
        layered_s, imaged_s = (found[f"held_out_{phase}_rms_{n}d_s"] for n in (1, 3))
        print(f"  held-out {phase.upper()}: {layered_s:.4f} s in 1-D, {imaged_s:.4f} s in 3-D")


def compile_kernels(out):
    files = (PAPANDAYAN / file for file in ("picks.csv", "stations.csv", "model.csv"))
    run_kawah(*files, out, False)


def large(out):
    """10,000 events at 20 stations, with the resolution tests."""
    folder = SHARED / "data" / "synthetic-dd"
    compile_kernels(out)
    files = (folder / file for file in ("phase.dat", "station.dat", "model.csv"))
    print("10,000 events: {:.0f} s, {:.0f} MB".format(*run_kawah(*files, out, True)))


def main(parts, checkout):
    for part in parts:
        with tempfile.TemporaryDirectory() as name:
            if part in BASELINES:
                against_lotos(part, checkout, Path(name))
            elif part == "large":
                large(Path(name))
            else:
                {"times": times, "recovery": recovery}[part]()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["times", "recovery", *BASELINES, "large"])
    parser.add_argument("--lotos", type=lambda text: Path(text).resolve())
    arguments = parser.parse_args()
    main(arguments.parts, arguments.lotos)
