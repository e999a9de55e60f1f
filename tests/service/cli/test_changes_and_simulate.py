import json

import pytest
import xarray

from kawah.processing.formats.waveforms import read_segments
from tests.support.commands import kawah
from tests.support.shared import PAPANDAYAN

STATIONS, PICKS = PAPANDAYAN / "stations.csv", PAPANDAYAN / "picks.csv"
SITE = ("--stations", STATIONS, "--model", PAPANDAYAN / "model.csv", "--workers", 1)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_changes_finds_what_simulate_hid(tmp_path):
    made, found = tmp_path / "made", tmp_path / "found"
    kawah("simulate", *SITE, "--events", 100, "--change", -0.08, "--waveforms", 1, "--out", made)
    planned = summary(made)
    assert planned["resolution"]["checkerboard_correlation_vp_vs"] > 0.7
    assert planned["smallest_detectable_change"] < 0.08
    segments = read_segments(made / "waveforms" / "simulated-0000.mseed")
    assert sum(len(segment.samples) for segment in segments) == 14 * 3 * 6000
    assert {path.name for path in made.glob("*.png")} == {"change.png", "resolution.png"}

    kawah(
        "changes",
        made / "picks.csv",
        "--split",
        planned["split"],
        *SITE,
        "--series",
        "--out",
        found,
    )
    result, truth = summary(found), planned["true_change"]
    assert (result["verdict"], len(result["series"][0]["points"])) == ("changed", 1)
    for name, tolerance in (("latitude", 0.02), ("longitude", 0.02), ("vp_vs_change", 0.04)):
        assert result["regions"][0][name] == pytest.approx(truth[name], abs=tolerance)
    with xarray.open_dataset(found / "change.nc") as grid:
        nearest = grid.sel({axis: truth[axis] for axis in grid.dims}, method="nearest")
        assert nearest.resolved
        assert nearest.vp_vs_change < -4 * nearest.vp_vs_change_error
    assert {path.name for path in found.glob("*.png")} == {"change.png", "series.png"}


def test_a_small_real_catalogue_is_insufficient_and_still_gives_every_file(tmp_path):
    kawah("changes", PICKS, "--split", "2015-06-15", *SITE, "--out", tmp_path)
    result = summary(tmp_path)
    assert (result["verdict"], result["p_value"]) == ("insufficient_data", None)
    assert result["before"]["events"] + result["after"]["events"] == 53
    with xarray.open_dataset(tmp_path / "change.nc") as grid:
        assert not grid.resolved.any()
    assert (tmp_path / "change.png").exists()


@pytest.mark.parametrize("name", ["events.csv", ""])
def test_simulate_keeps_the_real_catalogue_that_it_draws_from(name, tmp_path):
    real = "event_id,time,latitude,longitude,depth_km\n1,2015-06-01T00:00:00,-7.31,107.73,2\n"
    (tmp_path / "events.csv").write_text(real)
    (tmp_path / "picks.csv").write_text(
        "event_id,station,phase,time\n1,CDT,P,2015-06-01T00:00:01\n"
    )
    few = ("--events", 10, "--no-figures")
    kawah("simulate", *SITE, *few, "--sources", tmp_path / name, "--out", tmp_path)
    assert (tmp_path / "events.input-1.csv").read_text() == real
    assert summary(tmp_path)["change_test"]["verdict"] == "insufficient_data"


def test_bad_input_is_refused_with_its_cause(tmp_path):
    def refusal(*words):
        return kawah(*words, "--out", tmp_path, exit_code=2).err

    assert "--split" in refusal("changes", PICKS, "--split", "soon", *SITE)
    assert "no hypocentres" in refusal("simulate", *SITE, "--sources", PICKS)
    few = tmp_path / "few.csv"
    few.write_text("".join(STATIONS.read_text().splitlines(keepends=True)[:4]))
    assert "4 stations" in refusal("simulate", "--stations", few)
