"""The periodic job's real processes, and the ways in which they go wrong."""

import pickle
import signal
import subprocess
import sys

import psutil
import pytest

from kawah.service.jobs import schedule
from kawah.service.store import job_runs
from tests.support.site import NOON_S, ask, eventually, made_event, open_site, record, running

WORKER = "kawah.service.jobs.worker"


@pytest.fixture(autouse=True)
def one_step(monkeypatch):
    monkeypatch.setattr(schedule, "_STEPS", {"changes": 0.0})


def site(folder, **jobs):
    return open_site(folder, jobs={"interval_s": 1, "workers": 1} | jobs)


def workers():
    return [child for child in psutil.Process().children() if WORKER in child.cmdline()]


def ended(context, status):
    return eventually(lambda: ask(context.store, job_runs.latest_runs, status).get("changes"))


async def test_a_killed_step_is_reported_and_tried_again(tmp_path):
    with site(tmp_path) as context:
        record(context.store, made_event("a"))
        async with running(schedule.run_jobs(context)):
            (await eventually(workers))[0].kill()
            assert "SIGKILL" in (await ended(context, "failed"))["message"]
            await ended(context, "done")


async def test_a_step_that_hangs_is_ended(tmp_path):
    with site(tmp_path, timeout_s=3, interval_s=3_600) as context:
        record(context.store, made_event("a"))
        async with running(schedule.run_jobs(context)):
            (worker,) = await eventually(workers)
            worker.suspend()
            assert "jobs.timeout_s" in (await ended(context, "failed"))["message"]
            assert not worker.is_running()


async def test_a_step_that_runs_out_of_memory_is_reported(tmp_path):
    with site(tmp_path, memory_limit_gb=0.05) as context:
        record(context.store, *(made_event(f"{n}", NOON_S + 60 * n) for n in range(200)))
        async with running(schedule.run_jobs(context)):
            assert "memory" in (await ended(context, "failed"))["message"]


async def test_a_stop_ends_the_step_and_the_next_start_runs_it(tmp_path):
    with site(tmp_path, interval_s=3_600) as context:
        record(context.store, made_event("a"))
        async with running(schedule.run_jobs(context)):
            (worker,) = await eventually(workers)
        assert not worker.is_running()
        async with running(schedule.run_jobs(context)):
            await ended(context, "done")
        assert ask(context.store, job_runs.count_runs) == [("changes", "done", 1)]


def test_a_step_does_not_outlive_a_killed_daemon(context):
    with (
        context.store.write(),  # The step waits for this lock, so it cannot end by itself.
        subprocess.Popen(
            [sys.executable, "-m", WORKER], stdin=subprocess.PIPE, start_new_session=True
        ) as worker,
    ):
        worker.communicate(pickle.dumps(("changes", 1, context.config)), timeout=100)
    assert worker.returncode == -signal.SIGKILL


def test_a_step_is_due_after_its_interval_and_only_if_the_catalogue_has_changed(context):
    def due(interval_s):
        settings = context.config.jobs.model_copy(update={"interval_s": interval_s})
        return ask(context.store, schedule._due, "changes", settings)

    assert due(0) is None
    record(context.store, made_event("a"))
    with context.store.write() as connection:
        run_id = job_runs.start_run(connection, "changes")
        job_runs.finish_run(connection, run_id, job_runs.Outcome("done"))
        schedule._conclude(connection, "changes", run_id, None, due(3_600))
    assert due(0) is None
    record(context.store, made_event("b", NOON_S + 60))
    assert due(3_600) is None
    assert due(0) == 2
