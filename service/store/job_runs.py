"""The record of the periodic job's steps."""

import time
from collections.abc import Mapping
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from kawah.service.store.schema import Row, job_runs


class Outcome(NamedTuple):
    """How a step ended. `skipped` means that the data did not allow a result."""

    status: Literal["done", "skipped", "failed"]
    message: str = ""
    summary: Mapping[str, object] = {}


def start_run(connection: Connection, step: str) -> int:
    """Note that a step has begun, and give its run's id."""
    row = {"step": step, "started_s": time.time(), "status": "running", "message": ""}
    added = connection.execute(insert(job_runs).returning(job_runs.c.id), row | {"summary": {}})
    return int(added.scalar_one())


def finish_run(connection: Connection, run_id: int, outcome: Outcome) -> None:
    """Note how a run ended, unless that is already known."""
    running = update(job_runs).where(job_runs.c.id == run_id, job_runs.c.status == "running")
    connection.execute(running.values(finished_s=time.time(), **outcome._asdict()))


def forget_interrupted(connection: Connection) -> None:
    """Drop the runs that a stop or a crash cut short. They will be run again."""
    connection.execute(delete(job_runs).where(job_runs.c.status == "running"))


def latest_runs(connection: Connection, *statuses: str) -> dict[str, Row]:
    """Each step's last run, among those with these statuses if any are given."""
    last = select(func.max(job_runs.c.id)).group_by(job_runs.c.step)
    if statuses:
        last = last.where(job_runs.c.status.in_(statuses))
    rows = connection.execute(select(job_runs).where(job_runs.c.id.in_(last)).order_by("id"))
    return {row["step"]: row for row in rows.mappings()}


def count_runs(connection: Connection) -> list[tuple[str, str, int]]:
    """How often each step has ended with each status."""
    query = select(job_runs.c.step, job_runs.c.status, func.count()).group_by("step", "status")
    ended = connection.execute(query.where(job_runs.c.status != "running"))
    return [(step, status, count) for step, status, count in ended]
