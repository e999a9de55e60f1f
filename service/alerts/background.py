"""The usual count of each class of event, which a swarm must stand out from."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from kawah.processing.times import DAY_S, HOUR_S
from kawah.service.alerts.condition import Situation
from kawah.service.store import listing, series
from kawah.service.store.alerts import open_alerts

_LEAST_WATCHED_S = DAY_S
_LONGEST_LULL_S = DAY_S
"""With no data and no event for longer, the volcano was unwatched, not quiet."""


class Background(NamedTuple):
    """The count in one window at the usual rate."""

    expected: float
    assumed: bool
    """The site had too short a record to measure all of it."""


def backgrounds(
    situation: Situation, labels: Collection[str], end_s: float
) -> dict[str, Background]:
    """For each of these classes, from the days before `end_s`."""
    if not labels:
        return {}
    found = _measured(situation, labels, end_s)
    since_s = situation.now_s - situation.settings.background_days * DAY_S
    for alert in open_alerts(situation.connection):
        # Or a long swarm would become its own background, and be declared over at its height.
        if alert.kind == "swarm" and alert.subject in found and alert.fired_s > since_s:
            before = Background(*(alert.facts[name] for name in Background._fields))
            found[alert.subject] = min(found[alert.subject], before)
    return found


def _measured(situation: Situation, labels: Collection[str], end_s: float) -> dict[str, Background]:
    """Until there is a day's record, the rest of it is taken to be as busy as the least swarm."""
    connection, settings = situation.connection, situation.settings
    start_s, window_s = end_s - settings.background_days * DAY_S, settings.swarm_window_s
    counts: Counter[str] = Counter()
    hours_s = set(series.hours_with_data(connection, start_s, end_s))
    for row in listing.count_over_time(connection, start_s, end_s, HOUR_S):
        counts[row["class"]] += row["count"]
        hours_s.add(row["time_s"])
    steps_s = (later_s - hour_s for hour_s, later_s in pairwise([*sorted(hours_s), end_s]))
    watched_s = sum(min(step_s, _LONGEST_LULL_S) for step_s in steps_s)
    wanted_s = min(max(_LEAST_WATCHED_S, window_s), end_s - start_s)
    # The record is known only to the hour.
    lacking_s = wanted_s - watched_s if watched_s <= max(wanted_s - HOUR_S, 0) else 0
    assumed_count = 0.5 + settings.swarm_min_events * lacking_s / window_s
    windows = (watched_s + lacking_s) / window_s
    return {
        label: Background((counts[label] + assumed_count) / windows, lacking_s > 0)
        for label in sorted(labels)
    }
