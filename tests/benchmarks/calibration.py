"""The minimum 1-D model against VELEST, then it and MJHD on simulated catalogues.

python -m tests.benchmarks.calibration [--velest PROGRAM]

The program is the one that comes with REAL. Without it, the baseline is 79 s, to an RMS of 0.181 s.
"""

import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from kawah.processing.formats.write import write_catalogue
from kawah.processing.location.settings import LocationSettings
from kawah.processing.relocation.calibration import calibrate
from kawah.processing.relocation.joint import relocate_jointly
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import layered_times
from tests.support import location as support
from tests.support.shared import SHARED

BASELINE_S, BASELINE_RMS_S = 79.0, 0.181
S_WEIGHT = 0.75
AS_VELEST = LocationSettings(
    blunder_threshold=1000, p_uncertainty_s=0.05, s_uncertainty_s=0.05 / S_WEIGHT, model_error_s=0
)
VELEST_CONTROL = """benchmark
{latitude} {west} 0 0.0 0 0.0 0
{event_count} 0 0.0
0 0
1000.0 0 -0.2 0.2 5.0 0
2 {s_weight} 1.73 1
0.01 0.01 0.01 100 1
1 0 0 1 0
1 1 2 0
0 0 0 0 0 0 0
0.01 9 3
velest.mod
velest.sta





velest.cnv

main.out

final.cnv
final.sta
"""


def widen_station_codes(folder):
    """The VELEST that comes with REAL, which made the baseline, reads codes of six letters."""
    picks, stations = folder / "velest.cnv", folder / "velest.sta"
    picks.write_text(re.sub(r"(.{4})([PS]\d[ \d-]{3}\.\d\d)", r"\1  \2", picks.read_text()))
    stations.write_text(
        re.sub(r"(?m)^(\w.{3})", r"\1  ", stations.read_text()).replace("(a4", "(a6")
    )


def run_velest(program, events, times):
    """CPU seconds and the final RMS, for nine iterations with the model solved in every third."""
    centre = times.network.projection
    control = VELEST_CONTROL.format(
        latitude=centre.latitude, west=-centre.longitude, event_count=len(events), s_weight=S_WEIGHT
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_catalogue(events, times.network, times.model, folder, "velest")
        widen_station_codes(folder)
        (folder / "velest.cmn").write_text(control)
        before_s = sum(os.times()[2:4])
        subprocess.run([program], cwd=folder, check=True, capture_output=True)
        spent_s = sum(os.times()[2:4]) - before_s
        report = (folder / "main.out").read_text()
    return spent_s, float(re.findall(r"RMS RESIDUAL=\s*([\d.]+)", report)[-1])


def race(program):
    events, times = support.real_catalogue(SHARED / "data" / "italy-events")
    peer_s, peer_rms_s = (
        run_velest(program, events, times) if program else (BASELINE_S, BASELINE_RMS_S)
    )
    print(f"{'VELEST' if program else 'Baseline'}: {peer_s:.1f} s, RMS {peer_rms_s:.3f} s")
    calibrate(events[:10], times)
    for name, settings in ("default", None), ("least squares", AS_VELEST):
        before_s = time.process_time()
        result = calibrate(events, times, location=settings)
        own_s = time.process_time() - before_s
        picks = [pick for event in result.events for pick in event.picks]
        weights = np.array([S_WEIGHT if pick.phase else 1.0 for pick in picks])
        residuals_s = np.array([pick.residual_s for pick in picks])
        rms_s = np.sqrt(np.mean((weights / weights.mean() * residuals_s) ** 2))
        print(
            f"Kawah, {name}: {own_s:.1f} s ({peer_s / own_s:.1f} times faster), RMS {rms_s:.3f} s, "
            f"median absolute residual {np.median(np.abs(residuals_s)):.3f} s"
        )


def recovery():
    """From a start 12 % too slow and with the wrong Vp/Vs, through unknown station delays."""
    network = support.papandayan()[1].network
    tops_km, vp_km_s = (-3.0, 0.0, 2.0, 5.0, 10.0), np.array([3.2, 4.2, 5.0, 5.7, 6.2])
    vp_vs = np.array([1.85, 1.8, 1.74, 1.72, 1.72])
    true, start = (
        Model1D(tops_km, tuple(speeds), tuple(speeds / ratios), True)
        for speeds, ratios in ((vp_km_s, vp_vs), (0.88 * vp_km_s, 1.73))
    )
    errors = []
    for rng in map(np.random.default_rng, range(5)):
        sources_km = rng.uniform([-8, -8, -0.5], [8, 8, 14], (200, 3))
        times_s = support.model_times_s(true, sources_km, network)
        times_s += rng.normal(0, [0.08, 0.14], (len(network), 2))
        times_s = rng.normal(times_s, [0.02, 0.04]) + support.blunders_s(times_s.shape, rng)
        model = calibrate(support.events_of(times_s, network), layered_times(start, network)).model
        errors.append(
            [model.vp_km_s / vp_km_s - 1, np.divide(model.vp_km_s, model.vs_km_s) - vp_vs]
        )
    in_vp, in_ratio = np.abs(errors).max(axis=0)
    print(f"Worst errors by layer: Vp {(100 * in_vp).round(1)} %, Vp/Vs {in_ratio.round(3)}")


def regional():
    events, truth_km, times = support.regional_catalogue(2500, 200)
    before_s = time.process_time()
    result = relocate_jointly(events, times, constrained=True)
    spent_s = time.process_time() - before_s
    alone_km, joint_km = (
        np.median(np.linalg.norm(support.misses_km(own, truth_km, times.network), axis=1))
        for own in (result.start, result.events)
    )
    print(f"Regional: error {alone_km:.2f} km alone, {joint_km:.2f} km by MJHD, {spent_s:.0f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--velest", type=lambda text: Path(text).resolve())
    race(parser.parse_args().velest)
    own_s, velest_s = support.hengill_trial(SHARED / "data" / "hengill-picks")
    print(f"Hengill: weighted RMS {own_s:.4f} s, and VELEST's {velest_s:.4f} s")
    recovery()
    regional()
