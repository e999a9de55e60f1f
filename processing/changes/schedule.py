"""Repeated looks at a growing catalogue, within a budget of false alarms.

The budget accrues with the catalogue's own time, and each look spends what has accrued since the
last as its level. The expected number of false alarms is at most the sum of the levels, however
much the looks overlap.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from kawah.processing.catalogue import Event
from kawah.processing.changes.detect import detect_change
from kawah.processing.changes.epochs import thinned, usable_events
from kawah.processing.changes.pairs import DelaysBetween, no_delays
from kawah.processing.changes.result import ChangedRegion, ChangeResult
from kawah.processing.changes.settings import ChangeSettings
from kawah.processing.times import DAY_S, YEAR_S
from kawah.processing.traveltime.times import TravelTimes

_SPENT_SHARE = 0.5
"""The rest of the budget is a margin for errors that the test's null hypothesis lacks."""
_HIGHEST_LEVEL = 0.01
_NEW_SHARE = 0.1
"""A look is due when this share of the recent events is new."""
_BASELINE_PER_RECENT_EVENT = 3
_LEAST_EVENTS_TO_HALVE = 100
_CALM_LOOKS_TO_CLEAR = 3
_CALM_P_VALUE = 0.1
_CALM_SCORE = 1.0

Test = Callable[[list[Event], list[Event], float], ChangeResult]
"""Given the baseline, the recent events and the level."""


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Alarm(_Frozen):
    """A change that has been found and has not gone away."""

    raised_s: float
    """The time of the newest event then. It identifies the alarm."""
    onset_s: float
    """The first of the recent events then."""
    baseline_s: tuple[float, float]
    """Held while the alarm stands, or the change would become its own baseline."""
    known: tuple[ChangedRegion, ...]
    """Each distinct change since then, as it was first found."""
    shown: ChangedRegion
    """The newest of them, as it was last found."""
    further_changes: int = 0
    """How many later looks have found a change that was not known."""
    calm_looks: int = 0


class State(_Frozen):
    """What one look passes to the next."""

    version: Literal[1] = 1
    baseline_setting_s: tuple[float | None, float | None] = (None, None)
    looked_until_s: float | None = None
    alarm: Alarm | None = None
    disturbed_s: tuple[tuple[float, float], ...] = ()
    """The spans of past alarms. As a baseline, they would make the return to normal an alarm."""


@dataclass(frozen=True)
class Look:
    """The outcome of one scheduled run."""

    result: ChangeResult | None
    """None if too little was new to be worth a share of the budget."""
    alarm: Alarm | None
    """The alarm that stands now, whether or not this look raised it."""
    state: dict[str, Any]
    """For JSON, and for the next look."""


def look(
    events: Sequence[Event],
    state: Mapping[str, Any] | None,
    times: TravelTimes,
    settings: ChangeSettings,
    delays_between: DelaysBetween = no_delays,
) -> Look:
    """Test the latest events of the whole catalogue, if a look is due. At first `state` is None."""

    def test(baseline: list[Event], recent: list[Event], level: float) -> ChangeResult:
        return detect_change(baseline, recent, times, delays_between(baseline, recent), level)

    usable = usable_events(events, times.network)
    result, new = advance(usable, State.model_validate(state or {}), settings, test)
    return Look(result, new.alarm, new.model_dump(mode="json"))


def advance(
    events: list[Event], state: State, settings: ChangeSettings, test: Test
) -> tuple[ChangeResult | None, State]:
    """One look at usable events in time order: its result if it was due, and the next state."""
    start_s, end_s = settings.baseline_span_s
    if state.baseline_setting_s != (start_s, end_s):
        state = State(baseline_setting_s=(start_s, end_s))
    if start_s is not None:
        events = [event for event in events if event.time_s >= start_s]
    recent = _recent(events, state, settings)
    if not recent:
        return test(events, [], _HIGHEST_LEVEL), state
    newest_s, since_s = recent[-1].time_s, state.looked_until_s
    if since_s is not None and since_s > newest_s:
        # The newest event has been withdrawn, perhaps for a wrong date.
        return None, state.model_copy(update={"looked_until_s": newest_s})
    elapsed_s = newest_s - (events[0].time_s if since_s is None else since_s)
    level = min(_SPENT_SHARE * settings.false_alarms_per_year * elapsed_s / YEAR_S, _HIGHEST_LEVEL)
    new_count = sum(since_s is None or event.time_s > since_s for event in recent)
    if new_count < _NEW_SHARE * len(recent) and level < _HIGHEST_LEVEL:
        return None, state
    baseline, *others = _baselines(events, recent[0].time_s, state, settings)
    epochs = [(baseline, recent), *((other, recent) for other in others)]
    if not state.alarm and len(recent) >= _LEAST_EVENTS_TO_HALVE:
        # A change that began among the recent events passes there for errors shared in time.
        epochs.insert(1, (baseline, recent[len(recent) // 2 :]))
    baseline, result = _first_change(epochs, test, level / len(epochs))
    if result.verdict == "insufficient_data":
        return result, state
    state = state.model_copy(update={"looked_until_s": newest_s})
    if state.alarm:
        return result, _follow(state, state.alarm, result, newest_s)
    if result.verdict == "changed":
        return result, state.model_copy(update={"alarm": _raise(result, baseline, recent)})
    return result, state


def _first_change(
    epochs: Sequence[tuple[list[Event], list[Event]]], test: Test, level: float
) -> tuple[list[Event], ChangeResult]:
    """The first baseline and result that show a change, or else the first that could be tested.

    So station warnings do not come and go with the later tests, and none is run without cost.
    """
    tried = []
    for baseline, recent in epochs:
        result = test(baseline, recent, level)
        if result.verdict == "changed":
            return baseline, result
        tried.append((baseline, result))
    return min(tried, key=lambda each: each[1].verdict == "insufficient_data")


def _recent(events: list[Event], state: State, settings: ChangeSettings) -> list[Event]:
    end_s = state.alarm.baseline_s[1] if state.alarm else settings.baseline_span_s[1]
    if end_s is None:
        later = events[len(events) // 2 :]
    else:
        later = [event for event in events if event.time_s > end_s]
    return _undisturbed(later, state)[-settings.recent_events :]


def _baselines(
    events: list[Event], until_s: float, state: State, settings: ChangeSettings
) -> list[list[Event]]:
    """The baseline, and after a trailing one the oldest events, if they are enough to be another.

    A drift slow enough to carry a trailing baseline with it shows against the oldest events.
    """
    most = _BASELINE_PER_RECENT_EVENT * settings.recent_events
    earlier = _undisturbed([event for event in events if event.time_s < until_s], state)
    if state.alarm:
        start_s, end_s = state.alarm.baseline_s
        return [thinned([event for event in earlier if start_s <= event.time_s <= end_s], most)]
    if (fixed_end_s := settings.baseline_span_s[1]) is not None:
        return [thinned([event for event in earlier if event.time_s <= fixed_end_s], most)]
    reach_s = until_s - settings.baseline_days * DAY_S
    older = sum(event.time_s < reach_s for event in earlier[: -settings.recent_events])
    trailing = thinned(earlier[older:], most)
    return (
        [trailing, earlier[: min(older, most)]] if older >= settings.recent_events else [trailing]
    )


def _undisturbed(events: list[Event], state: State) -> list[Event]:
    for start_s, end_s in state.disturbed_s:
        events = [event for event in events if not start_s <= event.time_s <= end_s]
    return events


def _raise(result: ChangeResult, baseline: list[Event], recent: list[Event]) -> Alarm:
    return Alarm(
        raised_s=recent[-1].time_s,
        onset_s=recent[0].time_s,
        baseline_s=(baseline[0].time_s, baseline[-1].time_s),
        known=result.regions,
        shown=result.regions[0],
    )


def _with_regions(alarm: Alarm, regions: Sequence[ChangedRegion]) -> Alarm:
    """A change in another place, or the other way, is news even while an alarm stands."""
    if new := [region for region in regions if not any(map(region.same_as, alarm.known))]:
        news = {"known": (*alarm.known, *new), "further_changes": alarm.further_changes + 1}
        return alarm.model_copy(update={**news, "shown": new[0]})
    shown = next(filter(alarm.shown.same_as, regions), regions[0])
    return alarm.model_copy(update={"shown": shown})


def _follow(state: State, alarm: Alarm, result: ChangeResult, newest_s: float) -> State:
    """The alarm ends only when its own regions have looked normal several times running."""
    if result.verdict == "changed":
        alarm = _with_regions(alarm, result.regions)
    calm = (
        result.map is not None
        and (result.p_value or 0) > _CALM_P_VALUE
        and max(map(result.map.support, alarm.known)) < _CALM_SCORE
    )
    calm_looks = alarm.calm_looks + 1 if calm else 0
    if calm_looks < _CALM_LOOKS_TO_CLEAR:
        return state.model_copy(
            update={"alarm": alarm.model_copy(update={"calm_looks": calm_looks})}
        )
    disturbed_s = (*state.disturbed_s, (alarm.onset_s, result.after.start_s or newest_s))
    return state.model_copy(update={"alarm": None, "disturbed_s": disturbed_s})
