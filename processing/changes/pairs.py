"""Correlation times between a baseline event and a recent one, as further rows of the test."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.catalogue import DifferentialTime, Event, Phase
from kawah.processing.changes.epochs import LEAST_PICKS, Epochs
from kawah.processing.changes.rows import Rows, predict
from kawah.processing.changes.static import StaticFit, reweighted, source_steps
from kawah.processing.traveltime.times import TravelTimes

_LEAST_PAIRS = 10
_ROUNDS = 6
_HARMLESS_OFFSET_APERTURES = 0.01

DelaysBetween = Callable[[Sequence[Event], Sequence[Event]], Sequence[DifferentialTime]]
"""Fetches the correlation times between two epochs. A whole catalogue's run to millions."""


def no_delays(_before: Sequence[Event], _after: Sequence[Event]) -> Sequence[DifferentialTime]:
    """For a catalogue that has picks alone."""
    return ()


def delays_between(
    delays: Iterable[DifferentialTime], before: Sequence[Event], after: Sequence[Event]
) -> list[DifferentialTime]:
    """Those that tie an event of one epoch to an event of the other."""
    sides = {event.id: -1 for event in before} | {event.id: 1 for event in after}
    return [d for d in delays if sides.get(d.first_id, 0) * sides.get(d.second_id, 0) < 0]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each event is in one pair at most, so that the pairs' errors are independent."""

    rows: Rows
    earlier: IntArray
    """Each pair's baseline event."""

    @classmethod
    def of(
        cls, delays: Iterable[DifferentialTime], epochs: Epochs, fit: StaticFit, times: TravelTimes
    ) -> Self | None:
        """None if there are too few, or if they are no more precise than the picks."""
        chosen = _match(_across_epochs(delays, epochs, times))
        if len(chosen) < _LEAST_PAIRS:
            return None
        earlier, later = np.array(list(chosen)).T
        delays_s, precision = np.zeros((2, len(chosen), len(fit.shifts_s)))
        for row, measured in enumerate(chosen.values()):
            delays_s[row, list(measured)], precision[row, list(measured)] = np.transpose(
                list(measured.values())
            )
        linked, start_km = precision > 0, fit.rows.positions_km[earlier]
        delays_s += predict(times, start_km, epochs.stations, linked)[0]
        delays_s -= fit.delays_s[later] - fit.delays_s[earlier]
        positions_km, shifts_s = fit.rows.positions_km[later], fit.shifts_s
        weights = precision / np.resize(fit.scatter_s.mean(axis=0), len(shifts_s))
        halves = np.arange(len(chosen)) % 2 == 0
        for _ in range(_ROUNDS):
            predicted_s, source_terms = predict(times, positions_km, epochs.stations, linked)
            misfit_s = linked * (delays_s - predicted_s - shifts_s)
            rows = Rows(misfit_s, weights, source_terms, positions_km, np.ones(len(later)), later)
            weighing, removed_s = reweighted(rows, precision, halves), shifts_s
            weights, left_s = weighing.rows.weights, weighing.rows.residuals_s
            shifts_s = shifts_s + np.sum(weights**2 * left_s, 0) / (np.sum(weights**2, 0) + 1e-9)
            steps = source_steps(replace(rows, weights=weights), times.network.aperture_km / 10)
            positions_km = positions_km + steps[:, :3]
        if np.all(weighing.scatter_s.mean(axis=0) > fit.scatter_s.mean(axis=0)):
            return None
        harmless_km = _HARMLESS_OFFSET_APERTURES * times.network.aperture_km
        contrast = _balance(positions_km - start_km, harmless_km)
        residuals_s = weighing.linear_rows.residuals_s + np.outer(contrast, removed_s)
        return cls(replace(weighing.rows, residuals_s=residuals_s, contrast=contrast), earlier)

    def within(self, blocks: IntArray) -> Rows:
        """The pairs that tie each block of the baseline to one recent block and no other."""
        links = list(zip(blocks[self.earlier], blocks[self.rows.event], strict=True))
        partner = dict(link for link, _ in reversed(Counter(links).most_common()))
        return self.rows.select(np.array([partner[first] == second for first, second in links]))


_Measured = dict[tuple[int, int], dict[int, tuple[float, float]]]
"""By baseline and recent event, and then by channel: the recent one's delay, and its precision."""


def _across_epochs(
    delays: Iterable[DifferentialTime], epochs: Epochs, times: TravelTimes
) -> _Measured:
    rows = {event.id: row for row, event in enumerate(epochs.events)}
    places = {int(station): place for place, station in enumerate(epochs.stations)}
    first_recent = int(np.argmax(epochs.recent))
    measured: _Measured = defaultdict(dict)
    for delay in delays:
        first, second = rows.get(delay.first_id, -1), rows.get(delay.second_id, -1)
        earlier, later = sorted((first, second))
        if not (0 <= earlier < first_recent <= later and delay.quality > 0):
            continue
        station = times.network.index_of(delay.network, delay.station, epochs.events[later].time_s)
        if station in places:
            delay_s = delay.delay_s if first == later else -delay.delay_s
            channel = places[station] * len(Phase) + delay.phase
            measured[earlier, later][channel] = delay_s, min(delay.quality, 1)
    return measured


def _match(measured: _Measured) -> _Measured:
    """Greedily, the best measured pairs first."""
    taken: set[int] = set()
    chosen = {}
    for pair in sorted(measured, key=lambda pair: -sum(q for _, q in measured[pair].values())):
        if len(measured[pair]) >= LEAST_PICKS and taken.isdisjoint(pair):
            taken.update(pair)
            chosen[pair] = measured[pair]
    return chosen


def _balance(offsets_km: FloatArray, harmless_km: float) -> FloatArray:
    """Weights near 1 under which the recent events lie, on the whole, where their partners do.

    A steady offset would turn static structure into an apparent change.
    """
    normal = offsets_km.T @ offsets_km + len(offsets_km) ** 0.5 * harmless_km**2 * np.eye(3)
    return np.asarray(1 - offsets_km @ np.linalg.solve(normal, offsets_km.sum(axis=0)))
