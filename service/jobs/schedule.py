"""The daemon's part that runs the periodic job's steps when they are due."""

import asyncio
import logging
import time

from sqlalchemy import Connection

from kawah.service.context import Context
from kawah.service.jobs.process import run_in_process
from kawah.service.jobs.settings import JobSettings
from kawah.service.store import job_runs
from kawah.service.store.events import count_solutions
from kawah.service.store.job_runs import Outcome
from kawah.service.store.state import get_state, set_state

# Each step, and the share of its events that must be new or changed before it is worth redoing.
# The alarm goes first, so that it waits on no other step.
_STEPS = {"changes": 0.0, "calibrate": 0.1, "relocate": 0.0, "tomography": 0.1}
_POLL_S = 5.0

_log = logging.getLogger(__name__)


async def run_jobs(context: Context) -> None:
    """Run the steps one at a time, for ever. The schedule is stored, so a restart keeps to it."""
    settings = context.config.jobs
    await context.store.writing(job_runs.forget_interrupted)
    while True:
        for step in _STEPS if settings.enabled else ():
            solutions = await context.store.reading(_due, step, settings)
            if solutions is not None:
                await _run(context, step, solutions)
        await asyncio.sleep(min(_POLL_S, settings.interval_s))


def _due(connection: Connection, step: str, settings: JobSettings) -> int | None:
    """If the step is due, the count of solutions that it will have seen."""
    last = get_state(connection, f"job.{step}", {"ended_s": 0, "solutions": 0})
    if abs(time.time() - last["ended_s"]) < settings.interval_s:
        return None
    solutions = count_solutions(connection)
    needed = _STEPS[step] * min(last["solutions"], settings.max_events)
    return solutions if abs(solutions - last["solutions"]) > needed else None


async def _run(context: Context, step: str, solutions: int) -> None:
    run_id = await context.store.writing(job_runs.start_run, step)
    failure = await run_in_process(step, run_id, context.config)
    await context.store.writing(_conclude, step, run_id, failure, solutions)


def _conclude(
    connection: Connection, step: str, run_id: int, failure: str | None, solutions: int
) -> None:
    job_runs.finish_run(connection, run_id, Outcome("failed", failure or "It gave no result"))
    run = job_runs.latest_runs(connection)[step]
    failed = run["status"] == "failed"
    set_state(
        connection, f"job.{step}", {"ended_s": time.time(), "solutions": 0 if failed else solutions}
    )
    level = logging.ERROR if failed else logging.INFO
    _log.log(level, "Periodic %s %s: %s", step, run["status"], run["message"])
