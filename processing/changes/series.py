"""Vp/Vs through time in named regions, or in the clusters of events.

Each point is measured against one reference epoch as the change test would measure it, so sources
that move do not move the series.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import DifferentialTime, Event
from kawah.processing.changes.comparison import Comparison, Estimate
from kawah.processing.changes.epochs import LEAST_EVENTS, thinned, usable_events
from kawah.processing.changes.finding import find
from kawah.processing.changes.pairs import DelaysBetween, no_delays
from kawah.processing.changes.regions import Lattice, Region
from kawah.processing.changes.settings import ChangeSettings, NamedRegion
from kawah.processing.errors import InsufficientDataError
from kawah.processing.network import Network
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.times import format_time
from kawah.processing.traveltime.times import TravelTimes

_MOST_POINTS = 16
_MOST_CLUSTERS = 4
_LEAST_CLUSTER_SHARE = 0.15
_CLUSTER_RADIUS_APERTURES = 0.1
_USELESS_ERROR = 0.25


class Point(NamedTuple):
    """Vp/Vs over one run of events."""

    start_s: float
    end_s: float
    events: int
    vp_vs: float
    """The model's value in the region, plus the change."""
    change: float
    """Since the reference epoch."""
    error: float
    """Of the change, at 68 %."""


@dataclass(frozen=True)
class Series:
    """One region's points, oldest first. A run that does not sample the region has none."""

    region: NamedRegion
    reference_s: tuple[float, float]
    points: tuple[Point, ...]

    def summary(self) -> dict[str, object]:
        """Ready for JSON."""
        return {
            **self.region.model_dump(),
            "reference": [format_time(time_s) for time_s in self.reference_s],
            "points": [
                {
                    "start": format_time(point.start_s),
                    "end": format_time(point.end_s),
                    "events": point.events,
                    "vp_vs": round(point.vp_vs, 4),
                    "change": round(point.change, 4),
                    "error": round(point.error, 4),
                }
                for point in self.points
            ],
        }


def vp_vs_series(
    events: Sequence[Event],
    times: TravelTimes,
    settings: ChangeSettings,
    delays_between: DelaysBetween = no_delays,
    tasks: Tasks = IN_PROCESS,
) -> list[Series]:
    """A series for each region; none if there are too few events."""
    reference, runs = _divide(usable_events(events, times.network), settings)
    if len(reference) < LEAST_EVENTS or not runs:
        return []
    # Clusters are the reference epoch's, so that a name keeps its place as the catalogue grows.
    named = settings.regions or clusters(reference, times.network)
    to_local = times.network.projection.to_local
    regions = [Region(to_local(r.latitude, r.longitude, r.depth_km), r.radius_km) for r in named]
    work = [(run, delays_between(reference, run)) for run in runs]
    measured = tasks.map("Vp/Vs series", partial(_measure, reference, regions, times), work)
    series = []
    for index, region in enumerate(regions):
        usual = float(Lattice.around(region).vp_vs(times.model)[0])
        points = tuple(
            Point(run[0].time_s, run[-1].time_s, len(run), usual + change.size, *change[:2])
            for run, changes in zip(runs, measured, strict=True)
            if (change := changes[index]) is not None
        )
        series.append(Series(named[index], (reference[0].time_s, reference[-1].time_s), points))
    return series


def clusters(events: Sequence[Event], network: Network) -> tuple[NamedRegion, ...]:
    """The densest places among located events, densest first."""
    positions_km = hypocentres_km(events, network.projection)
    radius_km = _CLUSTER_RADIUS_APERTURES * network.aperture_km
    found: list[NamedRegion] = []
    while len(found) < _MOST_CLUSTERS and len(positions_km):
        counts = KDTree(positions_km).query_ball_point(positions_km, radius_km, return_length=True)
        if found and counts.max() < _LEAST_CLUSTER_SHARE * len(events):
            break
        distances_km = np.linalg.norm(positions_km - positions_km[np.argmax(counts)], axis=1)
        centre_km = positions_km[distances_km <= radius_km].mean(axis=0)
        latitude, longitude, depth_km = network.projection.to_geographic(centre_km).tolist()
        found.append(
            NamedRegion(
                name=f"cluster {len(found) + 1}",
                latitude=round(latitude, 4),
                longitude=round(longitude, 4),
                depth_km=round(depth_km, 2),
                radius_km=max(round(radius_km, 2), 0.01),
            )
        )
        positions_km = positions_km[distances_km > 2 * radius_km]
    return tuple(found)


def _divide(events: list[Event], settings: ChangeSettings) -> tuple[list[Event], list[list[Event]]]:
    """The reference epoch, which is the fixed baseline or else the oldest events, and the runs."""
    start_s, end_s = settings.baseline_span_s
    events = [event for event in events if start_s is None or event.time_s >= start_s]
    count = min(settings.recent_events, len(events) // 3)
    if end_s is not None:
        count = sum(event.time_s <= end_s for event in events)
    later = len(events) - count
    run_count = min(later // max(settings.recent_events // 3, LEAST_EVENTS), _MOST_POINTS)
    edges = np.linspace(count, len(events), run_count + 1).astype(int)
    runs = [thinned(events[a:b], settings.recent_events) for a, b in pairwise(edges)]
    return thinned(events[:count], 2 * settings.recent_events), runs


def _measure(
    reference: list[Event],
    regions: Sequence[Region],
    times: TravelTimes,
    work: tuple[list[Event], Sequence[DifferentialTime]],
) -> list[Estimate | None]:
    run, differential_times = work
    try:
        comparison = Comparison.of(reference, run, times, differential_times)
    except InsufficientDataError:
        return [None] * len(regions)
    allowed = find(comparison).search.allowed
    changes = (
        comparison.vp_vs_change(comparison.regress(allowed, comparison.region_patterns(region)))
        for region in regions
    )
    return [change if change.error < _USELESS_ERROR else None for change in changes]
