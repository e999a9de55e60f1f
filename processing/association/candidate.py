"""What association finds: a group of picks with a rough source."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.association.fitting import Source
from kawah.processing.catalogue import Phase, Pick

LONGEST_S_MINUS_P_S = 100.0

_REMOTE_S_MINUS_P_S = 5.0
_VP_VS = 1.75
_ECHO_S = 0.7
_ECHO_STATIONS = 8
_ECHO_PICKS = 0.75
"""With more of the other's count of picks than this, it is a second event."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """Picks that one source explains, each labelled with the phase that it fits."""

    picks: tuple[Pick, ...]
    """In order of time."""
    log_odds: float
    """That it is an event and not chance."""
    arrivals_s: FloatArray
    """When its waves are due, by station and phase. NaN at a station that was not recording."""
    errors_s: FloatArray
    """One standard deviation of each arrival, with the source's own uncertainty."""
    source: Source

    @property
    def first_pick_s(self) -> float:
        """The time of its earliest pick."""
        return self.picks[0].time_s

    @cached_property
    def onset_s(self) -> float:
        """When it reaches the network: nearly the same whichever stations have reported."""
        return float(np.nanmin(self.arrivals_s, initial=self.first_pick_s))

    @cached_property
    def keys(self) -> frozenset[tuple[str, str, float]]:
        """The `pick_key` of each pick."""
        return frozenset(map(pick_key, self.picks))

    @cached_property
    def awaits_s(self) -> bool:
        """Whether it comes from so far off that its S may be later than the search can tell."""
        s_count = sum(pick.phase is Phase.S for pick in self.picks)
        s_minus_p_s = np.nanmin(np.diff(self.arrivals_s))
        return bool(s_minus_p_s > _REMOTE_S_MINUS_P_S and 4 * s_count < len(self.picks))

    def is_echo_of(self, other: "Candidate") -> bool:
        """Whether it is another event over again: its precursor, second triggers or late S."""
        if other.awaits_s and self._is_late_s_of(other):
            return True
        if other.log_odds <= self.log_odds or len(self.picks) >= _ECHO_PICKS * len(other.picks):
            return False
        first = np.argsort(self.arrivals_s[:, Phase.P])[:_ECHO_STATIONS]
        lags_s = abs(self.arrivals_s[first, Phase.P] - other.arrivals_s[first, Phase.P])
        return bool(2 * np.sum(lags_s < _ECHO_S) > len(first))

    def _is_late_s_of(self, other: "Candidate") -> bool:
        """Whether it crosses the network as the other's P did, but slower."""
        if not _REMOTE_S_MINUS_P_S < self.first_pick_s - other.first_pick_s < LONGEST_S_MINUS_P_S:
            return False
        firsts_s = {(pick.network, pick.station): pick.time_s for pick in reversed(self.picks)}
        pairs_s = [
            (pick.time_s, firsts_s[pick.network, pick.station])
            for pick in other.picks
            if pick.phase is Phase.P and (pick.network, pick.station) in firsts_s
        ]
        if len(pairs_s) < 3:
            return False
        p_s, s_s = (pairs_s - np.mean(pairs_s, axis=0)).T
        return bool(np.std(s_s - _VP_VS * p_s) < 0.5 * np.std(s_s))


def free_of(events: Iterable[Candidate], picks: Iterable[Pick]) -> list[Pick]:
    """The picks that none of these events has."""
    taken = {key for event in events for key in event.keys}
    return [pick for pick in picks if pick_key(pick) not in taken]


def pick_key(pick: Pick) -> tuple[str, str, float]:
    """What names a pick, whichever phase it is taken for."""
    return pick.network, pick.station, pick.time_s


def in_order(pick: Pick) -> tuple[float, str, str, int]:
    """A sort key that owes nothing to the order in which picks came."""
    return pick.time_s, pick.station, pick.network, pick.phase
