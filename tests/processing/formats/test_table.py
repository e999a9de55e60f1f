import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kawah.processing.catalogue import Magnitude
from kawah.processing.errors import InputError
from kawah.processing.formats import text
from kawah.processing.formats.read import read_events, read_model, read_stations
from kawah.processing.formats.table import read_table, write_table
from kawah.processing.network import Station
from tests.support.shared import PAPANDAYAN

HEADER = "station,latitude,longitude,elevation_m\n"
PICKS = "event_id,station,phase,time\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@given(
    name=st.sampled_from(["stations.csv", "model.csv", "picks.csv"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    marks=st.sampled_from([",.", ", .", ";,", ";.", "\t.", "\t,", "|."]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Papandayan, 2015: café list", "sep=;", "# station latitude"]),
    case=st.sampled_from([str, str.upper, str.title]),
)
def test_a_table_reads_the_same_however_it_is_saved(
    tmp_path_factory, name, encoding, marks, line_end, title, case
):
    reader = {"stations.csv": read_stations, "model.csv": read_model, "picks.csv": read_events}[
        name
    ]
    header, *rows = (PAPANDAYAN / name).read_text().splitlines()[:40]
    clean, messy = (tmp_path_factory.mktemp("table") / name for _ in range(2))
    clean.write_text("\n".join([header, *rows]))
    swaps = str.maketrans({",": marks[:-1], ".": marks[-1]})
    lines = [title, *(line.translate(swaps) for line in (case(header), *rows, ",,,"))]
    messy.write_bytes(line_end.join(lines).encode(encoding))
    assert reader(messy) == reader(clean)


@pytest.mark.parametrize(
    "content",
    [
        "No;Stasiun;Lintang;Bujur;Elevasi (m)\n1;VG.CDT;07,3236 S;107,7818 E;1.362\n",
        "Kode;Lintang (LS);Bujur (BT);Ketinggian (mdpl)\nVG.CDT;7,3236;107,7818;1362\n",
        "No.\tKode Stasiun\tLintang (°)\tBujur (°)\tElevasi (m dpl)\n"
        "1\tVG.CDT\t07,3236 S\t107,7818 E\t1362\n",
        "Site;Lintang Selatan;Bujur Timur;Altitude [km a.s.l.]\nVG.CDT;7,3236;107,7818;1,362\n",
        "sta,Lat (GPS),Lon dec deg,Elevation above sea level\nVG.CDT,7S19.416,107.7818,1362\n",
        "sta,lat_deg,lat_min,NS,lon,EW,elev\nVG.CDT,7,19.416,S,107.7818,E,1362\n",
        "sta lat lon elev\nVG.CDT 07,3236 S 107,7818 E 1362\n",
        "# net sta lon lat elev (km)\nVG  CDT  107.7818  -7.3236  1.362\n",
        'id,Lat,Long,Elev\nVG.CDT..HHZ,-7.3236,107.7818,"1,362"\nTotal,1\n',
        "Net,StationCode,lat,lon,alt\n,,deg,deg,m\nVG,CDT,-7.3236,107.7818,1362 m,,\nSource: PVMBG",
        "#Network|Station|Latitude|Longitude|Elevation|SiteName|EndTime\n"
        "VG|CDT|-7.3236|107.7818|1362|A, B|2599-12-31T23:59:59\n",
        "#Network | Station | Channel | Latitude | Longitude | Elevation | Depth\n"
        "VG|CDT|HHZ|-7.3236|107.7818|1362|1.25\nVG|CDT|HHN|-7.3236|107.7818|1362|1.25\n",
        "Nama Stasiun;Kode;Lintang;Bujur;Elevasi\nCidatar;VG.CDT;-7 19,416;107,7818;1 362\n",
        "network,station,latitude,longitude,elevation_m,depth_m\nVG,CDT,-7.3236,107.7818,1462,100\n",
    ],
)
def test_station_tables_as_people_type_them(saved, content):
    assert read_stations(saved(content)) == [Station("CDT", -7.3236, 107.7818, 1362, "VG")]


def test_utm_coordinates_with_their_zone(saved):
    (station,) = read_stations(
        saved("station,easting_m,northing_m,elevation_m,utm_zone\nA,500000,10000000,5,48S")
    )
    assert (station.latitude, station.longitude) == pytest.approx((0, 105), abs=1e-9)


@pytest.mark.parametrize(
    "content",
    [
        "Event;Stasiun;Fase;Tanggal;Jam (WIB)\n7;A;p;22/09/2015;03:00:01,5\n7;A;s;;03:00:02\n"
        "7;B;p;22/09/2015;03:00:03",
        "event,station,Arrival P,Arrival S\n7.0,A,2015-09-21 20:00:01.5,2015-09-21 20:00:02\n"
        ",B,2015-09-21 20:00:03,\n",
        "No,Stasiun,Fase,Waktu\n7,A,IPU0,1.442865601500e+09\n,A,S wave,2015-09-21 20:00:02\n"
        ",B,P,2015-09-21 20:00:03\n,B,S,\n",
        "event,station,date,P,S\n7,A,21 Sep 2015,20:00:01.5,20:00:02\n7,B,21 Sep 2015,20:00:03,-\n",
        "evid,sta,phase,year,month,day,hour,minute,second\n7,A,P,2015,9,21,20,0,1.5\n"
        "7,A,S,2015,9,21,20,0,2\n7,B,P,15,9,21,19,59,63\n",
        "Gempa;Stasiun;Fase;Tanggal;Jam (WIB);Menit;Detik\n7;A;P;22-09-2015;3;0;1,5\n"
        "7;A;S;22-09-2015;3;0;2\n7;B;P;22-09-2015;3;0;3\n",
        "event,station,phase,origin_time,travel_time_s\n7,A,P,2015-09-21 20:00,1.5\n"
        "7,A.,S,2015-09-21 20:00,2\n7,\uff22,P,2015-09-21 20:00,3\n",
        "event,station,phase,date,time\n7,A,P,2015-264,2015-264T20:00:01.5\n"
        "7,A,S,2015-09-21 00:00:00,20:00:02\n7,B,P,2015-264,8:00:03 PM\n",
    ],
)
def test_pick_tables_as_people_type_them(saved, content):
    (event,) = read_events(saved(content))
    picks = [(pick.station, pick.phase.name, pick.time_s - 1_442_865_600) for pick in event.picks]
    assert (event.id, picks) == ("7", [("A", "P", 1.5), ("A", "S", 2), ("B", "P", 3)])


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_stations, HEADER + "A,-7.3,107.7,1\nB,107.7,-7.3,1", "line 3: .* swapped"),
        (read_stations, "station,lat,lon,elev\nA,-7.3,107.7,1.362", "metres or kilometres"),
        (read_stations, HEADER + "A,-7,3,107,7,1362", "line 2: .* decimal comma"),
        (read_stations, HEADER + "A,-7.3,107.7,1\nA,-7.4,107.7,1", "'A' is listed at two places"),
        (read_stations, HEADER + "A,-7.3,107.7,", "line 2: .* elevation_m is missing"),
        (read_stations, "station,lat,lat,lon\nA,1,2,3", "line 1: two columns are headed 'lat'"),
        (read_stations, "station,X,Y,Z\nA,107.7,-7.3,1362", "X and Y may be in degrees"),
        (read_stations, "station,lat,elev\nA,1,2", "no column for longitude"),
        (read_stations, b"PK\x03\x04", "save the sheet as CSV"),
        (read_stations, "a shopping list", "is not a station list"),
        (read_model, "depth_km,vp,vs\n0,4000,2300", "line 2: .* metres, not kilometres"),
        (read_model, "depth,vp,vs\n0,4,2\n1000,5,3\n3000,6,3", "line 3: .* metres, not kilometres"),
        (read_model, "depth_km,vp,vs\n0,2.3,4", "line 2: .* swapped"),
        (read_model, "depth_km,vp,vs\n3,4,2\n1,5,3", "line 3: depths must increase"),
        (read_events, PICKS + "\n1,A,P,01/09/2015 10:00", "line 3: time: .* day and month"),
        (read_events, "event_id,station,time\n1,A,2015-09-01", "no column for phase"),
        (read_events, PICKS + "1,A,P,29:58.8", "line 2: .* no date: .* spreadsheet"),
        (read_events, PICKS + "1,A,P,9/21/2015 20:29\n" * 6, "no seconds: .* spreadsheet"),
        (read_events, "date,station,phase,time\n2015-09-21,A,P,12.34", "not a time of day"),
        (read_stations, HEADER[:-1] + ',note\nA,1,2,3,"old\nB,1,2,3,', "line 2: a quotation mark"),
        (read_events, "sta,phase,date,min,sec\nA,P,2015-09-21,0,1", "no column for time"),
        (read_events, PICKS, "holds no picks"),
        (read_events, " \n", "is empty"),
        (read_events, b"\0\1\2\0\0\3" * 9, "not a text file"),
        (read_events, PICKS + "1" * 200_000, "line 2: is longer than the limit"),
        (read_events, PICKS.strip() + ",x" * 2000, "more columns than the limit"),
    ],
    ids=lambda value: str(getattr(value, "__name__", value))[:30],
)
def test_faults_are_named_with_their_file_and_line(saved, reader, content, message):
    with pytest.raises(InputError, match=f"input.*{message}"):
        reader(saved(content))


def test_heights_that_look_like_kilometres_draw_a_warning(saved, caplog):
    read_stations(saved(HEADER + "A,-7.3,107.7,1.362"))
    assert "look like kilometres" in caplog.text


def test_an_associators_table_keeps_its_unassociated_picks_loose(saved):
    header = "station_id,phase_time,phase_type,event_index\n"
    events = read_events(saved(f"{header}VG.A..HH,1600000000.5,P,0\nVG.B..HH,1600000009,S,-1"))
    assert [(event.id, event.picks[0].station) for event in events] == [("0", "A"), ("", "B")]


@pytest.mark.parametrize(
    ("weights", "qualities"),
    [("0 0 0", [1, 1, 1]), ("0 1 4", [1, 0.5, 0]), ("1 1 0", [1, 1, 0]), ("100 50 .", [1, 0.5, 1])],
)
def test_weights_may_be_classes_or_shares(saved, weights, qualities):
    rows = "".join(f"1,A,P,2015-09-01,{weight.strip('.')}\n" for weight in weights.split())
    (event,) = read_events(saved(f"{PICKS[:-1]},weight\n{rows}"))
    assert [pick.quality for pick in event.picks] == qualities


def test_numbers_that_are_not_the_events_leave_the_picks_loose(saved):
    rows = "".join(f"{n % 2 + 1},A,P,{1_600_000_000.5 + n}\n" for n in range(4))
    assert [event.id for event in read_events(saved(f"No,sta,phase,time\n{rows}"))] == [""]
    (event,) = read_events(saved("id,timestamp,prob,type\nVG.A..HH,2015-09-01,0.5,p"))
    assert (event.id, event.picks[0].station, event.picks[0].quality) == ("", "A", 0.5)


def test_an_origin_may_stand_in_its_events_first_row_only(saved):
    (event,) = read_events(
        saved(
            "event,origin_time,lat,lon,depth,mag,station,phase,travel_time_s\n"
            "7,2015-09-21 20:00:00.5,-7.3,107.7,2.5,1.2,A,P,1.25\n,,,,,,A,S,2\n,,,,,,B,P,3\n"
        )
    )
    assert (event.origin.depth_km, event.magnitude.value) == (2.5, 1.2)
    assert [pick.time_s - event.time_s for pick in event.picks] == [1.25, 2, 3]


def test_a_travel_time_that_runs_off_the_calendar_is_refused(saved):
    path = saved("event,station,phase,origin_time,travel_time_s\n7,A,P,2015-09-21 20:00,2e12\n")
    with pytest.raises(InputError, match="travel_time_s: the time is not between") as refusal:
        read_events(path)
    assert refusal.value.line == 2


def test_picks_with_no_origins_keep_their_events_magnitudes_and_classes(saved):
    first, second, third = read_events(
        saved(
            "event,station,phase,time,mag,mag_type,kelas\n"
            "7,A,P,1600000000.5,1.2,ML,VB\n7,B,P,1600000001.5,,,\n"
            "8,A,P,1600000100.5,0.4,Md,LF\n8,B,P,1600000101.5,1.6,Md,LF\n"
            "8,C,P,1600000102.5,0.7,Md,LF\n9,A,P,1600000200.5,NaN,,NaN\n"
        )
    )
    assert (first.magnitude, first.classification.label) == (Magnitude(1.2, "ML"), "VB")
    assert (second.magnitude, second.classification.label) == (Magnitude(0.7, "Md"), "LF")
    assert third.magnitude is third.classification is None


@pytest.mark.parametrize("grades", ["AB", "00"])
def test_a_class_of_picks_is_not_taken_for_the_events(saved, caplog, grades):
    rows = "".join(f"7,S{n},P,160000000{n}.5,{grade}\n" for n, grade in enumerate(grades))
    (event,) = read_events(saved(f"event,station,phase,time,class\n{rows}"))
    assert event.classification is None
    assert "class is ignored" in caplog.text


def test_layers_by_their_thickness(saved):
    model = read_model(saved("Tebal (m);Vp;Vs\n500;2,5;1,4\n2500;3,0;1,7\n;4,5;2,6\n"))
    assert (model.depths_km, model.vp_km_s, model.layered) == ((0, 0.5, 3), (2.5, 3, 4.5), True)


def test_a_stray_byte_spoils_nothing_else(saved, caplog):
    assert text.read_text(saved("é\n".encode() + b"7\xb0")) == "é\n7°"
    assert "line 2: is not UTF-8" in caplog.text


@given(st.lists(st.text("=+-@'\",;#|\t\n é1A", min_size=1).map(str.strip).filter(bool), min_size=1))
def test_no_text_becomes_a_formula_and_all_reads_back(tmp_path_factory, notes):
    path = tmp_path_factory.mktemp("table") / "notes.csv"
    write_table(path, ["note", "number"], [(note, -1.5) for note in notes])
    with path.open(encoding="utf-8", newline="") as file:
        for note, number in list(csv.reader(file))[1:]:
            assert note[0] not in "=+-@\t"
            assert number == "-1.5"
    assert read_table(path, {"note": "", "number": ""}).texts("note") == notes
