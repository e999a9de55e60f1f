import csv
import json
import subprocess
import sys

import pytest

from tests.support.shared import PAPANDAYAN

PICKS, MODEL = PAPANDAYAN / "picks.csv", PAPANDAYAN / "model.csv"


def kawah(*arguments, out):
    words = [*arguments, "--stations", PAPANDAYAN / "stations.csv", "--out", out]
    command = [sys.executable, "-m", "kawah.service.cli", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def results(*arguments, out):
    done = kawah(*arguments, out=out)
    assert done.returncode == 0, done.stderr
    with (out / "events.csv").open() as file:
        return list(csv.DictReader(file)), json.loads((out / "summary.json").read_text())


def test_a_calibration_can_be_fed_back_to_locate(tmp_path):
    first, second = tmp_path / "calibrated", tmp_path / "located"
    _, calibrated = results("calibrate", PICKS, "--model", MODEL, out=first)
    figures = {"hypocentres", "residuals", "model", "corrections", "wadati"}
    assert {path.stem for path in first.glob("*.png")} == figures
    flags = "--model", first / "model.csv", "--corrections", first / "corrections.csv"
    events, located = results("locate", PICKS, *flags, "--format", "geojson", out=second)
    assert located["median_rms_s"] == pytest.approx(calibrated["median_rms_s"], rel=0.02)
    assert [event["event_id"] for event in events] == [str(number) for number in range(1, 54)]
    assert all(event["depth_km"] and event["class"] for event in events)
    assert list(second.glob("*.geojson"))


def test_picks_without_event_ids_are_associated_first(tmp_path):
    with PICKS.open() as file:
        rows = [f"{row['station']},{row['phase']},{row['time']}" for row in csv.DictReader(file)]
    (tmp_path / "loose.csv").write_text("\n".join(["station,phase,time", *sorted(rows)]))
    flags = "--model", MODEL, "--method", "geiger", "--no-figures"
    events, summary = results("locate", tmp_path / "loose.csv", *flags, out=tmp_path)
    assert 45 <= summary["located"] <= 53
    assert {event["method"] for event in events} == {"geiger"}
    assert not list(tmp_path.glob("*.png"))


def test_an_unknown_method_is_one_clear_message(tmp_path):
    done = kawah("locate", PICKS, "--method", "guess", out=tmp_path)
    assert done.returncode == 2
    assert "geiger" in done.stderr
    assert "Traceback" not in done.stderr
