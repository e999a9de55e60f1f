"""What the change test finds."""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.changes.regions import Region
from kawah.processing.projection import Projection
from kawah.processing.times import format_time

Verdict = Literal["changed", "unchanged", "insufficient_data"]
_LARGEST_LIKELY_CHANGE = 0.2


@dataclass(frozen=True)
class ChangedRegion:
    """A Gaussian region whose Vp/Vs has changed."""

    latitude: float
    longitude: float
    depth_km: float
    radius_km: float
    """One standard deviation."""
    vp_vs_change: float
    """At the centre: recent minus baseline."""
    vp_vs_change_error: float
    """68 %, with the doubt about the region's place and radius."""
    vp_change_percent: float
    vs_change_percent: float
    p_value: float

    def same_as(self, other: "ChangedRegion") -> bool:
        """Whether the two could be one change, found twice."""
        to_local = Projection(self.latitude, self.longitude).to_local
        here, there = (
            Region(to_local(each.latitude, each.longitude, each.depth_km), each.radius_km)
            for each in (self, other)
        )
        return self.vp_vs_change * other.vp_vs_change > 0 and not here.apart_from(there)

    @property
    def interpretation(self) -> str:
        """What the change would mean for the fluid in the rock."""
        through_vp = abs(self.vp_change_percent) > abs(self.vs_change_percent)
        if self.vp_vs_change < 0:
            how = "Vp fell" if through_vp else "Vs rose"
            reading = "gas or steam replacing water in the pores (less liquid saturation)"
        else:
            how = "Vp rose" if through_vp else "Vs fell"
            reading = "more liquid saturation: " + (
                "water filling the pores" if through_vp else "water or melt in opening cracks"
            )
        return f"consistent with {reading}; mostly, {how}"


@dataclass(frozen=True)
class StationWarning:
    """A shift in one station's times, which is a fault to look into and not a change of Vp/Vs."""

    station: str
    kind: Literal["clock", "s_minus_p"]
    shift_s: float
    """Positive is later in the recent epoch."""

    @property
    def message(self) -> str:
        """In words."""
        shift = f"{abs(self.shift_s) * 1000:.0f} ms {'later' if self.shift_s > 0 else 'earlier'}"
        if self.kind == "clock":
            return f"{self.station}: P and S are both {shift} than before. Check its clock."
        return (
            f"{self.station}: S is {shift} than before, against P. "
            "Check its horizontal channels, its picks and the ground under it."
        )


@dataclass(frozen=True, eq=False)
class ChangeMap:
    """Values by depth, latitude and longitude, each for one region of `radius_km` centred there."""

    depths_km: FloatArray
    latitudes: FloatArray
    longitudes: FloatArray
    radius_km: float
    vp_vs_change: FloatArray
    error: FloatArray
    smallest_detectable_change: FloatArray

    @property
    def resolved(self) -> BoolArray:
        """Where a change of a size that nature makes could have been seen."""
        return self.smallest_detectable_change <= _LARGEST_LIKELY_CHANGE

    def support(self, region: ChangedRegion) -> float:
        """The change in the region's direction over its error, at the nearest node."""
        axes = (
            self.depths_km - region.depth_km,
            self.latitudes - region.latitude,
            self.longitudes - region.longitude,
        )
        node = tuple(np.argmin(np.abs((offsets + 180) % 360 - 180)) for offsets in axes)
        return float(np.sign(region.vp_vs_change) * self.vp_vs_change[node] / self.error[node])


@dataclass(frozen=True)
class EpochSpan:
    """The events of one epoch."""

    start_s: float | None
    end_s: float | None
    events: int
    events_compared: int = 0

    def summary(self) -> dict[str, object]:
        """With times as text."""
        start, end = (None if t is None else format_time(t) for t in (self.start_s, self.end_s))
        return {
            "start": start,
            "end": end,
            "events": self.events,
            "events_compared": self.events_compared,
        }


@dataclass(frozen=True, eq=False)
class ChangeResult:
    """The verdict on two epochs. With insufficient data, the first note says what is missing."""

    verdict: Verdict
    level: float
    before: EpochSpan
    after: EpochSpan
    notes: tuple[str, ...]
    p_value: float | None = None
    regions: tuple[ChangedRegion, ...] = ()
    """Strongest first, and empty unless the verdict is `changed`."""
    station_warnings: tuple[StationWarning, ...] = ()
    map: ChangeMap | None = None
    time_blocks: int = 0
    correlated_pairs: int = 0

    @property
    def smallest_detectable_change(self) -> float | None:
        """What four tests in five would find, where the rays are best."""
        return None if self.map is None else float(self.map.smallest_detectable_change.min())

    @property
    def headline(self) -> str:
        """The verdict in a sentence or two."""
        if self.verdict == "insufficient_data":
            return f"Insufficient data: {self.notes[0]}"
        chance = "< 1e-06" if (self.p_value or 0) < 1e-6 else f"= {self.p_value:.2g}"
        if self.verdict == "unchanged" and self.map:
            return (
                f"No change in Vp/Vs (p {chance}). Where the rays are best, one of "
                f"{self.smallest_detectable_change:.3f} over a radius of "
                f"{self.map.radius_km:.1f} km would have been seen."
            )
        region = self.regions[0]
        return (
            f"Vp/Vs changed by {region.vp_vs_change:+.3f} ± {region.vp_vs_change_error:.3f} near "
            f"{region.latitude:.3f}°, {region.longitude:.3f}°, at a depth of "
            f"{region.depth_km:.1f} km (p {chance}): {region.interpretation}."
        )

    @property
    def report(self) -> list[str]:
        """The headline, the station warnings and the notes, a line each."""
        notes = self.notes[1:] if self.verdict == "insufficient_data" else self.notes
        return [self.headline, *(warning.message for warning in self.station_warnings), *notes]

    def summary(self) -> dict[str, object]:
        """Everything but the map, ready for JSON."""
        return {
            "verdict": self.verdict,
            "p_value": self.p_value,
            "level": self.level,
            "headline": self.headline,
            "smallest_detectable_change": self.smallest_detectable_change,
            "regions": [
                {
                    **asdict(region),
                    "vp_vs_change_interval": [
                        region.vp_vs_change + side * region.vp_vs_change_error for side in (-1, 1)
                    ],
                    "interpretation": region.interpretation,
                }
                for region in self.regions
            ],
            "station_warnings": [
                {**asdict(warning), "message": warning.message} for warning in self.station_warnings
            ],
            "notes": list(self.notes),
            "before": self.before.summary(),
            "after": self.after.summary(),
            "time_blocks": self.time_blocks,
            "correlated_pairs": self.correlated_pairs,
        }
