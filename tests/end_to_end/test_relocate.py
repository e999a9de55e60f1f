import json

import numpy as np
import pytest

from kawah.processing.arrivals import hypocentres_km
from kawah.processing.formats.read import read_differential_times, read_events
from kawah.processing.projection import Projection
from tests.support.commands import kawah
from tests.support.shared import PAPANDAYAN, data_set
from tests.support.swarms import offsets_m

TABLES, HYPODD = ("stations.csv", "model.csv"), ("station.dat", "model.csv")


def run(command, picks, names, out, *flags, exit_code=0):
    stations, model = (picks.parent / name for name in names)
    inputs = (picks, "--stations", stations, "--model", model, "--workers", 1, "--out", out)
    said = kawah(command, *inputs, *flags, exit_code=exit_code)
    return said if exit_code else json.loads((out / "summary.json").read_text())


@pytest.mark.parametrize("split", [False, True], ids=["one file", "two files"])
def test_calaveras_comes_out_as_from_hypodd(tmp_path, split):
    folder = data_set("calaveras")
    text = (folder / "dt.cc").read_text()
    middle = text.index("#", len(text) // 2)
    (tmp_path / "a.cc").write_text(text[:middle])
    (tmp_path / "b.cc").write_text(text[middle:])
    flags = (
        ("--cc", tmp_path / "a.cc", "--cc", tmp_path / "b.cc")
        if split
        else ("--cc", folder / "dt.cc")
    )
    summary = run("relocate", folder / "phase.dat", HYPODD, tmp_path, *flags)
    across_m, down_m = offsets_m(tmp_path / "events.csv", folder / "reference" / "hypodd.reloc")
    assert summary["relocated"] >= 300
    assert across_m < 50
    assert down_m < 120
    assert summary["correlation"]["rms_s"] < 0.005
    assert {"hypocentres.png", "differences.png"} < {path.name for path in tmp_path.iterdir()}


def test_the_synthetic_set_comes_out_as_well_as_from_hypodd(tmp_path):
    folder = data_set("synthetic-dd")
    run("relocate", folder / "phase.dat", HYPODD, tmp_path, "--no-figures")
    across_m, down_m = offsets_m(tmp_path / "events.csv", folder / "truth.csv")
    assert across_m < 1.1 * 21
    assert down_m < 1.1 * 31


def test_papandayan_does_not_collapse(tmp_path):
    start, end = (
        run(command, PAPANDAYAN / "picks.csv", TABLES, tmp_path / command, "--no-figures")
        for command in ("locate", "relocate")
    )
    before_km, after_km = (
        hypocentres_km(read_events(tmp_path / command), Projection(-7.32, 107.73))
        for command in ("locate", "relocate")
    )
    old_km, new_km = (
        np.median(np.linalg.norm(km - np.median(km, axis=0), axis=1))
        for km in (before_km, after_km)
    )
    assert end["relocated"] > 25
    assert new_km == pytest.approx(old_km, rel=0.1)
    assert end["median_rms_s"] < 1.25 * start["median_rms_s"]
    np.testing.assert_allclose(after_km[[6, 26]], before_km[[6, 26]], atol=5)


def test_correlating_a_real_swarm_lowers_its_residuals(tmp_path):
    folder = data_set("bardarbunga-dike")
    flags = ("--waveforms", folder / "waveforms", "--no-figures")
    summary = run("relocate", folder / "reference_picks.csv", TABLES, tmp_path, *flags)
    assert summary["correlation"]["rms_s"] < summary["catalogue"]["rms_s"] / 5
    assert summary["correlation"]["share_kept"] > 0.8
    delays_s = {delay[:4]: delay.delay_s for delay in read_differential_times(tmp_path / "dt.cc")}
    ids = {name for key in delays_s for name in key[:2]}
    # Around any three events true delays sum to nothing, whatever the model.
    loops_s = [
        delay_s + delays_s[second, third, *path] - delays_s[first, third, *path]
        for (first, second, *path), delay_s in delays_s.items()
        for third in ids
        if (second, third, *path) in delays_s and (first, third, *path) in delays_s
    ]
    assert len(loops_s) > 300
    assert np.median(np.abs(loops_s)) < 0.002


def test_waveforms_of_another_place_draw_a_warning(tmp_path, caplog):
    flags = ("--waveforms", data_set("bardarbunga-dike") / "waveforms", "--no-figures")
    run("relocate", PAPANDAYAN / "picks.csv", TABLES, tmp_path, *flags)
    assert "No waveforms match" in caplog.text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--format", "hypo"), "quakeml"),
        (("--cc", "absent.cc"), "absent.cc: there is no such file"),
        (("--waveforms", "absent"), "absent"),
        (("--method", "jhd", "--cc", "dt.cc"), "are for --method dd"),
    ],
)
def test_a_bad_flag_is_refused_before_any_work(tmp_path, flags, cause):
    said = run("relocate", PAPANDAYAN / "picks.csv", TABLES, tmp_path, *flags, exit_code=2)
    assert cause in said.err
    assert not (tmp_path / "summary.json").exists()
