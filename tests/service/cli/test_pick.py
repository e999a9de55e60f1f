import json
from dataclasses import replace

import pytest

from kawah.processing.errors import InputError
from kawah.processing.formats.miniseed import encode_records
from kawah.service.cli.pick import command
from tests.support.labelled_picks import percent_with_a_p, picked_times, rows_of, score, seconds
from tests.support.records import START_S, Record
from tests.support.shared import data_set


def write(path, segments):
    path.write_bytes(b"".join(record for each in segments for record in encode_records(each)))


def test_each_station_of_each_file_is_picked_alone(tmp_path):
    near, far = (Record(30).add_event(p_s, s_s).segments() for p_s, s_s in [(10, 11), (12, 15)])
    far = [replace(each, stream=each.stream._replace(station="FAR")) for each in far]
    write(tmp_path / "event.mseed", near + far)
    write(tmp_path / "quiet.mseed", Record(30).segments())
    (tmp_path / "notes.txt").write_text("Battery changed.")

    command([tmp_path], out=tmp_path / "out")

    rows = rows_of(tmp_path / "out" / "picks.csv")
    assert list(rows[0])[:4] == ["file", "station", "phase", "time"]
    assert {row["file"] for row in rows} == {str(tmp_path / "event.mseed")}
    times_s = {(row["station"], row["phase"]): seconds(row["time"]) - START_S for row in rows}
    expected = {("STA", "P"): 10, ("STA", "S"): 11, ("FAR", "P"): 12, ("FAR", "S"): 15}
    assert times_s == pytest.approx(expected, abs=0.06)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["files"], summary["files_skipped"], summary["p_picks"]) == (2, 1, 2)
    assert (tmp_path / "out" / "picks.png").read_bytes().startswith(b"\x89PNG")


def test_a_named_file_that_is_not_waveforms_is_an_error(tmp_path):
    (tmp_path / "notes.txt").write_text("Battery changed.")
    with pytest.raises(InputError, match=r"notes\.txt: not waveforms"):
        command([tmp_path / "notes.txt"], out=tmp_path / "out")


def test_ncedc_is_picked_nearly_as_its_analysts_did(tmp_path):
    folder = data_set("ncedc")
    times_s = picked_times(folder / "waveforms", tmp_path)
    p, s = score(times_s, folder, "P"), score(times_s, folder, "S")
    assert p.within_100_ms >= 90
    assert s.within_100_ms >= 65
    assert max(p.per_file, s.per_file) <= 1.5
    assert percent_with_a_p(picked_times(folder / "noise", tmp_path), folder / "noise") <= 10


@pytest.mark.parametrize(
    ("name", "ar_pick", "most_per_file"),
    [
        ("muara-laboh", {"P": (58, 65), "S": (20, 47)}, 3),
        ("pelee", {"P": (30, 35), "S": (22, 40)}, 1.5),
        ("sichuan", {"P": (43, 68), "S": (6, 26)}, 1.5),
    ],
)
def test_harder_sets_are_picked_better_than_by_ar_pick(name, ar_pick, most_per_file, tmp_path):
    times_s = picked_times(data_set(name) / "waveforms", tmp_path)
    for phase, (within_100_ms, within_500_ms) in ar_pick.items():
        ours = score(times_s, data_set(name), phase)
        assert ours.within_100_ms > within_100_ms
        assert ours.within_500_ms > within_500_ms
        assert ours.per_file <= most_per_file
