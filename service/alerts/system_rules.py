"""Rules about the monitor itself. Each gives the conditions that hold now."""

import math
from collections.abc import Iterator

from kawah.processing.times import MINUTE_S
from kawah.service.alerts.condition import Condition, Situation
from kawah.service.store.change_test import change_test
from kawah.service.store.job_runs import latest_runs


def silent_station(situation: Situation) -> Iterator[Condition]:
    """A station has sent nothing for too long."""
    for name, silence_s in situation.silences_s.items():
        if silence_s >= situation.settings.silent_after_s:
            yield Condition({"minutes": silence_s / MINUTE_S}, "#/", name)


def station_shift(situation: Situation) -> Iterator[Condition]:
    """The change test found that one station's times have shifted."""
    summary = change_test(situation.connection).summary or {}
    for warning in summary.get("station_warnings", ()):
        yield Condition(warning, "#/structure", warning["station"], current=situation.is_current)


def job_failed(situation: Situation) -> Iterator[Condition]:
    """A step of the periodic job failed when it last ran."""
    for step, run in latest_runs(situation.connection, "done", "skipped", "failed").items():
        if run["status"] == "failed":
            yield Condition({"reason": run["message"]}, "#/", step)


def disk_filling(situation: Situation) -> Iterator[Condition]:
    """Little room is left in the data folder. People hear again each time that it quarters."""
    if situation.free_gb < situation.settings.min_free_gb:
        level = -math.log(max(situation.free_gb, 0.01), 4)
        yield Condition({"free_gb": situation.free_gb}, "#/", level=level)
