"""`kawah scan`, and `kawah locate` on picks with no event ids."""

import json

import numpy as np

from kawah.processing.formats.dates import parse_time
from tests.support.commands import kawah
from tests.support.labelled_picks import rows_of
from tests.support.shared import data_set


def site_flags(folder):
    return "--stations", folder / "stations.csv", "--model", folder / "model.csv"


def test_scan_writes_the_events_of_the_time_asked_for(tmp_path):
    folder = data_set("hengill")
    start, end = "2018-12-30T03:00:10Z", "2018-12-30T03:01:20Z"
    span = "--start", start, "--end", end
    kawah("scan", folder / "waveforms", *site_flags(folder), *span, "--out", tmp_path)
    events = rows_of(tmp_path / "events.csv")
    times_s = np.array([parse_time(row["time"]) for row in events])
    assert parse_time(start) <= times_s.min() < times_s.max() < parse_time(end)
    for row in rows_of(folder / "reference_events.csv")[1:4]:
        assert abs(times_s - parse_time(row["time"])).min() < 2
    assert all(row["class"] and row["magnitude"] for row in events)
    picked = {row["event_id"] for row in rows_of(tmp_path / "picks.csv")}
    assert picked == {row["event_id"] for row in events}
    assert json.loads((tmp_path / "summary.json").read_text())["events"] == len(events)
    assert rows_of(tmp_path / "rsam.csv")
    assert (tmp_path / "hypocentres.png").stat().st_size


def test_locate_finds_pyoctos_events_in_an_hour_of_loose_picks(tmp_path):
    folder = data_set("italy-day")
    start_s, end_s = 1476424800, 1476428400
    heading, *lines = (folder / "picks.csv").read_text().splitlines()
    hour = [line for line in lines if start_s <= float(line.split(",")[2]) < end_s + 30]
    (tmp_path / "loose.csv").write_text("\n".join([heading, *hour]))
    kawah("locate", tmp_path / "loose.csv", *site_flags(folder), "--out", tmp_path, "--no-figures")
    ours_s = np.array([parse_time(row["time"]) for row in rows_of(tmp_path / "events.csv")])
    theirs_s = [float(row["time"]) for row in rows_of(folder / "reference/pyocto_events.csv")]
    found = [abs(ours_s - at_s).min() <= 2 for at_s in theirs_s if start_s <= at_s < end_s]
    assert len(found) > 50
    assert np.mean(found) >= 0.9
    assert len(ours_s) < 2 * len(found)
