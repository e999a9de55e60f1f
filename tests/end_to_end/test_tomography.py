"""`kawah tomography` on Papandayan's real picks: alone, and on a real Dask cluster."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import psutil
import pytest
import xarray

from kawah.processing.errors import KawahError
from kawah.service.jobs.executors import open_executor
from tests.support.commands import kawah
from tests.support.shared import PAPANDAYAN

INPUTS = (
    PAPANDAYAN / "picks.csv",
    f"--stations={PAPANDAYAN / 'stations.csv'}",
    f"--model={PAPANDAYAN / 'model.csv'}",
)
ON_LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
DIES_IN_ITS_THIRD_FIELD = """
import itertools, os, signal
from kawah.processing.traveltime import eikonal

march, calls = eikonal._march, itertools.count(1)
eikonal._march = lambda *a: os.kill(os.getpid(), signal.SIGKILL) if next(calls) == 3 else march(*a)
"""


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    out = tmp_path_factory.mktemp("alone")
    # The first depth and the first line miss the model, and must cost no other figure.
    figures = ("--depth=500", "--depth=1", "--section=1,2,3,4", "--section=-7.32,107.6,-7.3,107.8")
    return out, kawah("tomography", *INPUTS, f"--out={out}", "--workers=1", *figures)


def test_53_events_resolve_little_and_the_result_says_so(alone):
    out, said = alone
    summary = json.loads((out / "summary.json").read_text())
    assert summary["located"] == 53
    assert summary["resolved_share"] < 0.02
    assert not summary["better_than_1d"]
    assert "no better than the best 1-D model" in said.out
    model = xarray.load_dataset(out / "model.nc")
    assert model.resolved.mean() < 0.02
    assert 1.4 < model.vp_vs.min() < model.vp_vs.max() < 2.1
    figures = {path.name for path in out.glob("*.png")}
    assert figures == {"slices.png", "resolution.png", "section-1.png"}


@pytest.mark.parametrize("line", ["1,2,3", "north,2,3,4", "107.6,-7.3,107.8,-7.3"])
def test_a_bad_section_is_refused_before_any_work(line, tmp_path):
    said = kawah("tomography", *INPUTS, f"--out={tmp_path}", f"--section={line}", exit_code=2)
    assert "LAT,LON,LAT,LON" in said.err
    assert not any(tmp_path.iterdir())


@pytest.fixture
def dask(tmp_path):
    """Starts `dask` commands, and ends them."""
    pytest.importorskip("distributed", reason="needs the cluster extra")

    def start(*words):
        command = [Path(sys.executable).with_name("dask"), *words, *ON_LOOPBACK]
        process = started.enter_context(subprocess.Popen(command, cwd=tmp_path))
        started.callback(process.kill)
        return process

    with ExitStack() as started:
        yield start


def address_in(path):
    for _ in range(2400):
        if path.exists() and path.read_text().endswith("}"):
            return json.loads(path.read_text())["address"]
        time.sleep(0.1)
    pytest.fail("the scheduler did not start")


def test_a_cluster_gives_the_same_model_though_a_worker_is_killed(alone, dask, tmp_path):
    scheduler = dask("scheduler", "--port=0", "--scheduler-file=scheduler.json")
    address = address_in(tmp_path / "scheduler.json")
    with pytest.raises(KawahError, match="has no workers"), open_executor(1, address, 5):
        pass

    (tmp_path / "doomed.py").write_text(DIES_IN_ITS_THIRD_FIELD)
    worker = partial(dask, "worker", address, "--nthreads=1", "--no-nanny", "--local-directory=.")
    survivor, doomed = worker(), worker("--preload=doomed.py")
    from distributed import Client

    with Client(address, timeout=240) as client:
        client.wait_for_workers(2, timeout=240)
    for process in (scheduler, survivor, doomed):
        assert {c.laddr.ip for c in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}

    out = tmp_path / "out"
    kawah("tomography", *INPUTS, f"--out={out}", f"--scheduler={address}", "--no-figures")
    assert (doomed.poll(), survivor.poll()) == (-9, None)
    xarray.testing.assert_allclose(*(xarray.load_dataset(f / "model.nc") for f in (alone[0], out)))
    assert (out / "events.csv").read_text() == (alone[0] / "events.csv").read_text()

    with pytest.raises(KawahError, match="was lost"), open_executor(1, address, 5) as executor:  # noqa: PT012
        waiting = executor.map(time.sleep, [60, 60])
        scheduler.kill()
        list(waiting)


def test_a_scheduler_that_does_not_answer_is_reported():
    pytest.importorskip("distributed", reason="needs the cluster extra")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(KawahError, match="does not answer"), open_executor(1, address, 0.3):
            pass
