"""Has Vp/Vs changed between two epochs?"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import stdtrit

from kawah.processing.catalogue import DifferentialTime, Event, Phase
from kawah.processing.changes.comparison import Comparison, Estimate
from kawah.processing.changes.finding import Finding, find
from kawah.processing.changes.regions import USUAL
from kawah.processing.changes.result import (
    ChangedRegion,
    ChangeMap,
    ChangeResult,
    EpochSpan,
    StationWarning,
)
from kawah.processing.changes.search import Search
from kawah.processing.errors import InsufficientDataError
from kawah.processing.traveltime.times import TravelTimes

_MOST_REGIONS = 3
_MANY_SHIFTS = 3
_CLOCK_SCATTERS = 1.5
_INDEPENDENT_REGIONS = 25
_COMMON_SHIFT_NOTE = (
    "A shift of S at all stations alike would explain the picks nearly as well. "
    "Check that the way of picking S has not changed."
)
_SAME_RATIO_NOTE = (
    "Travel times have changed, but as they would if Vp and Vs had changed together. "
    "The data do not show that their ratio has."
)
_FOUR_IN_FIVE = 0.84
"""The normal deviate for a power of 80 %."""


def detect_change(
    before: Sequence[Event],
    after: Sequence[Event],
    times: TravelTimes,
    differential_times: Iterable[DifferentialTime] = (),
    level: float = 0.01,
) -> ChangeResult:
    """Compare located events. The chance of a false `changed` is at most `level`."""
    try:
        comparison = Comparison.of(before, after, times, differential_times)
    except InsufficientDataError as error:
        spans = _span(before), _span(after)
        return ChangeResult("insufficient_data", level, *spans, notes=(f"{error}.",))
    finding = find(comparison)
    challenges = finding.challenges(level)
    p_value = max(challenges)
    changed = p_value <= level
    region_stands = max(challenges.chance, challenges.one_station) <= level
    shifts = finding.shift_sizes(with_region=region_stands)
    if challenges.chance <= level < challenges.one_station:
        shifts = finding.suspect | shifts
    notes = _notes(comparison, shifts)
    if changed and finding.p_value_beside_common_shift > level:
        notes.append(_COMMON_SHIFT_NOTE)
    if region_stands and not changed:
        notes.append(_SAME_RATIO_NOTE)
    recent = comparison.epochs.recent[np.unique(comparison.rows.event)]
    return ChangeResult(
        "changed" if changed else "unchanged",
        level,
        _span(before, int(np.sum(~recent))),
        _span(after, int(np.sum(recent))),
        tuple(notes),
        p_value,
        _regions(finding, p_value, level) if changed else (),
        _station_warnings(comparison, shifts, level),
        _map(finding, level),
        comparison.blocks.count,
        comparison.pair_count,
    )


def _regions(finding: Finding, p_value: float, level: float) -> tuple[ChangedRegion, ...]:
    """The finding's region, and any others that stand once those before are allowed for."""
    search, found = finding.search, {finding: p_value}
    while len(found) < _MOST_REGIONS:
        finding = Finding(Search(search.comparison, finding.patterns, search.lattices))
        if finding.search.evidence.log_factor < 0:
            break
        if (p_value := max(finding.challenges(level))) > level:
            break
        if not all(finding.candidate.region.apart_from(each.candidate.region) for each in found):
            break
        found[finding] = p_value
    return tuple(_describe(*each) for each in found.items())


def _describe(finding: Finding, p_value: float) -> ChangedRegion:
    comparison, (region, size_spread) = finding.search.comparison, finding.candidate
    change = comparison.vp_vs_change(finding.regression)
    place = comparison.times.network.projection.to_geographic(region.centre_km)
    vp, vs = (comparison.times.model.velocity_km_s(place[2], phase) for phase in Phase)
    through_vp, through_vs = 100 * finding.regression.sizes[-2:] * vs / vp
    latitude, longitude, depth_km = place.tolist()
    return ChangedRegion(
        round(latitude, 5),
        round(longitude, 5),
        round(depth_km, 2),
        round(region.radius_km, 2),
        round(change.size, 4),
        round(float(np.hypot(change.error, size_spread)), 4),
        round(float(through_vp), 2),
        round(float(-through_vs), 2),
        p_value,
    )


def _map(finding: Finding, level: float) -> ChangeMap:
    search = finding.search
    comparison, lattice = search.comparison, search.lattices[USUAL]
    first = sum(smaller.size for smaller in search.lattices[:USUAL])
    usual = slice(first, first + lattice.size)
    change, error = (values[usual].reshape(lattice.shape).T for values in search.changes())
    needed = _FOUR_IN_FIVE - stdtrit(comparison.blocks.count - 3, level / 2 / _INDEPENDENT_REGIONS)
    east_km, north_km, depths_km = lattice.axes_km
    geographic = comparison.times.network.projection.to_geographic
    latitudes = geographic([(east_km.mean(), north, 0) for north in north_km])[:, 0]
    longitudes = geographic([(east, north_km.mean(), 0) for east in east_km])[:, 1]
    longitudes = np.unwrap(longitudes, period=360)
    return ChangeMap(
        depths_km, latitudes, longitudes, lattice.radius_km, change, error, needed * error
    )


def _station_warnings(
    comparison: Comparison, shifts: dict[int, Estimate], level: float
) -> tuple[StationWarning, ...]:
    """A false warning about S is as rare as a false alarm, so the budget bounds those too."""
    network, fit = comparison.times.network, comparison.fit
    warnings = []
    for place, station in enumerate(comparison.epochs.stations):
        name = network.stations[station].name
        p_s, s_s = fit.shifts_s.reshape(-1, len(Phase))[place].tolist()
        least_s = _CLOCK_SCATTERS * fit.scatter_s[:, Phase.P].max()
        if abs(p_s) > least_s and abs(s_s - p_s) < abs(p_s) / 3:
            warnings.append(StationWarning(name, "clock", round(p_s, 3)))
        if place in shifts and shifts[place].p_value <= level / len(comparison.epochs.stations):
            warnings.append(StationWarning(name, "s_minus_p", round(shifts[place].size, 3)))
    return tuple(warnings)


def _notes(comparison: Comparison, shifts: dict[int, Estimate]) -> list[str]:
    epochs, notes = comparison.epochs, list(comparison.epochs.notes)
    for station in epochs.stations[list(comparison.stepped_clocks)]:
        name = comparison.times.network.stations[station].name
        notes.append(f"The clock of {name} stepped within an epoch. That is allowed for.")
    if comparison.scatter_changed:
        notes.append(
            f"The scatter of the picks is {comparison.scatter_ratio:.1f} times what it was. "
            "Has the picker, a setting or the noise changed?"
        )
    if everywhere := shifts.get(len(epochs.stations)):
        notes.append(
            f"S has shifted against P by {everywhere.size * 1000:+.0f} ms at all stations alike, "
            "as a change of picker or settings would make it. That is not counted as a change."
        )
    if len(shifts) >= _MANY_SHIFTS:
        notes.append(
            "S has shifted at several stations at once. That may be a change in the rock "
            "which is too patchy or too shallow to tell from faults at the stations."
        )
    if comparison.blocks.count < len(epochs.events) / 2:
        notes.append(
            "Events close in time share errors, so they count as "
            f"{comparison.blocks.count} independent blocks."
        )
    return notes


def _span(events: Sequence[Event], compared: int = 0) -> EpochSpan:
    times_s = [event.time_s for event in events]
    return EpochSpan(min(times_s, default=None), max(times_s, default=None), len(events), compared)
