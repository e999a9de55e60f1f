"""Association through time, in steps that are fixed on the clock and so the same in every run."""

import bisect
import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import attrgetter

from kawah.processing.arrays import FloatArray
from kawah.processing.association.candidate import Candidate, free_of, in_order
from kawah.processing.association.coincidence import coincidences
from kawah.processing.association.search import Associator, Window
from kawah.processing.association.worth import CLUTTER_SPAN_S
from kawah.processing.catalogue import Pick

STEP_S = 20.0

_RIVALS_S = 6.0
"""Events that begin this soon after a step compete for its picks, and are decided in the next."""
_time_of = attrgetter("time_s")

Recorded = Callable[[float, float], FloatArray]
"""From a span to each station's first and last moment of data in it, or NaN."""


@dataclass(frozen=True)
class Step:
    """What one step of time holds."""

    events: list[Candidate]
    """Those whose first pick is in it."""
    neighbours: list[Candidate]
    """Those, and the events just before and after, whose waves may overlap theirs."""


class Sweep:
    """Takes picks in any order, and decides each step once all that bears on it has come."""

    def __init__(self, associator: Associator, recorded: Recorded, min_log_odds: float) -> None:
        self.associator, self._recorded, self._min_log_odds = associator, recorded, min_log_odds
        self.decided_until_s = -math.inf
        self.pending: list[Pick] = []
        self.clutter: list[Pick] = []
        self.recent: list[Candidate] = []

    @property
    def lookahead_s(self) -> float:
        """How far past its end a step needs picks."""
        return _RIVALS_S + self.associator.span_s

    def copy(self) -> "Sweep":
        """A sweep that can run on without changing this one."""
        twin = copy.copy(self)
        twin.pending, twin.clutter, twin.recent = self.pending[:], self.clutter[:], self.recent[:]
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
        self.decided_until_s = max(self.decided_until_s, last_end_s)
        return steps

    def _decide(self, start_s: float) -> Step:
        end_s = start_s + STEP_S
        until_s = end_s + self.lookahead_s
        self.clutter = [pick for pick in self.clutter if pick.time_s >= start_s - CLUTTER_SPAN_S]
        earliest_s = start_s - self.lookahead_s
        self.recent = [event for event in self.recent if event.first_pick_s >= earliest_s]
        count = bisect.bisect_left(self.pending, until_s, key=_time_of)
        picks = self.pending[:count]
        recorded_s = self._recorded(start_s - _RIVALS_S, until_s)
        window = Window(picks, recorded_s, end_s + _RIVALS_S, self.clutter, self.recent)
        found = self.associator.find(window, self._min_log_odds)
        settings, network = self.associator.settings, self.associator.times.network
        found += coincidences(
            free_of(found, picks),
            [*self.recent, *found],
            network,
            settings.min_unlocated_stations,
        )
        found.sort(key=lambda event: in_order(event.picks[0]))
        step = Step([each for each in found if each.first_pick_s < end_s], self.recent + found)
        self.recent += step.events
        sure = [event for event in step.events if event.log_odds >= settings.min_log_odds]
        self.clutter += [pick for pick in free_of(sure, picks) if pick.time_s < end_s]
        self.pending[:count] = [
            pick for pick in free_of(step.events, picks) if pick.time_s >= end_s
        ]
        return step


def _step_start_s(time_s: float) -> float:
    return time_s // STEP_S * STEP_S if math.isfinite(time_s) else time_s
