"""Differential times as arrays: from picks, and from correlation."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median
from typing import Self

import numpy as np
from scipy import sparse

from kawah.processing.arrays import BoolArray, Float32Array, FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import DifferentialTime, Event
from kawah.processing.network import Network
from kawah.processing.relocation.double_difference.pairs import (
    Rays,
    Reach,
    distinct_pairs,
    nearest_pairs,
    shared_rays,
)
from kawah.processing.solver import solve

_log = logging.getLogger(__name__)

_SAMPLE_SIZE = 60_000


@dataclass(frozen=True, eq=False)
class Links:
    """Differential times of one kind. A link joins two rays, and a pair's links lie together."""

    rays: Rays
    pairs: IntArray
    bounds: IntArray
    """Pair i has the links from `bounds[i]` up to `bounds[i + 1]`."""
    ends: IntArray
    """Each link's ray from the first event, and from the second. There are millions: 32 bits."""
    delays_s: Float32Array
    precisions: Float32Array
    """Only their ratios count: the residuals give the scale."""

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def sample(self) -> IntArray:
        """Enough links, in order, to measure residuals on."""
        if len(self) <= _SAMPLE_SIZE:
            return np.arange(len(self))
        return np.sort(np.random.default_rng(0).integers(len(self), size=_SAMPLE_SIZE))

    def sampled_residuals_s(self, computed_s: FloatArray) -> FloatArray:
        """The sample's double differences, given each ray's computed time."""
        first, second = self.ends[self.sample].T
        return np.asarray(self.delays_s[self.sample] - computed_s[first] + computed_s[second])

    def among(self, kept: BoolArray) -> Self:
        """Only these pairs."""
        counts = np.diff(self.bounds)
        rows = np.repeat(kept, counts)
        return replace(
            self,
            pairs=self.pairs[kept],
            bounds=np.append(0, np.cumsum(counts[kept])),
            ends=self.ends[rows],
            delays_s=self.delays_s[rows],
            precisions=self.precisions[rows],
        )


def picked_links(
    arrivals: Arrivals, precisions: FloatArray, positions_km: FloatArray, reach: Reach
) -> Links:
    """The differences of the picks that each event shares with its neighbours."""
    rays, ray = Rays.distinct(arrivals.event, arrivals.station, arrivals.phase)
    times_s, sigmas_s = np.empty(len(rays), np.float32), np.empty(len(rays), np.float32)
    times_s[ray], sigmas_s[ray] = arrivals.time_s, 1 / precisions
    pairs = nearest_pairs(rays, positions_km, reach)
    ends, bounds = shared_rays(rays, pairs, len(positions_km))
    first, second = ends.T
    link_precisions = 1 / np.hypot(sigmas_s[first], sigmas_s[second])
    return Links(rays, pairs, bounds, ends, times_s[first] - times_s[second], link_precisions)


def anchored(delays: Sequence[DifferentialTime], events: Sequence[Event]) -> list[DifferentialTime]:
    """Delays that count from unknown origin times, made to count from those of these events.

    Each event gets the one offset that best reconciles its delays with the differences of picks.
    """
    numbers = {event.id: number for number, event in enumerate(events)}
    travel_s = {
        (event.id, pick.station.upper(), pick.phase): pick.time_s - event.time_s
        for event in events
        for pick in event.picks
    }
    gaps_s: dict[tuple[int, int], list[float]] = {}
    for delay in delays:
        first_s, second_s = (
            travel_s.get((name, delay.station.upper(), delay.phase)) for name in delay[:2]
        )
        if first_s is not None and second_s is not None:
            pair = numbers[delay.first_id], numbers[delay.second_id]
            gaps_s.setdefault(pair, []).append(first_s - second_s - delay.delay_s)
    if not gaps_s:
        return []
    identity = sparse.eye_array(len(events), format="csr")
    first, second = np.array(list(gaps_s)).T
    medians_s = np.array([median(gaps) for gaps in gaps_s.values()])
    offsets_s = solve(identity[first] - identity[second], medians_s, tolerance=1e-8)
    known = {events[number].id: float(offsets_s[number]) for number in {*first, *second}}
    return [
        delay._replace(delay_s=delay.delay_s + known[delay.first_id] - known[delay.second_id])
        for delay in delays
        if delay.first_id in known and delay.second_id in known
    ]


def measured_links(
    delays: Sequence[DifferentialTime], events: Sequence[Event], network: Network
) -> Links:
    """The delays that concern these events and stations. The others are counted in a warning."""
    numbers = {event.id: number for number, event in enumerate(events)}
    times_s = [event.time_s for event in events]
    rows = (
        ((first, second, station, delay.phase), (delay.delay_s, delay.quality))
        for delay in delays
        if (first := numbers.get(delay.first_id)) is not None
        and (second := numbers.get(delay.second_id)) not in (None, first)
        and (station := network.index_of(delay.network, delay.station, times_s[first])) is not None
        and station == network.index_of(delay.network, delay.station, times_s[second or 0])
    )
    table = np.fromiter(rows, dtype=[("indices", np.int64, 4), ("values", np.float32, 2)])
    if unknown := len(delays) - len(table):
        _log.warning("Set aside %d differential times of unknown events or stations", unknown)
    table = table[table["values"][:, 1] > 0]
    one, other, station, phase = table["indices"].T
    pairs, pair = distinct_pairs(one, other)
    rays, ray = Rays.distinct(pairs[pair].ravel(), station.repeat(2), phase.repeat(2))
    order = np.argsort(pair, kind="stable")
    delays_s, qualities = table["values"].T
    return Links(
        rays,
        pairs,
        np.searchsorted(pair[order], np.arange(len(pairs) + 1)),
        ray.reshape(-1, 2)[order].astype(np.int32),
        np.where(one < other, delays_s, -delays_s)[order],
        qualities[order],
    )
