import math
import random
from pathlib import Path

import numpy as np
import obspy
import pytest

from kawah.processing.catalogue import DifferentialTime, Phase
from kawah.processing.errors import InputError
from kawah.processing.formats import read
from kawah.processing.formats.dates import parse_time
from kawah.processing.network import Network
from kawah.processing.screening import screen
from tests.support.files import SAMPLES, STATIONS, damaged, is_read
from tests.support.shared import data_set

ORIGIN_S = parse_time("2015-09-01T20:29:57.5")
STATION_XML = """<?xml version="1.0" encoding="UTF-16"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">
<Source>test</Source><Created>2020-01-01T00:00:00</Created><Network code="VG"><Station code="CDT">
<Latitude>-7</Latitude><Longitude>107</Longitude><Elevation>1400</Elevation><Site><Name/></Site>
{}</Station></Network></FDSNStationXML>"""
CHANNEL = """<Channel code="{}" locationCode="" startDate="{}-01-01T00:00:00" {}>
<Latitude>{}</Latitude><Longitude>107</Longitude><Elevation>1362</Elevation><Depth>38</Depth></Channel>"""


@pytest.fixture
def sample(tmp_path):
    def save(target, number=0):
        (tmp_path / "input").write_text(SAMPLES[target][number], encoding="utf-8")
        return tmp_path / "input"

    return save


@pytest.mark.parametrize("number", range(4), ids=["hypodd", "lotos", "velest", "nonlinloc"])
def test_each_program_lists_the_same_station(sample, number):
    assert read.read_stations(sample("station-lists", number))[0] == STATIONS[0]


@pytest.mark.parametrize(
    ("target", "number"),
    [("hypodd", 0), ("hypodd", 1), ("hypodd", 2), ("velest", 0), ("velest", 1), ("nonlinloc", 1)],
)
def test_each_program_gives_the_same_event(sample, target, number):
    (event,) = read.read_events(sample(target, number), STATIONS)
    origin = event.origin
    assert (origin.time_s, origin.latitude, origin.longitude) == (ORIGIN_S, -7.32, 107.73)
    assert origin.depth_km == 2.5
    for pick, expected in zip(
        event.picks, [("CDT", 0, 1.336, 1), ("CKT", 1, 3, 0.5)], strict=False
    ):
        found = (pick.station, pick.phase, pick.time_s - ORIGIN_S, pick.quality)
        assert found == pytest.approx(expected, abs=0.005)


def test_lotos_names_stations_by_their_number(sample):
    first, second = read.read_events(sample("lotos"), STATIONS)
    assert [(pick.station, pick.phase) for pick in first.picks] == [("CDT", 0), ("CKT", 1)]
    assert second.picks[0].station == "#9"


def test_nonlinloc_observations(sample):
    first, second = read.read_events(sample("nonlinloc"))
    assert (first.id, second.id, first.origin) == ("7", "2", None)
    assert (first.picks[0].uncertainty_s, first.picks[0].polarity) == (0.02, 1)
    assert second.picks[0].time_s == ORIGIN_S + 3


def test_models_keep_their_layers_and_gradients(sample):
    table, in_metres, lotos, velest, nonlinloc = (
        read.read_model(sample("models", n)) for n in range(5)
    )
    assert table.velocity_km_s([1.9, 2], Phase.P).tolist() == [4.0, 5.5]
    assert in_metres.velocity_km_s(2, Phase.S) == pytest.approx(5.5 / 1.75)
    assert lotos.velocity_km_s(-0.5, Phase.P) == pytest.approx(4.75)
    assert (velest.vp_km_s, velest.vs_km_s) == ((4.0, 4.0, 5.5), (2.3, 3.2, 3.2))
    assert nonlinloc.velocity_km_s([1, 3], Phase.P) == pytest.approx([4.4, 5.5])


def test_delays_lose_their_origin_time_correction(sample, caplog):
    (correlated,) = read.read_differential_times(sample("differential-times"))
    assert correlated == DifferentialTime("1", "2", "CDT", Phase.P, 0.01 - 0.05, 0.8)
    assert "set aside 1 pairs" in caplog.text
    (picked,) = read.read_differential_times(sample("differential-times", 1))
    assert picked.delay_s == pytest.approx(0.1)


def test_terrain_in_each_format(sample):
    table, points, grid = (np.transpose(read.read_terrain(sample("terrain", n))) for n in range(3))
    assert table.tolist() == points.tolist()
    cells = [[-7.25, 107.75, 2000], [-7.25, 107.85, 1400], [-7.35, 107.75, 1500]]
    np.testing.assert_allclose(grid, cells)


def test_corrections_from_a_table_and_from_velest(sample, caplog):
    table, velest = (
        read.read_corrections(sample("corrections", n), Network(STATIONS)) for n in (0, 1)
    )
    assert table.tolist() == [[0.1, -0.2], [0, 0]]
    assert velest.tolist() == [[-0.06, -0.25], [0, 0]]
    assert "has no corrections for 1 stations: CKT" in caplog.text


def test_a_moved_station_is_listed_for_each_place(tmp_path):
    channels = [
        CHANNEL.format("HHZ", 2010, 'endDate="2012-01-01T00:00:00"', -7.1),
        CHANNEL.format("HHZ", 2012, 'endDate="2015-01-01T00:00:00"', -7.1),
        CHANNEL.format("HHZ", 2015, "", -7.2),
        CHANNEL.format("HHN", 2015, "", -7.2),
        CHANNEL.format("LDO", 2005, "", -7.9),
    ]
    (tmp_path / "list").write_text(STATION_XML.format("".join(channels)), encoding="utf-16")
    old, new = read.read_stations(tmp_path / "list")
    moved_s = parse_time("2015-01-01")
    assert (old.latitude, old.start_s, old.end_s) == (-7.1, parse_time("2010-01-01"), moved_s)
    assert (new.latitude, new.start_s, new.end_s, new.elevation_m) == (
        -7.2,
        moved_s,
        math.inf,
        1362,
    )


@pytest.mark.parametrize("reader", [read.read_stations, read.read_events])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>', "entities is refused"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "other.txt">]><a>&b;</a>', "entities is refused"),
        ("<a>" * 100 + "</a>" * 100, "nested deeper"),
        ("<a>\n<b></a>", "line 2: is not well-formed"),
    ],
    ids=["internal", "external", "deep", "broken"],
)
def test_unsound_xml_never_reaches_obspy(tmp_path, reader, content, cause):
    (tmp_path / "input").write_text(content)
    with pytest.raises(InputError, match=cause):
        reader(tmp_path / "input")


@pytest.mark.parametrize("format", ["QUAKEML", "NORDIC", "SCML", "HYPODDPHA", "ZMAP"])
def test_what_obspy_writes_is_read(tmp_path, format):
    qml = obspy.core.event
    stream, time = qml.WaveformStreamID("VG", "CDT", "", "HHZ"), obspy.UTCDateTime(ORIGIN_S)
    pick = qml.Pick(time=time + 1.25, waveform_id=stream, phase_hint="Pg", evaluation_mode="manual")
    arrival = qml.Arrival(pick_id=pick.resource_id, phase="Pg")
    origin = qml.Origin(time=time, latitude=-7.32, longitude=107.73, depth=2500, arrivals=[arrival])
    given = qml.Event(
        resource_id="smi:local/event/7",
        picks=[pick],
        origins=[origin],
        magnitudes=[qml.Magnitude(mag=1.1)],
    )
    obspy.Catalog([given]).write(str(tmp_path / "input"), format=format)
    (event,) = read.read_events(tmp_path / "input")
    assert (event.origin.latitude, event.origin.depth_km) == (-7.32, 2.5)
    picks = [(pick.station, pick.phase, round(pick.time_s, 6)) for pick in event.picks]
    assert picks == ([] if format == "ZMAP" else [("CDT", Phase.P, ORIGIN_S + 1.25)])


def test_picks_that_the_preferred_origin_passed_over_yield_to_its_own(tmp_path):
    qml, time = obspy.core.event, obspy.UTCDateTime(ORIGIN_S)
    automatic, manual = (
        qml.Pick(time=time + travel_s, waveform_id=qml.WaveformStreamID("", "CDT"), phase_hint="P")
        for travel_s in (1.0, 1.5)
    )
    arrivals = [qml.Arrival(pick_id=manual.resource_id, phase="P", time_weight=0.5)]
    origin = qml.Origin(time=time, latitude=-7.32, longitude=107.73, arrivals=arrivals)
    catalog = obspy.Catalog([qml.Event(picks=[automatic, manual], origins=[origin])])
    catalog.write(str(tmp_path / "input"), format="QUAKEML")
    (event,) = screen(read.read_events(tmp_path / "input"), STATIONS).events
    assert [pick.time_s for pick in event.picks] == pytest.approx([ORIGIN_S + 1.5], abs=1e-6)


def test_formats_that_could_pass_for_tables_go_to_obspy():
    examples = Path(obspy.__file__).parent / "io"
    (event,) = read.read_events(examples / "iaspei/tests/data/19670130012028.isf")
    assert (event.origin.latitude, event.origin.longitude) == pytest.approx((41.1, 44.3), abs=0.1)
    (station,) = read.read_stations(examples / "xseed/tests/data/AI.ESPZ._.BHE.dataless")
    assert (station.name, round(station.latitude)) == ("AI.ESPZ", -63)


def test_a_repeated_id_loses_no_event(tmp_path):
    (tmp_path / "input").write_text(SAMPLES["hypodd"][0] * 3)
    assert [event.id for event in read.read_events(tmp_path / "input")] == ["7", "7-2", "7-3"]


@pytest.mark.parametrize("target", SAMPLES)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, target):
    rng, path = random.Random(target), tmp_path / "input"
    outcomes = set()
    for _ in range(60):
        path.write_bytes(damaged(SAMPLES[target], rng))
        outcomes.add(is_read(target, path))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("name", "stations", "picks", "counts"),
    [
        ("calaveras", "station.dat", "phase.dat", (1961, 308, 13_769)),
        ("calaveras", "station.dat", "reference/hypodd.reloc", (1961, 308, 0)),
        ("calaveras", "station.dat", "reference/velest_jhd.cnv", (1961, 308, 12_401)),
        ("synthetic-dd", "station.dat", "truth.csv", (20, 10_000, 0)),
        ("papandayan-2015", "stations.csv", "picks.csv", (14, 53, 780)),
        ("italy-events", "station.dat", "phase.dat", (60, 895, 25_637)),
        ("italy-day", "stations.csv", "picks.csv", (60, 1, 88_898)),
        ("hengill-picks", "CS_000.sta", "CS_EQfile_merge_PS_Hengil.cnv", (73, 91, 5_215)),
        (
            "hengill-picks",
            "reference/CS_invertratio1_PS.sta",
            "reference/CS_invertratio1_PS.cnv",
            (73, 91, 5_215),
        ),
        ("alaska", "station_coordinates.txt", "picks.obs", (80, 7, 274)),
        ("alaska", "station_coordinates.txt", "nonlinloc.hyp", (80, 7, 0)),
        ("axial", "stat_ft.dat", "phase.dat", (7, 3_082, 36_130)),
        ("toba", "stat_ft.dat", "rays.dat", (73, 654, 11_884)),
        ("santorini", "stat_ft.dat", "rays.dat", (301, 1_669, 35_612)),
        ("campi-flegrei", "stations.csv", "reference_picks.csv", (14, 26, 497)),
    ],
)
def test_real_catalogues_are_read_whole(name, stations, picks, counts):
    listed = read.read_stations(data_set(name) / stations)
    events = read.read_events(data_set(name) / picks, listed)
    assert (len(listed), len(events), sum(len(event.picks) for event in events)) == counts


def test_every_other_real_file_is_read():
    data = data_set("")
    for pattern in ("*/model.csv", "*/ref_start.dat", "**/*.mod"):
        for path in data.glob(pattern):
            model = read.read_model(path)
            assert all(
                1.4 < vp / vs < 2.6 for vp, vs in zip(model.vp_km_s, model.vs_km_s, strict=True)
            )
    for path in data.glob("*/reference_*.csv"):
        assert read.read_events(path)
    for name in ("dt.cc", "dt.ct"):
        rows = (data / "calaveras" / name).read_text().splitlines()
        delays = read.read_differential_times(data / "calaveras" / name)
        assert len(delays) == sum(not row.startswith("#") for row in rows)
    for path in data.glob("*/stations.csv"):
        assert len(read.read_stations(path)) == len(path.read_text().splitlines()) - 1
    in_table, in_xml = (
        {station.code for station in read.read_stations(data / "montserrat" / name)}
        for name in ("stations.csv", "stations.xml")
    )
    assert in_table & in_xml
