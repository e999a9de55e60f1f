"""`kawah locate` on a day of loose picks: `python -m tests.benchmarks.association`.

If PyOcto can be imported, it is timed on the same picks.
"""

import importlib.util
import tempfile
import time
from pathlib import Path

from kawah.processing.formats.read import read_events
from tests.support.commands import kawah
from tests.support.labelled_picks import rows_of
from tests.support.pipeline import pair_off, site_times
from tests.support.shared import data_set


def pyocto_cpu_s(folder):
    """In a uniform model, its quickest, with the reference's 12 picks. Also how many it finds."""
    import pandas
    import pyocto

    stations, picks = (pandas.read_csv(folder / name) for name in ("stations.csv", "picks.csv"))
    associator = pyocto.OctoAssociator.from_area(
        lat=(stations.latitude.min(), stations.latitude.max()),
        lon=(stations.longitude.min(), stations.longitude.max()),
        zlim=(0, 30),
        time_before=60,
        velocity_model=pyocto.VelocityModel0D(6.2, 3.3, tolerance=1.5),
        n_picks=12,
        n_threads=1,
    )
    associator.transform_stations(stations)
    started_s = time.process_time()
    events, _ = associator.associate(picks, stations)
    return time.process_time() - started_s, len(events)


def main():
    folder = data_set("italy-day")
    site = "--stations", folder / "stations.csv", "--model", folder / "model.csv"
    with tempfile.TemporaryDirectory() as scratch:
        kawah(
            "locate", folder / "picks.csv", *site, "--out", scratch, "--no-figures", "--workers", 1
        )
        ours_s = time.process_time()
        events = read_events(Path(scratch, "events.csv"), site_times(folder).network.stations)
        reference_s = [
            float(row["time"]) for row in rows_of(folder / "reference/pyocto_events.csv")
        ]
        found = pair_off(events, reference_s)
        print(
            f"{len(found)} of PyOcto's {len(reference_s)} events, "
            f"{len(events)} in all, in {ours_s:.0f} s with start-up, reading and locating",
            flush=True,
        )
        if importlib.util.find_spec("pyocto"):
            theirs_s, count = pyocto_cpu_s(folder)
            print(f"PyOcto: {count} events in {theirs_s:.0f} s; ratio {ours_s / theirs_s:.2f}")


if __name__ == "__main__":
    main()
