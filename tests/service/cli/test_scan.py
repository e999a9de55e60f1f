"""What `kawah scan` and `kawah check` make of their inputs."""

import json

import pytest

from kawah.service.ingest.writer import packed
from tests.support.commands import kawah
from tests.support.seedlink import noise

HEADING = "network,station,latitude,longitude,elevation_m,start_time,end_time"


def site(folder, *rows):
    """The flags for a station list, beside ten seconds of XX.A from September 2020."""
    (folder / "a.mseed").write_bytes(b"".join(packed(noise(0, 10))))
    (folder / "stations.csv").write_text("\n".join([HEADING, *rows]))
    return "--stations", folder / "stations.csv"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("XX,B,-7.3,107.7,2000,,", "stations (XX.A) is listed"),
        ("YY,A,-7.3,107.7,2000,,", "stations (XX.A) is listed"),
        ("XX,A,-7.3,107.7,2000,2021-01-01,", "check the list's dates"),
        ("XX,A,-7.3,107.7,2000,,2020-01-01", "check the list's dates"),
    ],
)
def test_records_of_no_listed_station_get_one_message(tmp_path, row, words):
    flags = site(tmp_path, row, "XX,C,-7.31,107.71,2000,,")
    said = kawah("scan", tmp_path / "a.mseed", *flags, "--out", tmp_path / "out", exit_code=2)
    [message] = said.err.splitlines()
    assert words in message
    assert not (tmp_path / "out").exists()


def test_scan_and_check_take_station_corrections(tmp_path):
    flags = site(tmp_path, "XX,A,-7.3,107.7,2000,2020-01-01,", "XX,C,-7.31,107.71,2000,,")
    table = tmp_path / "corrections.csv"
    table.write_text("station,p_correction_s,s_correction_s\nA,0.1,0.2\nC,-0.1,-0.2")
    output = "--out", tmp_path, "--no-figures", "--workers", 1
    kawah("scan", tmp_path / "a.mseed", *flags, "--corrections", table, *output)
    line = f"model: {json.loads((tmp_path / 'summary.json').read_text())['model']}\n"
    check = "check", *flags, "--data", tmp_path / "data"
    assert line in kawah(*check, "--corrections", table).out
    assert line not in kawah(*check).out
