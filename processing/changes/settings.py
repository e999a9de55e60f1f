"""Settings for the change test."""

from datetime import date, datetime
from typing import Self

from pydantic import Field, field_validator, model_validator

from kawah.processing.settings import Settings
from kawah.processing.times import to_seconds


class NamedRegion(Settings):
    """A place whose Vp/Vs is followed through time."""

    name: str = Field(min_length=1, max_length=80)
    """Shown in the series."""
    latitude: float = Field(ge=-90, le=90)
    """Of the centre, in degrees."""
    longitude: float = Field(ge=-180, le=360)
    """Of the centre, in degrees."""
    depth_km: float = Field(ge=-9, le=700)
    """Of the centre, below sea level."""
    radius_km: float = Field(default=2.0, gt=0, le=200)
    """One standard deviation of its Gaussian shape."""


class ChangeSettings(Settings):
    """The test for a change in Vp/Vs, and its repeated looks."""

    false_alarms_per_year: float = Field(default=1.0, ge=0.01, le=100)
    """The most false alarms to expect in a year, over all scheduled looks together."""
    recent_events: int = Field(default=300, ge=50, le=2000)
    """How many of the latest events a scheduled look compares with the baseline."""
    baseline_days: float = Field(default=365.0, gt=0, le=36_500)
    """How far a trailing baseline reaches back: further, if it has under `recent_events`."""
    baseline_start: datetime | None = None
    """Events before this time are never used. Move it to accept a lasting change as normal."""
    baseline_end: datetime | None = None
    """With this, the baseline is fixed and ends here. Without it, the baseline trails."""
    regions: tuple[NamedRegion, ...] = Field(default=(), max_length=20)
    """Places to keep a Vp/Vs series for. Without any, the clusters of events are used."""

    @field_validator("baseline_start", "baseline_end", mode="before")
    @classmethod
    def _midnight_of_a_date(cls, value: object) -> object:
        return value.isoformat() if isinstance(value, date) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        start_s, end_s = self.baseline_span_s
        if start_s is not None and end_s is not None and end_s <= start_s:
            raise ValueError("baseline_end must be after baseline_start")
        if len({region.name for region in self.regions}) < len(self.regions):
            raise ValueError("two regions have the same name")
        return self

    @property
    def baseline_span_s(self) -> tuple[float | None, float | None]:
        """`baseline_start` and `baseline_end` as instants."""
        start, end = self.baseline_start, self.baseline_end
        return to_seconds(start) if start else None, to_seconds(end) if end else None
