"""What association finds: a group of picks with a rough source."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.association.fitting import Source
from kawah.processing.catalogue import Phase, Pick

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
    source: Source | None = None
    """None for onsets that merely coincide."""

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

    def is_echo_of(self, other: "Candidate") -> bool:
        """Whether it is a likelier event over again, made of a precursor or of second triggers."""
        first = np.argsort(self.arrivals_s[:, Phase.P])[:_ECHO_STATIONS]
        lags_s = abs(self.arrivals_s[first, Phase.P] - other.arrivals_s[first, Phase.P])
        is_lesser = other.log_odds > self.log_odds and len(self.picks) < _ECHO_PICKS * len(other.picks)
        return is_lesser and 2 * np.sum(lags_s < _ECHO_S) > len(first)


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
