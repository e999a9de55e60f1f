"""Double-difference relocation (Waldhauser and Ellsworth, 2000), from events to events."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.arrivals import Arrivals, hypocentres_km
from kawah.processing.catalogue import DifferentialTime, Event
from kawah.processing.errors import InsufficientDataError, KawahError
from kawah.processing.location.misfit import SOURCE_TERMS, pick_precisions
from kawah.processing.location.origins import placed_at
from kawah.processing.location.quality import fit_summary
from kawah.processing.location.settings import LocationSettings
from kawah.processing.relocation.double_difference.inversion import invert
from kawah.processing.relocation.double_difference.links import (
    Links,
    anchored,
    measured_links,
    picked_links,
)
from kawah.processing.relocation.double_difference.pairs import (
    Rays,
    Reach,
    cluster_numbers,
    distinct_pairs,
)
from kawah.processing.relocation.double_difference.resampling import resampled_covariances
from kawah.processing.relocation.double_difference.settings import DoubleDifferenceSettings
from kawah.processing.relocation.double_difference.verdict import Misfit, refusals
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.traveltime.times import TravelTimes

_log = logging.getLogger(__name__)

_ELLIPSE_SIGMAS = 1.515
"""An ellipse this many standard deviations wide holds 68 % of a two-dimensional Gaussian."""


class RefusedError(KawahError):
    """The relocated catalogue would fit worse than the one it started from."""


@dataclass(frozen=True)
class Relocation:
    """Every event that was given, in order. Those that did not move are where they were."""

    events: list[Event]
    clusters: Mapping[str, int]
    """By id, the cluster of each event that moved. The largest is 1."""
    figures: Mapping[str, object]
    differences_s: Mapping[str, FloatArray]
    """For each kind of link, a sample of its residuals: a row before, and a row after."""
    given: Sequence[Event]
    times: TravelTimes

    @cached_property
    def start(self) -> list[Event]:
        """The events at their former origins, with their residuals in the same model."""
        positions_km = hypocentres_km(self.given, self.times.network.projection)
        times_s = np.array([event.time_s for event in self.given])
        return placed_at(self.given, positions_km, times_s, self.times, "input")

    def summary(self) -> dict[str, object]:
        """What was linked, and how the fit changed."""
        return {
            "method": "dd",
            "model": self.times.name,
            "relocated": len(self.clusters),
            "not_relocated": len(self.events) - len(self.clusters),
            "clusters": max(self.clusters.values()),
            **self.figures,
            **fit_summary(self.events),
        }


@dataclass(frozen=True, eq=False)
class _Outcome:
    sources: FloatArray
    covariances_km2: FloatArray | None
    cluster: IntArray
    moved: BoolArray
    figures: dict[str, object]
    differences_s: dict[str, FloatArray]


def relocate(
    events: Sequence[Event],
    times: TravelTimes,
    settings: DoubleDifferenceSettings | None = None,
    delay_sets: Sequence[Sequence[DifferentialTime]] = (),
    tasks: Tasks = IN_PROCESS,
    location: LocationSettings | None = None,
    *,
    own_delays: Sequence[DifferentialTime] = (),
) -> Relocation:
    """Move located events against their neighbours, holding each cluster's centroid.

    Each set of delays has its own precision. Together they may count from earlier origin times,
    whereas `own_delays` are known to count from these events'.

    Raises InsufficientDataError if no two events link, and RefusedError if no cluster gains.
    """
    settings, location = settings or DoubleDifferenceSettings(), location or LocationSettings()
    located = [event for event in events if event.origin]
    if len(located) < 2:
        raise InsufficientDataError(
            f"double difference needs two located events or more, and has {len(located)}"
        )
    outcome = _solve(located, times, settings, delay_sets, own_delays, tasks, location)
    origin_times_s = outcome.sources[:, 3] + [event.time_s for event in located]
    placed = placed_at(located, outcome.sources[:, :3], origin_times_s, times, "dd", location)
    if outcome.covariances_km2 is not None:
        placed = _with_errors(placed, outcome.covariances_km2)
    results = (
        new if moved else _left_in_place(old, new)
        for old, new, moved in zip(located, placed, outcome.moved, strict=True)
    )
    sizes = np.bincount(outcome.cluster, outcome.moved)
    ranks = (np.argsort(np.argsort(-sizes, kind="stable")) + 1)[outcome.cluster].tolist()
    clusters = {located[index].id: ranks[index] for index in np.flatnonzero(outcome.moved)}
    merged = [next(results) if event.origin else event for event in events]
    return Relocation(merged, clusters, outcome.figures, outcome.differences_s, events, times)


def _solve(
    events: Sequence[Event],
    times: TravelTimes,
    settings: DoubleDifferenceSettings,
    delay_sets: Sequence[Sequence[DifferentialTime]],
    own_delays: Sequence[DifferentialTime],
    tasks: Tasks,
    location: LocationSettings,
) -> _Outcome:
    """All on arrays, which are freed before the new events are made."""
    starts_km = hypocentres_km(events, times.network.projection)
    arrivals = Arrivals.of(events, times.network)
    arrivals = arrivals.select(arrivals.quality > 0)
    rays, _ = Rays.distinct(arrivals.event, arrivals.station, arrivals.phase)
    reach = Reach.of(rays, starts_km, times.network, settings)
    picked = picked_links(arrivals, pick_precisions(arrivals, location), starts_km, reach)
    *given, own = (measured_links(d, events, times.network) for d in (*delay_sets, own_delays))
    measured = [*anchored(given, arrivals, len(events)), own]
    kinds, cluster = _clustered(picked, measured, len(events))
    if not kinds:
        raise InsufficientDataError(
            f"double difference needs pairs of events within {reach.max_separation_km:.1f} km that"
            f" share {reach.min_links} picks, and these {len(events)} located events have none"
        )
    solution = invert(kinds, starts_km, cluster, times, tasks)
    starts = np.column_stack([starts_km, np.zeros(len(events))])
    before, after = (
        Misfit.of(at, solution.terms, arrivals, times) for at in (starts, solution.sources)
    )
    reasons = refusals(before, after, arrivals, cluster)
    moved = (np.bincount(cluster)[cluster] > 1) & ~np.isin(cluster, list(reasons))
    if not moved.any():
        raise RefusedError(f"the relocation is refused: {next(iter(reasons.values()))}")
    for reason in reasons.values():
        _log.warning("Left in place: %s", reason)
    sources = np.where(moved[:, None], solution.sources, starts)
    figures: dict[str, object] = {
        "iterations": solution.iterations,
        "max_separation_km": reach.max_separation_km,
        "min_links": reach.min_links,
        "median_shift_km": float(np.median(np.linalg.norm((sources - starts)[moved, :3], axis=1))),
        "refused": list(reasons.values()),
        "own_picks": {
            "initial_residual_s": float(np.median(before.picks_s[moved])),
            "residual_s": float(np.median(after.picks_s[moved])),
        },
    }
    differences_s, split = {}, int(len(picked) > 0)
    for name, part in (("catalogue", slice(split)), ("correlation", slice(split, None))):
        if terms := solution.terms[part]:
            differences_s[name] = np.array(
                [np.hstack(at.samples_s[part]) for at in (before, after)]
            )
            count = sum(len(term.links) for term in terms)
            figures[name] = {
                "pairs": len(distinct_pairs(*np.vstack([t.links.pairs for t in terms]).T)[0]),
                "links": count,
                "share_kept": sum(int(np.count_nonzero(term.weights)) for term in terms) / count,
                "initial_rms_s": before.rms_s(part),
                "rms_s": after.rms_s(part),
            }
    resamples = settings.resamples
    covariances_km2 = resampled_covariances(solution, resamples, tasks) if resamples else None
    return _Outcome(sources, covariances_km2, cluster, moved, figures, differences_s)


def _clustered(
    picked: Links, measured: Sequence[Links], count: int
) -> tuple[list[Links], IntArray]:
    """The kinds that have links, and the clusters. A few delays alone cannot tie two together."""
    pairs, rows = distinct_pairs(*np.vstack([links.pairs for links in measured]).T)
    delays = np.bincount(rows, np.hstack([np.diff(links.bounds) for links in measured]))
    cluster = cluster_numbers(np.vstack([picked.pairs, pairs[delays > SOURCE_TERMS]]), count)
    within = (links.among(np.equal(*cluster[links.pairs.T])) for links in measured)
    return [links for links in (picked, *within) if len(links)], cluster


def _with_errors(events: Sequence[Event], covariances_km2: FloatArray) -> list[Event]:
    variances_km2, axes = np.linalg.eigh(covariances_km2[:, :2, :2])
    minor_km, major_km = _ELLIPSE_SIGMAS * np.sqrt(np.abs(variances_km2)).T
    columns = {
        "horizontal_error_km": major_km,
        "minor_error_km": minor_km,
        "error_azimuth_deg": np.degrees(np.arctan2(axes[:, 0, 1], axes[:, 1, 1])) % 180,
        "depth_error_km": np.sqrt(covariances_km2[:, 2, 2]),
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [
        replace(event, origin=replace(event.origin, **dict(zip(columns, row, strict=True))))
        for event, row in zip(events, rows, strict=True)
        if event.origin
    ]


def _left_in_place(given: Event, measured: Event) -> Event:
    """The event as it came. If it came with no residuals, it gets those at its own origin."""
    old, new = given.origin, measured.origin
    if not (old and new) or all(pick.residual_s is not None for pick in given.picks):
        return given
    origin = replace(old, rms_s=new.rms_s, gap_deg=new.gap_deg, phase_count=new.phase_count)
    return replace(measured, origin=replace(origin, nearest_station_km=new.nearest_station_km))
