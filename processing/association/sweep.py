"""Association through time, in steps that are fixed on the clock and so the same in every run."""

import bisect
import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.association.candidate import LONGEST_S_MINUS_P_S, Candidate, free_of, in_order
from kawah.processing.association.search import Associator, Window
from kawah.processing.association.worth import chance_intervals_s
from kawah.processing.catalogue import Pick

STEP_S = 20.0
CLUTTER_SPAN_S = 120.0
"""A station's rate of chance picks is that of its unexplained picks over so long."""

_MARGIN_S = 6.0
_SURGE = math.log(1.5)
_time_of = attrgetter("time_s")

Recorded = Callable[[float, float], FloatArray]
"""From a span to each station's first and last moment of data in it, or NaN."""


@dataclass(frozen=True)
class Step:
    """What one step of time holds."""

    start_s: float
    picks: list[Pick]
    """All that are in it, but for those of earlier steps' events."""
    events: list[Candidate]
    """Those whose first pick is in it."""
    window: Window
    """Its `events` are those, and all just before and after, whose waves may overlap theirs."""


class Sweep:
    """Takes picks in any order, and decides each step once all that bears on it has come."""

    def __init__(self, associator: Associator, recorded: Recorded, min_log_odds: float) -> None:
        self.associator, self._recorded, self._min_log_odds = associator, recorded, min_log_odds
        self.decided_until_s = -math.inf
        self.pending: list[Pick] = []
        self._clutter: list[Pick] = []
        self._recent: list[Candidate] = []

    @property
    def lookahead_s(self) -> float:
        """How far past its end a step needs picks."""
        return _MARGIN_S + self.associator.span_s

    def copy(self) -> "Sweep":
        """A sweep that can run on without changing this one."""
        twin = copy.copy(self)
        twin.pending = self.pending.copy()
        return twin

    def add(self, picks: Iterable[Pick]) -> None:
        """Take picks. Any in a step that is already decided come too late."""
        for pick in picks:
            if pick.time_s >= self.decided_until_s:
                bisect.insort(self.pending, pick, key=in_order)

    def advance(self, complete_until_s: float) -> list[Step]:
        """Decide what can be, now that every pick before this time has been added."""
        last_end_s = _step_start_s(complete_until_s - self.lookahead_s)
        steps = []
        while self.pending and self.pending[0].time_s < last_end_s:
            steps.append(self._decide(_step_start_s(self.pending[0].time_s)))
        if last_end_s > self.decided_until_s:
            self._move_to(last_end_s)
        return steps

    def window(self, start_s: float, end_s: float) -> Window:
        """The undecided picks in a span."""
        first, last = (
            bisect.bisect_left(self.pending, at_s, key=_time_of) for at_s in (start_s, end_s)
        )
        recorded_s = self._recorded(start_s - _MARGIN_S, end_s)
        intervals_s = self._intervals_s([], self.decided_until_s)
        return Window(self.pending[first:last], recorded_s, intervals_s, events=self._recent)

    def _decide(self, start_s: float) -> Step:
        end_s = start_s + STEP_S
        self._move_to(start_s)
        window = self.window(start_s, end_s + self.lookahead_s)
        found, unexplained, intervals_s = self._search(window, end_s)
        if found and np.mean(np.log(window.intervals_s / intervals_s)) > _SURGE:
            # Chance picks have surged, so the past was no guide to the odds.
            revised = replace(window, intervals_s=intervals_s)
            found, unexplained, intervals_s = self._search(revised, end_s)
        events = [event for event in found if event.first_pick_s < end_s]
        own = [pick for pick in window.picks if pick.time_s < end_s]
        seen = replace(window, intervals_s=intervals_s, events=self._recent + found)
        self._recent = self._recent + events
        self._clutter = self._clutter + [pick for pick in unexplained if pick.time_s < end_s]
        later = [pick for pick in free_of(events, window.picks) if pick.time_s >= end_s]
        self.pending[: len(window.picks)] = later
        return Step(start_s, own, events, seen)

    def _search(
        self, window: Window, end_s: float
    ) -> tuple[list[Candidate], list[Pick], FloatArray]:
        """The candidates, the picks that no sure one explains, and the chance intervals then."""
        found = self.associator.find(
            replace(window, until_s=end_s + _MARGIN_S / 2), self._min_log_odds
        )
        sure = [event for event in found if event.log_odds >= self.associator.settings.min_log_odds]
        unexplained = free_of(sure, window.picks)
        return found, unexplained, self._intervals_s(unexplained, end_s + self.lookahead_s)

    def _move_to(self, time_s: float) -> None:
        self.decided_until_s = time_s
        self._clutter = [pick for pick in self._clutter if pick.time_s >= time_s - CLUTTER_SPAN_S]
        self._recent = [
            event
            for event in self._recent
            if time_s - event.first_pick_s
            <= (LONGEST_S_MINUS_P_S if event.awaits_s else 0) + self.lookahead_s
        ]

    def _intervals_s(self, later: list[Pick], until_s: float) -> FloatArray:
        recorded_s = self._recorded(self.decided_until_s - CLUTTER_SPAN_S, until_s)
        return chance_intervals_s(self._clutter + later, recorded_s, self.associator.times.network)


def _step_start_s(time_s: float) -> float:
    return time_s // STEP_S * STEP_S if math.isfinite(time_s) else time_s
