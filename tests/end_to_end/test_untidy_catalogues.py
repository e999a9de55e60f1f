"""The commands on a small simulated catalogue across the 180th meridian, in awkward forms."""

import csv
import json
from itertools import combinations

import numpy as np
import pytest

from kawah.processing.formats.read import read_corrections, read_stations
from kawah.processing.network import Network
from kawah.processing.projection import Projection
from tests.support.commands import kawah

FRAME, RNG = Projection(-16.8, 179.99), np.random.default_rng(0)
STATIONS_KM = RNG.uniform([-8, -8, -1], [8, 8, 0], (8, 3))
SOURCES_KM = RNG.uniform([-1, -1, 3], [1, 1, 4], (12, 3))
TRAVEL_S = np.linalg.norm(SOURCES_KM[:, None] - STATIONS_KM, axis=2)[..., None] / [5.0, 2.9]
PATHS = [(station, phase) for station in range(8) for phase in range(2)]


@pytest.fixture
def run(tmp_path):
    rows = [
        f"S{number},{latitude},{longitude},{-1000 * depth_km}"
        for number, (latitude, longitude, depth_km) in enumerate(FRAME.to_geographic(STATIONS_KM))
    ]
    stations, model = tmp_path / "stations.csv", tmp_path / "model.csv"
    header = "station,latitude,longitude,elevation_m"
    stations.write_text("\n".join([header, *rows, "BAD,999,,", "FAR,60,10,0"]))
    model.write_text("top_depth_km,vp_km_s,vs_km_s\n0,5,2.9\n")

    def command(name, lines, *flags, out=tmp_path / "out", exit_code=0):
        (tmp_path / "picks.csv").write_text("\n".join(lines))
        site = "--stations", stations, "--model", model, "--workers", 1, "--no-figures"
        said = kawah(name, tmp_path / "picks.csv", *site, "--out", out, *flags, exit_code=exit_code)
        if exit_code:
            return said.err
        events = list(csv.DictReader((out / "events.csv").read_text().splitlines()))
        return events, json.loads((out / "summary.json").read_text())

    return command


def phase_file(travel_s=TRAVEL_S, places_km=SOURCES_KM, paths=PATHS):
    lines = []
    for event, (latitude, longitude, depth_km) in enumerate(FRAME.to_geographic(places_km)):
        lines.append(f"# 2020 1 1 0 {event} 0 {latitude} {longitude} {depth_km} 1 0 0 0 {event}")
        lines += [f"xx.s{s} {travel_s[event, s, p]:.4f} 1 {'PS'[p]}" for s, p in paths]
    return lines


def misses_km(events):
    columns = ([float(e[name]) for e in events] for name in ("latitude", "longitude", "depth_km"))
    return np.linalg.norm(FRAME.to_local(*columns) - SOURCES_KM, axis=1)


@pytest.mark.parametrize("command", ["locate", "calibrate"])
def test_an_event_left_with_no_picks_is_kept_unlocated_at_its_time(run, command):
    header = "# 2020 1 2 3 4 5 -16.8 179.99 3 1 0 0 0 "
    lines = [*phase_file(), f"{header}98", f"{header}99", "UNLISTED 1.0 1 P"]
    events, _ = run(command, lines, "--format", "quakeml", "--format", "geojson")
    assert misses_km(events[:12]).max() < 0.05
    assert [(e["event_id"], e["time"], e["latitude"]) for e in events[12:]] == [
        (name, "2020-01-02T03:04:05.000000Z", "") for name in ("98", "99")
    ]


def test_picks_that_association_leaves_out_are_counted(run, caplog):
    lines = [f"S{s},{'PS'[p]},{1.6e9 + TRAVEL_S[0, s, p]}" for s, p in PATHS]
    strays = ["S1,P,1600009000.5", "UNLISTED,P,1600008000.5"]
    events, summary = run("locate", ["station,phase,time", *lines, *strays])
    assert len(events) == 1
    assert summary["set_aside"] == {"at unlisted stations": 1, "in no event": 1}
    assert "Set aside 1 of 17 picks" in caplog.text


def test_events_with_no_picks_are_refused_as_such(run):
    assert "holds events but no picks" in run("locate", phase_file(paths=[]), exit_code=2)


def test_events_with_no_picks_relocate_by_their_delays_alone(run, tmp_path):
    lines = []
    for first, second in combinations(range(12), 2):
        delays_s = TRAVEL_S[first] - TRAVEL_S[second]
        lines.append(f"# {first} {second} 0.0")
        lines += [f"S{s} {delays_s[s, p]:.5f} 0.9 {'PS'[p]}" for s, p in PATHS]
    (tmp_path / "dt.cc").write_text("\n".join(lines))
    shifts_km = np.random.default_rng(1).normal(0, 0.2, (12, 3))
    start = phase_file(places_km=SOURCES_KM + shifts_km - shifts_km.mean(axis=0), paths=[])
    events, _ = run("relocate", start, "--cc", tmp_path / "dt.cc", "--format", "hypodd")
    assert misses_km(events).max() < 0.02
    assert {event["rms_s"] for event in events} == {""}
    assert len(read_stations(tmp_path / "out" / "station.dat")) == 8


def test_double_difference_says_when_it_has_nothing_located(run):
    lines = ["event_id,station,phase,time", "1,S1,P,1600000000.5"]
    assert "needs two located events or more, and has 0" in run("relocate", lines, exit_code=1)


def test_joint_corrections_reach_velests_file_and_the_models_name(run, tmp_path):
    late_s = TRAVEL_S + 0.2 * (np.arange(8) == 3)[:, None]
    events, summary = run("relocate", phase_file(late_s), "--method", "jhd", "--format", "velest")
    network = Network(read_stations(tmp_path / "out" / "velest.sta"))
    own_s, velest_s = (
        read_corrections(tmp_path / "out" / name, network)
        for name in ("corrections.csv", "velest.sta")
    )
    assert own_s[3, 0] > 0.1
    assert velest_s == pytest.approx(own_s, abs=0.006)
    assert summary["model"].startswith("jhd-")
    assert {event["model"] for event in events} == {summary["model"]}


def test_inputs_that_the_results_replace_are_kept(run, tmp_path):
    model = (tmp_path / "model.csv").read_text()
    for _ in range(2):
        run("calibrate", phase_file(), out=tmp_path)
    assert (tmp_path / "picks.input-1.csv").read_text().splitlines() == phase_file()
    assert (tmp_path / "model.input-1.csv").read_text() == model
    assert len(list(tmp_path.glob("*.input-*"))) == 4
