"""Real recordings through `kawah replay` into `kawah run`."""

import csv
import signal

import pytest

from kawah.processing.formats.waveforms import WaveformFiles
from tests.support.commands import kawah
from tests.support.daemon import assert_archived_once, service, stored_events
from tests.support.shared import data_set


@pytest.fixture(scope="module")
def hengill():
    folder = data_set("hengill")
    return folder, ("--stations", folder / "stations.csv", "--model", folder / "model.csv")


@pytest.fixture(scope="module")
def scanned(hengill, tmp_path_factory):
    (folder, site), out = hengill, tmp_path_factory.mktemp("scan")
    kawah("scan", folder / "waveforms", *site, "--out", out, "--no-figures")
    with (out / "events.csv").open() as file:
        return summary(csv.DictReader(file))


def summary(rows):
    numbers = "latitude", "longitude", "depth_km", "magnitude", "phase_count"
    return {
        row["event_id"]: (row["class"], *(float(row[name] or 0) for name in numbers))
        for row in rows
    }


@pytest.mark.parametrize(
    "replay_options",
    [
        ("--speed", 40),
        ("--speed", 0, "--record-length", 4_096, "--protocol", 3),
        ("--speed", 0, "--record-length", 256, "--miniseed", 3),
    ],
)
async def test_a_replay_gives_the_events_that_scan_finds(
    hengill, scanned, tmp_path, replay_options
):
    (folder, site), data = hengill, tmp_path / "data"
    # The periodic job would relocate the events, which `scan` does not.
    (tmp_path / "kawah.toml").write_text("jobs.enabled = false\nlive.patience_s = 3")
    site += ("--config", tmp_path / "kawah.toml", "--data", data)
    with (
        service(tmp_path, "replay", folder / "waveforms", *replay_options, forked=True) as replay,
        service(
            tmp_path, "run", *site, "--seedlink", f"127.0.0.1:{replay.port}", forked=True
        ) as run,
    ):
        await replay.until(lambda: "Played all" in replay.log)
        await run.until(lambda: run.get("/readyz")[0] == 200)
        await run.until(lambda: len(stored_events(data, ("final",))) >= len(scanned))
        listed = summary(run.json("/api/events")["events"])
        assert run.get("/healthz")[0] == 200
        run.stop(signal.SIGINT)
        replay.stop()
    assert sum(bool(label and latitude) for label, latitude, *_ in listed.values()) >= 6
    assert listed == {name: pytest.approx(row, abs=0.01) for name, row in scanned.items()}
    assert_archived_once(data / "archive", WaveformFiles([folder / "waveforms"]).in_time_order())
