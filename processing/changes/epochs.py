"""The picks of two epochs as one table: a row for each event, a column for each channel.

A channel is one phase at one station. Its number is 2 × the station's place in the table + phase.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.arrivals import Arrivals, hypocentres_km
from kawah.processing.catalogue import Event, Phase
from kawah.processing.errors import InsufficientDataError
from kawah.processing.network import Network

LEAST_EVENTS = 30
LEAST_PICKS = 6
_LEAST_STATIONS = 4
_LEAST_CHANNEL_PICKS = 8
_MOST_STATIONS = 32
_MOST_RAYS_PER_EPOCH = 30_000
_REACH_APERTURES = 1.5
_PICKER_SHARE_SHIFT = 0.1


@dataclass(frozen=True, eq=False)
class Epochs:
    """Events in time order within each epoch, those of the baseline first."""

    events: Sequence[Event]
    recent: BoolArray
    positions_km: FloatArray
    """As the catalogue has them."""
    stations: IntArray
    """Their indices in the network."""
    travel_times_s: FloatArray
    """Zero where there is no pick."""
    precision: FloatArray
    """Each pick's worth beside the others of its channel; zero where there is none."""
    notes: tuple[str, ...]
    picker_changed: bool

    @classmethod
    def of(cls, before: Sequence[Event], after: Sequence[Event], network: Network) -> Self:
        """What can be compared. Raises InsufficientDataError, saying what is missing."""
        most = _MOST_RAYS_PER_EPOCH // min(len(network), _MOST_STATIONS)
        before, after = (thinned(usable_events(each, network), most) for each in (before, after))
        require_events(len(before), len(after), "located events near the network with S picks")
        before, after, notes, picker_changed = _match_pickers(before, after)
        events = [*before, *after]
        recent = np.arange(len(events)) >= len(before)
        travel_times_s, precision = _tabulate(events, network)
        counts = np.minimum(*((precision[rows] > 0).sum(axis=0) for rows in (recent, ~recent)))
        counts[counts < _LEAST_CHANNEL_PICKS] = 0
        best = np.argsort(-counts.sum(axis=1), kind="stable")[:_MOST_STATIONS]
        stations = np.sort(best[counts[best].any(axis=1)])
        if (with_both := int(counts[stations].all(axis=1).sum())) < _LEAST_STATIONS:
            raise InsufficientDataError(
                f"{with_both} stations have P and S picks in both epochs, "
                f"and {_LEAST_STATIONS} are needed"
            )
        precision = (precision * (counts > 0))[:, stations].reshape(len(events), -1)
        kept = np.count_nonzero(precision, axis=1) >= LEAST_PICKS
        require_events(
            int(np.sum(kept & ~recent)),
            int(np.sum(kept & recent)),
            f"events with {LEAST_PICKS} picks at stations that ran in both epochs",
        )
        return cls(
            [event for event, keep in zip(events, kept, strict=True) if keep],
            recent[kept],
            hypocentres_km(events, network.projection)[kept],
            stations,
            travel_times_s[:, stations].reshape(len(events), -1)[kept],
            precision[kept],
            notes,
            picker_changed,
        )

    @property
    def located_alike(self) -> bool:
        """Whether the catalogue's hypocentres were found the same way in both epochs."""
        ways = [f"{e.origin.method} {e.origin.model}" for e in self.events if e.origin]
        split = int(np.argmax(self.recent))
        return _alike(_shares(ways[:split]), _shares(ways[split:]))


def usable_events(events: Sequence[Event], network: Network) -> list[Event]:
    """The located events near the network with enough picks, S among them, in time order."""
    offsets_km = hypocentres_km(events, network.projection) - np.median(network.positions_km, 0)
    near = np.hypot(*offsets_km[:, :2].T) <= _REACH_APERTURES * network.aperture_km
    usable = (
        event
        for event, is_near in zip(events, near, strict=True)
        if is_near
        and len(event.picks) >= LEAST_PICKS
        and any(pick.phase == Phase.S for pick in event.picks)
    )
    return sorted(usable, key=lambda event: (event.time_s, event.id))


def thinned(events: list[Event], most: int) -> list[Event]:
    """At most this many, evenly spread through the list."""
    if len(events) <= most:
        return events
    return [events[index] for index in np.linspace(0, len(events) - 1, most).astype(int)]


def require_events(before: int, after: int, kind: str) -> None:
    """Raise InsufficientDataError unless each epoch has enough of this kind."""
    if min(before, after) < LEAST_EVENTS:
        raise InsufficientDataError(
            f"each epoch needs {LEAST_EVENTS} {kind}: there are {before} before and {after} after"
        )


def _tabulate(events: Sequence[Event], network: Network) -> tuple[FloatArray, FloatArray]:
    """Travel times and precisions by event, station and phase."""
    arrivals = Arrivals.of(events, network)
    arrivals = arrivals.select(arrivals.quality > 0)
    worth = np.sqrt(np.clip(arrivals.quality, 0.1, 1))
    for phase in Phase:
        stated = (arrivals.phase == phase) & (arrivals.uncertainty_s > 0)
        if stated.any():
            # Stated errors are only partly to be believed: the scatter itself is measured later.
            ratio = np.median(arrivals.uncertainty_s[stated]) / arrivals.uncertainty_s[stated]
            worth[stated] = np.sqrt(np.clip(ratio, 0.1, 3))
    travel_times_s, precision = np.zeros((2, len(events), len(network), len(Phase)))
    cells = arrivals.event, arrivals.station, arrivals.phase
    travel_times_s[cells], precision[cells] = arrivals.time_s, worth
    return travel_times_s, precision


def _match_pickers(
    before: list[Event], after: list[Event]
) -> tuple[list[Event], list[Event], tuple[str, ...], bool]:
    """Leave out a minority of picks by a picker that one epoch lacks; report any other switch."""
    shares = _picker_shares(before), _picker_shares(after)
    if _alike(*shares) and shares[0].keys() == shares[1].keys():
        return before, after, (), False
    told = " to ".join(
        ", ".join(f"{name or 'unnamed'} ({share:.0%})" for name, share in sorted(each.items()))
        for each in shares
    )
    note = f"The picker or its settings changed between the epochs, from {told}."
    common = shares[0].keys() & shares[1].keys()
    if all(sum(each[name] for name in common) >= 0.5 for each in shares):
        matched = [
            [
                replace(event, picks=tuple(pick for pick in event.picks if pick.picker in common))
                for event in events
            ]
            for events in (before, after)
        ]
        if _alike(*map(_picker_shares, matched)):
            note += " Only pickers that both epochs have are compared."
            return matched[0], matched[1], (note,), False
    allowance = "Steady shifts of P and S are allowed for at every station, at a cost in power."
    return before, after, (f"{note} {allowance}",), True


def _picker_shares(events: Sequence[Event]) -> dict[str, float]:
    return _shares(pick.picker for event in events for pick in event.picks)


def _shares(names: Iterable[str]) -> dict[str, float]:
    counts = Counter(names)
    return {name: count / counts.total() for name, count in counts.items()}


def _alike(first: dict[str, float], second: dict[str, float]) -> bool:
    moved = sum(abs(first.get(name, 0) - second.get(name, 0)) for name in first | second) / 2
    return moved < _PICKER_SHARE_SHIFT
