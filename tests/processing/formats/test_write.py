import io
import json
from dataclasses import replace

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate

from kawah.processing.catalogue import (
    Classification,
    DifferentialTime,
    Event,
    Magnitude,
    Origin,
    Phase,
    Pick,
)
from kawah.processing.formats import read, write
from kawah.processing.formats.hypodd import write_differential_times
from kawah.processing.formats.quakeml import to_quakeml
from kawah.processing.network import Network, Station
from kawah.processing.traveltime.model import Model1D

NETWORK = Network(
    [
        Station("CDT", -7.3236, 107.7818, 1362.0, "VG"),
        Station("NCCAO1", 64.0488, -21.2669, -414.0, "VG"),
        Station("NDCAO1", -0.0488, -179.2669, 0.0, "VG"),
    ]
)
LAYERS = Model1D((-3.0, 0.5, 12.0), (3.5, 4.75, 6.5), (2.0, 2.7, 3.75), layered=True)
NODES = replace(LAYERS, layered=False)
PICK = Pick(
    "CDT",
    Phase.P,
    1_441_139_398.836,
    "VG",
    0.02,
    0.5,
    -0.01,
    0.4,
    "00",
    "HHZ",
    9.5,
    -1,
    6.25,
    "aic 1/2",
)
FULL = Event(
    "=cmd|' /C calc'!A0 é/~<b>",
    (PICK, Pick("NCCAO1", Phase.S, 1_441_139_400.5)),
    Origin(
        1_441_139_397.5,
        -7.32,
        107.73,
        -1.25,
        "dd",
        "rough fit",
        0.05,
        79.5,
        2,
        0.0,
        0.25,
        None,
        None,
        0.5,
        True,
    ),
    Magnitude(-0.5, "Md"),
    Classification("VA"),
)
UNLOCATED = Event("-2", (PICK._replace(residual_s=None, weight=None),))
FILES = {
    "hypodd": ("station.dat", "phase.dat", 1e-4),
    "velest": ("velest.sta", "velest.cnv", 0.006),
    "lotos": ("stat_ft.dat", "rays.dat", 1e-4),
}


@st.composite
def events(draw):
    time_s = draw(st.floats(1e8, 3e9) | st.just(1_441_139_399.99999))
    place = draw(st.tuples(st.floats(-89, 89), st.floats(-180, 180), st.floats(-5, 700)))
    picks = st.builds(
        lambda *values, quality: Pick(*values, quality=quality),
        st.sampled_from([station.code for station in NETWORK.stations]),
        st.sampled_from(Phase),
        st.floats(time_s, time_s + 900),
        quality=st.sampled_from([1.0, 0.5, 0.125]),
    )
    name = draw(st.from_regex(r"[1-9]\d{0,5}|ev[a-z_]{1,5}", fullmatch=True))
    return Event(name, tuple(draw(st.lists(picks, max_size=9))), Origin(time_s, *place))


@pytest.mark.parametrize(("format", "name"), [("csv", ""), ("quakeml", "events.xml")])
def test_csv_and_quakeml_lose_nothing(tmp_path, format, name):
    write.write_catalogue([FULL, UNLOCATED], NETWORK, LAYERS, tmp_path, format)
    assert read.read_events(tmp_path / name) == [FULL, UNLOCATED]


def test_quakeml_is_valid_and_keeps_its_preferred_origin():
    earlier = replace(FULL.origin, depth_km=3.0)
    document = to_quakeml([FULL, UNLOCATED], other_origins={FULL.id: [earlier]})
    assert _validate(io.BytesIO(document))
    event = obspy.read_events(io.BytesIO(document))[0]
    assert (len(event.origins), event.preferred_origin().depth) == (2, -1250)
    assert not obspy.read_events(io.BytesIO(to_quakeml([FULL], with_picks=False)))[0].picks


def test_the_nearest_station_and_the_boundary_flag_end_each_row(tmp_path):
    event = replace(FULL, origin=replace(FULL.origin, nearest_station_km=1.25))
    write.write_catalogue([event, UNLOCATED], NETWORK, LAYERS, tmp_path)
    rows = (tmp_path / "events.csv").read_text("utf-8").splitlines()
    ends = [row.split(",")[-2:] for row in rows]
    assert ends == [["nearest_station_km", "on_boundary"], ["1.25", "True"], ["", ""]]
    assert read.read_events(tmp_path)[0] == event


def test_geojson_holds_the_rows_of_events_csv(tmp_path):
    write.write_catalogue([FULL, UNLOCATED], NETWORK, LAYERS, tmp_path, "geojson")
    located, unlocated = json.loads((tmp_path / "events.geojson").read_text("utf-8"))["features"]
    assert (located["geometry"]["coordinates"], unlocated["geometry"]) == (
        [107.73, -7.32, 1250],
        None,
    )
    assert read.read_events(tmp_path / "events.geojson") == [replace(FULL, picks=())]


@pytest.mark.parametrize("format", FILES)
@settings(max_examples=25)
@given(st.lists(events(), min_size=1, max_size=3, unique_by=lambda event: event.id))
def test_other_programs_files_read_back_to_their_precision(tmp_path_factory, format, catalogue):
    folder, (station_file, event_file, tolerance) = tmp_path_factory.mktemp(format), FILES[format]
    write.write_catalogue(catalogue, NETWORK, LAYERS, folder, format)
    stations = read.read_stations(folder / station_file)
    assert [replace(station, network="VG") for station in stations] == list(NETWORK.stations)
    for old, new in zip(catalogue, read.read_events(folder / event_file, stations), strict=True):
        assert new.id == old.id or format == "lotos" or (folder / "hypodd_ids.csv").exists()
        shift_s = new.time_s - old.time_s if format == "lotos" else 0
        for name in ("latitude", "longitude", "depth_km"):
            assert getattr(new.origin, name) == pytest.approx(
                getattr(old.origin, name), abs=tolerance
            )
        assert abs(new.time_s - shift_s - old.time_s) < tolerance
        for before, after in zip(old.picks, new.picks, strict=True):
            assert (after.station, after.phase) == (before.station, before.phase)
            assert abs(after.time_s - shift_s - before.time_s) < tolerance
            assert format == "lotos" or after.quality == before.quality


def test_obspy_reads_our_phase_file(tmp_path, caplog):
    write.write_catalogue([FULL, UNLOCATED], NETWORK, LAYERS, tmp_path, "hypodd")
    assert "cannot hold the 1 unlocated events" in caplog.text
    (event,) = obspy.read_events(str(tmp_path / "phase.dat"), format="HYPODDPHA")
    assert [pick.time.timestamp for pick in event.picks] == pytest.approx(
        [p.time_s for p in FULL.picks], abs=1e-4
    )
    assert (tmp_path / "hypodd_ids.csv").read_text("utf-8").endswith(f"\n1,'{FULL.id}\n")
    assert read.read_events(tmp_path / "hypoDD.reloc")[0].origin.depth_km == -1.25


@pytest.mark.parametrize("model", [LAYERS, NODES], ids=["layers", "nodes"])
def test_models_read_back(tmp_path, model):
    write.write_model_csv(model, tmp_path / "fit.csv")
    assert read.read_model(tmp_path / "fit.csv") == replace(model, name="fit")
    depths_km = np.arange(-4.05, 15, 0.1)
    for format, name in ("velest", "velest.mod"), ("lotos", "ref_start.dat"):
        write.write_catalogue([FULL], NETWORK, model, tmp_path, format)
        for phase in Phase:
            np.testing.assert_allclose(
                read.read_model(tmp_path / name).velocity_km_s(depths_km, phase),
                model.velocity_km_s(depths_km, phase),
                atol=0.1 if format == "velest" and not model.layered else 1e-9,
            )


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_moved_stations_and_their_corrections_read_back(tmp_path, step):
    first = replace(NETWORK.stations[0], end_s=1.5e9)
    network = Network([first, replace(first, latitude=-7.4, start_s=1.5e9, end_s=np.inf)][::step])
    corrections_s = np.array([[0.1, -0.2], [0.3, 0.4]])
    write.write_stations_csv(network.stations, tmp_path / "stations")
    write.write_corrections_csv(corrections_s, network, tmp_path / "corrections")
    assert read.read_stations(tmp_path / "stations") == list(network.stations)
    assert (
        read.read_corrections(tmp_path / "corrections", network).tolist() == corrections_s.tolist()
    )


def test_velest_stations_carry_their_corrections(tmp_path):
    corrections_s = np.array([[0.1, -0.2], [-1.25, 0.4], [0, 0]])
    write.write_catalogue([FULL], NETWORK, LAYERS, tmp_path, "velest", corrections_s)
    assert (
        read.read_corrections(tmp_path / "velest.sta", NETWORK).tolist() == corrections_s.tolist()
    )


def test_differential_times_read_back(tmp_path):
    delays = [
        DifferentialTime("7", "ev2", "CDT", Phase.P, -0.01234, 0.9),
        DifferentialTime("7", "Gempa 8", "CDT", Phase.P, 1.5, 0.75),
        DifferentialTime("7", "ev2", "NCCAO1", Phase.S, 0.25, 1.0),
    ]
    write_differential_times(delays, tmp_path / "dt.cc")
    assert read.read_differential_times(tmp_path / "dt.cc") == [delays[n] for n in (0, 2, 1)]


def test_a_summary_is_strict_json(tmp_path):
    write.write_summary({"a": np.float32("nan"), "b": (np.int64(1), np.ones(1))}, tmp_path / "s")
    assert json.loads((tmp_path / "s").read_text()) == {"a": None, "b": [1, [1.0]]}
