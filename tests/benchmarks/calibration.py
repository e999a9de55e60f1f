"""The minimum 1-D model of `italy-events`, against VELEST.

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
from kawah.processing.relocation.calibration import calibrate
from tests.support.location import real_catalogue
from tests.support.shared import SHARED

BASELINE_S, BASELINE_RMS_S = 79.0, 0.181
S_WEIGHT = 0.75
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


def main(program):
    events, times = real_catalogue(SHARED / "data" / "italy-events")
    peer_s, peer_rms_s = (
        run_velest(program, events, times) if program else (BASELINE_S, BASELINE_RMS_S)
    )
    print(f"{'VELEST' if program else 'Baseline'}: {peer_s:.1f} s, RMS {peer_rms_s:.3f} s")
    calibrate(events[:10], times)
    before_s = time.process_time()
    result = calibrate(events, times)
    own_s = time.process_time() - before_s
    picks = [pick for event in result.events for pick in event.picks]
    weights = np.array([S_WEIGHT if pick.phase else 1.0 for pick in picks])
    residuals_s = np.array([pick.residual_s for pick in picks])
    rms_s = np.sqrt(np.mean((weights / weights.mean() * residuals_s) ** 2))
    print(f"Kawah: {own_s:.1f} s ({peer_s / own_s:.1f} times faster), RMS {rms_s:.3f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--velest", type=lambda text: Path(text).resolve())
    main(parser.parse_args().velest)
