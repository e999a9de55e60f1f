"""Rules about the monitor itself. Each gives the conditions that hold now."""

import math
from collections.abc import Iterator, Sequence

from kawah.processing.times import MINUTE_S
from kawah.service.alerts.condition import Condition, Situation
from kawah.service.store.alerts import Alert, open_alerts
from kawah.service.store.change_test import change_test
from kawah.service.store.job_runs import latest_runs

_MANY_STATIONS = 5
# Stations on one link send their last records some seconds apart.
_NEARLY = 0.9


def silent_station(situation: Situation) -> Iterator[Condition]:
    """A station has sent nothing for too long. Many that fall silent together are one alert."""
    limit_s = situation.settings.silent_after_s
    standing = [a for a in open_alerts(situation.connection) if a.kind == "silent_station"]
    silences_s = _silences_s(situation, standing)
    fading = {name for name, silence_s in silences_s.items() if silence_s >= _NEARLY * limit_s}
    fading -= {alert.subject for alert in standing}
    together = sorted(fading) if len(fading) >= _MANY_STATIONS else []
    for name, silence_s in silences_s.items():
        if silence_s >= limit_s and name not in together:
            yield Condition({"minutes": silence_s / MINUTE_S}, "#/", name)
    if any(silences_s[name] >= limit_s for name in together):
        minutes = min(silences_s[name] for name in together) / MINUTE_S
        facts = {"minutes": minutes, "stations": together, "count": len(together)}
        yield Condition(facts, "#/", level=len(together))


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


def _silences_s(situation: Situation, standing: Sequence[Alert]) -> dict[str, float]:
    """A restart does not end a silence that people were told of: only data does."""
    earlier_s = {
        name: alert.facts["minutes"] * MINUTE_S + situation.now_s - alert.seen_s
        for alert in standing
        for name in alert.facts.get("stations", [alert.subject])
    }
    return {
        each.name: max(each.silent_for_s, 0 if each.records else earlier_s.get(each.name, 0))
        for each in situation.stations
    }
