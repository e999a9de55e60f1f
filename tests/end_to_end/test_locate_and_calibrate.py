import csv
import json

import numpy as np
import pytest

from tests.support import location as support
from tests.support.commands import kawah
from tests.support.shared import PAPANDAYAN

PICKS, MODEL = PAPANDAYAN / "picks.csv", PAPANDAYAN / "model.csv"
STATIONS = "--stations", PAPANDAYAN / "stations.csv"


def results(*arguments, out):
    kawah(*arguments, *STATIONS, "--out", out)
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
    assert located["model"] == calibrated["model"].replace("calibrated", "model")


def test_sources_held_down_by_the_ground_are_reported_and_a_summit_frees_them(tmp_path, caplog):
    network = support.network_at([[4, 0, -1], [0, 4, -1.2], [-4, 0, -1], [0, -4, -1], [2, 2, -1.3]])
    times_s = support.both_phases(support.ranges_km(np.array([[0, 0, -2.0]]), network) / 3.5)
    stations = [f"{s.code},{s.latitude},{s.longitude},{s.elevation_m}" for s in network.stations]
    picks = [
        f"1,{p.station},{p.phase.name},{p.time_s}"
        for p in support.events_of(times_s, network)[0].picks
    ]
    files = {
        "stations.csv": ["station,latitude,longitude,elevation_m", *stations],
        "picks.csv": ["event_id,station,phase,time", *picks],
        "model.csv": ["top_depth_km,vp_km_s,vs_km_s", "0,3.5,2.0"],
        "site.toml": ['stations = "stations.csv"', 'model = "model.csv"'],
    }
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join([*lines, ""]))
    words = "locate", tmp_path / "picks.csv", "--config", tmp_path / "site.toml", "--no-figures"
    kawah(*words, "--out", tmp_path / "low")
    assert "1 of 1 events end on the ground" in caplog.text
    with (tmp_path / "site.toml").open("a") as file:
        file.write("summit = {latitude = -7.3, longitude = 107.7, elevation_m = 2500}")
    kawah(*words, "--out", tmp_path / "high")
    (event,) = csv.DictReader((tmp_path / "high" / "events.csv").read_text().splitlines())
    assert float(event["depth_km"]) == pytest.approx(-2.0, abs=0.05)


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
    said = kawah("locate", PICKS, *STATIONS, "--method", "guess", "--out", tmp_path, exit_code=2)
    assert "geiger" in said.err
