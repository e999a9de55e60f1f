import json

import pytest
import xarray

from kawah.processing.errors import InputError
from kawah.processing.formats.waveforms import read_segments
from kawah.service.cli import changes, simulate
from tests.support.shared import PAPANDAYAN

SITE = {"stations": PAPANDAYAN / "stations.csv", "model": PAPANDAYAN / "model.csv"}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_changes_finds_what_simulate_hid(tmp_path):
    made, found = tmp_path / "made", tmp_path / "found"
    simulate.command(**SITE, events=100, change=-0.08, waveforms=1, out=made)
    planned = summary(made)
    assert planned["resolution"]["checkerboard_correlation_vp_vs"] > 0.7
    assert planned["smallest_detectable_change"] < 0.08
    segments = read_segments(made / "waveforms" / "simulated-0000.mseed")
    assert sum(len(segment.samples) for segment in segments) == 14 * 3 * 6000
    assert {path.name for path in made.glob("*.png")} == {"change.png", "resolution.png"}

    changes.command(made / "picks.csv", planned["split"], **SITE, series=True, out=found, workers=1)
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
    changes.command(PAPANDAYAN / "picks.csv", "2015-06-15", **SITE, out=tmp_path, workers=1)
    result = summary(tmp_path)
    assert (result["verdict"], result["p_value"]) == ("insufficient_data", None)
    assert result["before"]["events"] + result["after"]["events"] == 53
    with xarray.open_dataset(tmp_path / "change.nc") as grid:
        assert not grid.resolved.any()
    assert (tmp_path / "change.png").exists()


def test_bad_input_is_refused_with_its_cause(tmp_path):
    with pytest.raises(InputError, match="--split"):
        changes.command(PAPANDAYAN / "picks.csv", "soon", **SITE, out=tmp_path)
    with pytest.raises(InputError, match="no hypocentres"):
        simulate.command(**SITE, sources=PAPANDAYAN / "picks.csv", out=tmp_path)
    few = tmp_path / "few.csv"
    few.write_text("".join(SITE["stations"].read_text().splitlines(keepends=True)[:4]))
    with pytest.raises(InputError, match="4 stations"):
        simulate.command(stations=few, out=tmp_path)
