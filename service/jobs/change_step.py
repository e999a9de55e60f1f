"""The periodic step that looks for a change in Vp/Vs."""

import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

from kawah.processing.catalogue import DifferentialTime, Event
from kawah.processing.changes.pairs import delays_between
from kawah.processing.changes.schedule import Alarm, State, look
from kawah.processing.changes.series import vp_vs_series
from kawah.processing.formats.change_map import write_change_map
from kawah.processing.times import HOUR_S, format_time
from kawah.service.jobs.job import Job
from kawah.service.store.change_test import ChangeTest, change_test, record_change_test
from kawah.service.store.job_runs import Outcome
from kawah.service.store.listing import Page
from kawah.service.store.series import newest_minute_s

_OLD_EVENTS = 3_000
_AHEAD_S = HOUR_S


def look_for_change(job: Job) -> Outcome:
    """Take the schedule's next look, if one is due, and bring the Vp/Vs series up to date."""
    with job.store.read() as connection:
        last = change_test(connection)
        # The records vouch for the date where this computer's clock is behind.
        present_s = max(time.time(), newest_minute_s(connection) or 0) + _AHEAD_S
    events, live = job.catalogue(_ids(job, last, present_s))
    misdated = _about_misdated(job, present_s)
    times, delays = live.with_model(live.model), partial(_delays, job)
    seen = look(events, last.looks, times, job.config.changes, delays)
    test = _with_alarm(replace(last, looks=seen.state), seen.alarm)
    if result := seen.result:
        file = job.save("change", partial(write_change_map, result)) if result.map else None
        test = replace(test, summary=result.summary(), file=file)
        test = replace(test, tested_s=time.time(), data_until_s=events[-1].time_s)
    # The alarm is stored at once: it need not wait for the series.
    with job.store.write() as connection:
        record_change_test(connection, test)
    if result is None:
        since = format_time(seen.state["looked_until_s"])
        return Outcome("done", f"too few new events since {since} for another look{misdated}")
    if last.file and last.file != test.file and (last.summary or {})["verdict"] != "changed":
        (job.config.data / last.file).unlink(missing_ok=True)
    series = vp_vs_series(events, times, job.config.changes, delays, job.tasks)
    with job.store.write() as connection:
        record_change_test(connection, replace(test, series=[each.summary() for each in series]))
    return Outcome("done", result.headline + misdated, result.summary())


def _ids(job: Job, last: ChangeTest, present_s: float) -> list[str]:
    """The newest events, and as many of the older ones as any baseline can use.

    None is from the future: such a one would spend the budget up to its date, and stop the looks.
    """
    start_s, end_s = job.config.changes.baseline_span_s
    end_s = present_s if end_s is None else min(end_s, present_s)
    ids = job.located_ids(Page(limit=job.config.jobs.max_events), (None, present_s))
    ids += job.located_ids(Page(descending=False, limit=_OLD_EVENTS), (start_s, end_s))
    if alarm := State.model_validate(last.looks or {}).alarm:
        ids += job.located_ids(Page(limit=_OLD_EVENTS), alarm.baseline_s)
    return list(dict.fromkeys(ids))


def _about_misdated(job: Job, present_s: float) -> str:
    ids = job.located_ids(Page(limit=1), (present_s, None))
    return f" (events dated in the future are left out, such as {ids[0]})" if ids else ""


def _delays(job: Job, before: Sequence[Event], after: Sequence[Event]) -> list[DifferentialTime]:
    return delays_between(job.differential_times([*before, *after]), before, after)


def _with_alarm(test: ChangeTest, alarm: Alarm | None) -> ChangeTest:
    if alarm is None:
        return replace(test, alarm=None, further_changes=0)
    facts = asdict(alarm.shown) | {"interpretation": alarm.shown.interpretation}
    return replace(test, alarm=facts, further_changes=alarm.further_changes)
