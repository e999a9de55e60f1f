"""The accuracy of travel times and of both locators, and VFSA on Calaveras against NonLinLoc.

python -m tests.benchmarks.location [--nonlinloc FOLDER]

The folder holds NLLoc, Vel2Grid and Grid2Time. Without it, the baseline is 0.20 s an event.
"""

import argparse
import csv
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from obspy.taup import TauPyModel

from kawah.processing.arrivals import Arrivals, hypocentres_km
from kawah.processing.location.locator import locate_events
from kawah.processing.location.settings import LocationSettings
from kawah.processing.times import to_datetime
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.standard import iasp91
from kawah.processing.traveltime.times import layered_times
from tests.support import location as support
from tests.support.shared import SHARED

CALAVERAS = SHARED / "data" / "calaveras"
BASELINE_S = 0.20
CONTENDERS = {
    "vfsa": LocationSettings(),
    "vfsa, least squares": LocationSettings(blunder_threshold=1000, s_uncertainty_s=0.04),
    "geiger": LocationSettings(method="geiger"),
}
NONLINLOC_CONTROL = """CONTROL 0 54321
TRANS AZIMUTHAL_EQUIDIST WGS-84 {latitude} {longitude} 0
VGOUT model
VGTYPE P
VGGRID 2 2401 201 0 0 -2 0.25 0.25 0.25 SLOW_LEN
{layers}
GTFILES model time P
GTMODE GRID2D ANGLES_NO
{stations}
GT_PLFD 1.0e-3 0
LOCSIG benchmark
LOCFILES picks.obs NLLOC_OBS time located
LOCHYPOUT SAVE_NLLOC_SUM
LOCSEARCH OCT 10 10 4 0.01 20000 1000 0 1
LOCGRID 201 201 41 -100 -100 0 1 1 1 PROB_DENSITY SAVE
LOCMETH GAU_ANALYTIC 9999 4 -1 -1 1.73 -1 -1 1
LOCGAU 0.0 0.0
LOCQUAL2ERR 0.1 0.5 1.0 2.0 99999.9
LOCANGLES ANGLES_NO 5
"""


def write_nonlinloc_input(events, times, folder):
    """Least squares, with the picks' own weights."""
    network, model = times.network, times.model
    layers = zip((-2, *model.depths_km[1:]), model.vp_km_s, model.vs_km_s, strict=True)
    places = zip(network.stations, network.positions_km, strict=True)
    control = NONLINLOC_CONTROL.format(
        latitude=network.projection.latitude,
        longitude=network.projection.longitude,
        layers="\n".join(f"LAYER {z} {vp} 0 {vs} 0 2.7 0" for z, vp, vs in layers),
        stations="\n".join(f"GTSRCE {s.code} XYZ {x} {y} {z} 0" for s, (x, y, z) in places),
    )
    (folder / "run.in").write_text(control)
    blocks = (
        "".join(
            f"{p.station} ? ? ? {p.phase.name} ? {to_datetime(p.time_s):%Y%m%d %H%M %S.%f} "
            f"GAU {0.1 / p.quality:.3f} -1 -1 -1\n"
            for p in event.picks
        )
        for event in events
    )
    (folder / "picks.obs").write_text("\n".join(blocks) + "\n")


def run_nonlinloc(programs, events, times):
    """CPU seconds an event, without the making of its time grids, and its positions."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_nonlinloc_input(events, times, folder)
        for program in "Vel2Grid", "Grid2Time", "NLLoc":
            before_s = sum(os.times()[2:4])
            subprocess.run(
                [programs / program, "run.in"], cwd=folder, check=True, capture_output=True
            )
        spent_s = sum(os.times()[2:4]) - before_s
        lines = (folder / "located.sum.grid0.loc.hyp").read_text().splitlines()
    rows = [line.split()[2:7:2] for line in lines if line.startswith("HYPOCENTER")]
    return spent_s / len(events), np.array(rows, dtype=float)


def recorded_nonlinloc(events, times):
    """The baseline, and the positions of the run that the data set comes with."""
    with (CALAVERAS / "reference" / "nonlinloc_l2.csv").open() as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    places = [[float(rows[e.id][key]) for key in ("lat", "lon", "depth_km")] for e in events]
    return BASELINE_S, times.network.projection.to_local(*np.transpose(places))


def describe_fit(events, positions_km, times):
    """Both programs' hypocentres are judged in the same travel times."""
    arrivals = Arrivals.of(events, times.network)
    travel_s, _ = times.evaluate(positions_km[arrivals.event], arrivals.station, arrivals.phase)
    delays_s = np.split(arrivals.time_s - travel_s, arrivals.event_bounds(len(events))[1:-1])
    typical_s = np.median([np.median(np.abs(own - np.median(own))) for own in delays_s])
    rms_s = np.median(support.quality_weighted_rms_s(events, positions_km, times))
    return f"median weighted RMS {rms_s:.4f} s, median absolute residual {typical_s:.4f} s"


def race(programs):
    events, times = support.real_catalogue(CALAVERAS)
    peer_s, peer_km = (
        run_nonlinloc(programs, events, times) if programs else recorded_nonlinloc(events, times)
    )
    name = "NonLinLoc" if programs else "NonLinLoc's baseline"
    print(f"{name}: {1000 * peer_s:.0f} ms an event, {describe_fit(events, peer_km, times)}")
    locate_events(events[:1], times)
    for method, settings in CONTENDERS.items():
        before_s = time.process_time()
        located = locate_events(events, times, settings)
        own_s = (time.process_time() - before_s) / len(events)
        fit = describe_fit(events, hypocentres_km(located, times.network.projection), times)
        print(
            f"{method}: {1000 * own_s:.1f} ms an event ({peer_s / own_s:.0f} times faster), {fit}"
        )


def travel_times():
    network = support.scattered_network(8, 30.0, relief_km=2.5)
    sources_km = np.random.default_rng(0).uniform([-80, -80, -2], [80, 80, 30], (500, 3))
    layers = Model1D(
        (0, 1, 4, 7, 20), (3, 5.2, 4.4, 6, 7.8), (1.6, 3, 2.3, 3.5, 4.4), True, "layers"
    )
    for model, exact_s in (
        (support.GRADIENT, support.gradient_times_s(sources_km, network)),
        (layers, support.model_times_s(layers, sources_km, network)),
    ):
        errors_s = layered_times(model, network).to_all_stations(sources_km) - exact_s
        print(f"{model.name}: worst error {1000 * np.abs(errors_s).max():.3f} ms")
    taup, times = TauPyModel("iasp91"), layered_times(iasp91(), support.network_at([[0, 0, 0]]))
    errors_s = [
        taup.get_travel_times(depth_km, np.degrees(distance_km / 6371), names)[0].time
        - times.to_all_stations([distance_km, 0, depth_km])[0, 0, phase]
        for depth_km in (0, 12, 33, 100, 300, 600)
        for distance_km in (20, 90, 160, 300, 500)
        for phase, names in enumerate((["p", "P", "Pn"], ["s", "S", "Sn"]))
    ]
    print(f"iasp91: worst difference from TauP {np.abs(errors_s).max():.3f} s")


def accuracy():
    for stations, aperture_km, phases in (14, 20.0, "PS"), (5, 4.0, "PS"), (8, 10.0, "P"):
        for method in "vfsa", "geiger":
            ratio, covered = support.blunder_trial(stations, aperture_km, 1000, method, len(phases))
            print(
                f"{method}, {phases} at {stations} stations in {aperture_km:.0f} km: "
                f"median error {ratio:.2f} of clean least squares, "
                f"{covered:.0%} of depths within their errors"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nonlinloc", type=lambda text: Path(text).resolve())
    race(parser.parse_args().nonlinloc)
    travel_times()
    accuracy()
