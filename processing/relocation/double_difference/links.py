"""Differential times as arrays: from picks, and from correlation."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from kawah.processing.arrays import BoolArray, Float32Array, FloatArray, IntArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import DifferentialTime, Event
from kawah.processing.location.misfit import event_medians
from kawah.processing.network import Network
from kawah.processing.relocation.double_difference.pairs import (
    Rays,
    Reach,
    distinct_pairs,
    nearest_pairs,
    shared_rays,
)
from kawah.processing.solver import robust_scale, solve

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


def anchored(sets: Sequence[Links], arrivals: Arrivals, event_count: int) -> Sequence[Links]:
    """Measured links, counting from these events' origin times whichever they counted from.

    Delays go out of step when events are located anew. Each event then gets the one offset that
    best reconciles its delays with the differences of its picks. The sets share it, because the
    picks' errors would otherwise put them out of step with each other.
    """
    if not sets:
        return sets
    pairs = np.vstack([links.pairs for links in sets])
    pair = np.repeat(np.arange(len(pairs)), np.hstack([np.diff(links.bounds) for links in sets]))
    gaps_s = np.hstack([_gaps_s(links, arrivals) for links in sets])
    known = np.isfinite(gaps_s)
    if not known.any():
        return sets
    checked, group, counts = np.unique(pair[known], return_inverse=True, return_counts=True)
    medians_s = event_medians(gaps_s[known], group, len(checked))
    if robust_scale(medians_s[group]) <= robust_scale(gaps_s[known] - medians_s[group]):
        return sets  # The picks' own errors explain the gaps.
    identity = sparse.eye_array(event_count, format="csr")
    differences = identity[pairs[:, 0]] - identity[pairs[:, 1]]
    offsets_s = solve(differences[checked], medians_s, np.sqrt(counts), tolerance=1e-8)
    shifts_s = np.split((differences @ offsets_s)[pair], np.cumsum([*map(len, sets)])[:-1])
    return [
        replace(links, delays_s=(links.delays_s + own_s).astype(np.float32))
        for links, own_s in zip(sets, shifts_s, strict=True)
    ]


def _gaps_s(links: Links, arrivals: Arrivals) -> FloatArray:
    """Each link's difference of picks less its delay, or NaN where a pick is missing."""
    travel_s = links.rays.picked_s(arrivals)
    return np.asarray(travel_s[links.ends[:, 0]] - travel_s[links.ends[:, 1]] - links.delays_s)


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
