"""Which events are paired, and the clusters that the pairs form."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.arrivals import Arrivals
from kawah.processing.network import Network
from kawah.processing.relocation.double_difference.settings import DoubleDifferenceSettings

_FEWEST_LINKS, _USUAL_LINKS = 5, 8
_WIDEST_SEPARATION_KM = 20.0
_CANDIDATES_PER_NEIGHBOUR = 5


@dataclass(frozen=True, eq=False)
class Rays:
    """Each event, station and phase that has a time, once, sorted by those three."""

    event: IntArray
    path: IntArray
    """Twice the station's index, plus the phase."""

    @classmethod
    def distinct(cls, event: IntArray, station: IntArray, phase: IntArray) -> tuple[Self, IntArray]:
        """The rays of these rows, and each row's ray."""
        path = 2 * station + phase
        path_count = int(path.max(initial=0)) + 1
        keys, rows = np.unique(event * path_count + path, return_inverse=True)
        return cls(*np.divmod(keys, path_count)), rows

    def __len__(self) -> int:
        return len(self.event)

    @property
    def station(self) -> IntArray:
        """Each ray's station."""
        return self.path // 2

    @property
    def phase(self) -> IntArray:
        """Each ray's phase."""
        return self.path % 2

    def event_bounds(self, event_count: int) -> IntArray:
        """Event i has the rays from `bounds[i]` up to `bounds[i + 1]`."""
        return np.searchsorted(self.event, np.arange(event_count + 1))

    def picked_s(self, arrivals: Arrivals) -> FloatArray:
        """Each ray's travel time as picked, or NaN."""
        both, rows = self.distinct(
            np.append(self.event, arrivals.event),
            np.append(self.station, arrivals.station),
            np.append(self.phase, arrivals.phase),
        )
        times_s = np.full(len(both), np.nan)
        times_s[rows[len(self) :]] = arrivals.time_s
        return times_s[rows[: len(self)]]


@dataclass(frozen=True)
class Reach:
    """What makes two events a pair."""

    neighbours: int
    min_links: int
    max_separation_km: float

    @classmethod
    def of(
        cls,
        rays: Rays,
        positions_km: FloatArray,
        network: Network,
        settings: DoubleDifferenceSettings,
    ) -> Self:
        """As the settings say, or else to suit these rays: a pair's two must run side by side."""
        lengths_km = np.linalg.norm(
            positions_km[rays.event] - network.positions_km[rays.station], axis=1
        )
        typical_km = float(np.median(lengths_km)) if len(rays) else 0.0
        typical_picks = np.median(np.bincount(rays.event, minlength=1))
        return cls(
            settings.neighbours,
            settings.min_links or int(np.clip(0.75 * typical_picks, _FEWEST_LINKS, _USUAL_LINKS)),
            settings.max_separation_km or min(typical_km / 3, _WIDEST_SEPARATION_KM),
        )


def nearest_pairs(rays: Rays, positions_km: FloatArray, reach: Reach) -> IntArray:
    """Each event with its nearest neighbours that share enough rays: rows of two indices."""
    count = len(positions_km)
    bounds = rays.event_bounds(count)
    able = np.flatnonzero(np.diff(bounds) >= reach.min_links)
    if len(able) < 2:
        return np.zeros((0, 2), np.int64)
    _, nearest = KDTree(positions_km[able]).query(
        positions_km[able],
        min(_CANDIDATES_PER_NEIGHBOUR * reach.neighbours + 1, len(able)),
        distance_upper_bound=reach.max_separation_km,
    )
    candidates = np.append(able, -1)[nearest]
    _strike_out(able, candidates, bounds, rays.path, reach.min_links, reach.neighbours)
    rows, columns = np.nonzero(candidates >= 0)
    return distinct_pairs(able[rows], candidates[rows, columns])[0]


def distinct_pairs(one: IntArray, other: IntArray) -> tuple[IntArray, IntArray]:
    """The pairs in order, each once with its lower index first, and each row's pair."""
    low, high = np.minimum(one, other), np.maximum(one, other)
    base = int(high.max(initial=0)) + 1
    keys, rows = np.unique(low * base + high, return_inverse=True)
    return np.column_stack(np.divmod(keys, base)), rows


def cluster_numbers(pairs: IntArray, event_count: int) -> IntArray:
    """Each event's cluster. An unpaired event is a cluster of one."""
    graph = sparse.coo_array((np.ones(len(pairs), bool), pairs.T), shape=(event_count,) * 2)
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def shared_rays(rays: Rays, pairs: IntArray, event_count: int) -> tuple[IntArray, IntArray]:
    """The two rays of each path that a pair shares, and where each pair's rows begin."""
    bounds = rays.event_bounds(event_count)
    room = np.diff(bounds)[pairs].min(axis=1).sum()
    ends = np.empty((room, 2), np.int32)
    starts = np.zeros(len(pairs) + 1, np.int64)
    _list_shared(pairs, bounds, rays.path, ends, starts)
    return ends[: starts[-1]], starts


@kernel
def _strike_out(
    events: IntArray,
    candidates: IntArray,
    bounds: IntArray,
    path: IntArray,
    min_links: int,
    wanted: int,
) -> None:
    """Set to −1 the candidates that share too few paths, and those beyond the number wanted."""
    for row in range(len(events)):
        event, found = events[row], 0
        for column in range(candidates.shape[1]):
            other, shared = candidates[row, column], 0
            if found < wanted and other >= 0 and other != event:
                a, b = bounds[event], bounds[other]
                while a < bounds[event + 1] and b < bounds[other + 1] and shared < min_links:
                    shared += path[a] == path[b]
                    a, b = a + (path[a] <= path[b]), b + (path[b] <= path[a])
            if shared == min_links:
                found += 1
            else:
                candidates[row, column] = -1


@kernel
def _list_shared(
    pairs: IntArray, bounds: IntArray, path: IntArray, ends: IntArray, starts: IntArray
) -> None:
    link = 0
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        a, b = bounds[first], bounds[second]
        while a < bounds[first + 1] and b < bounds[second + 1]:
            if path[a] == path[b]:
                ends[link, 0], ends[link, 1] = a, b
                link += 1
            a, b = a + (path[a] <= path[b]), b + (path[b] <= path[a])
        starts[pair + 1] = link
