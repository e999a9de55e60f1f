"""Picks, origins and events: the values that every stage takes and gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple


class Phase(IntEnum):
    """The first P or the first S. The number indexes arrays; the name is what files show."""

    P = 0
    S = 1


class Pick(NamedTuple):
    """One arrival at one station. A tuple, because catalogues hold millions."""

    station: str
    phase: Phase
    time_s: float
    network: str = ""
    uncertainty_s: float | None = None
    """One standard deviation, where the picker gave one."""
    quality: float = 1.0
    """The weight that its source gave it, from 1 (best) to 0 (not to be used)."""
    residual_s: float | None = None
    """Observed minus computed, at the event's origin."""
    weight: float | None = None
    """What the fit of the event's origin made of it, from 1 to 0 (a blunder)."""
    location: str = ""
    channel: str = ""
    snr: float | None = None
    polarity: int = 0
    """First motion: 1 up, −1 down, 0 unknown."""
    peak_frequency_hz: float | None = None
    picker: str = ""
    """Who or what made it, with a digest of the settings: the change test looks for a switch."""


@dataclass(frozen=True, slots=True)
class Origin:
    """One estimate of where and when an event began. Errors are 68 % intervals."""

    time_s: float
    latitude: float
    longitude: float
    depth_km: float
    """Below sea level, so negative above it."""
    method: str = "input"
    """`input`, `vfsa`, `geiger`, `calibrate`, `jhd`, `mjhd`, `dd` or `tomography`."""
    model: str = ""
    """The name of the velocity model."""
    rms_s: float | None = None
    """Unweighted, over all the picks."""
    gap_deg: float | None = None
    phase_count: int | None = None
    nearest_station_km: float | None = None
    horizontal_error_km: float | None = None
    """The longer half-axis of the error ellipse."""
    minor_error_km: float | None = None
    error_azimuth_deg: float | None = None
    """Of the longer half-axis."""
    depth_error_km: float | None = None
    on_boundary: bool = False
    """The search ended on its limit, so the event may lie beyond it."""


@dataclass(frozen=True, slots=True)
class Magnitude:
    """An event's size."""

    value: float
    type: str = ""
    """`ML`, `Md`, or what the input said."""


@dataclass(frozen=True, slots=True)
class Classification:
    """An event's class, how sure it is from 0 to 1, and why in words."""

    label: str
    confidence: float | None = None
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Measurements:
    """What an observatory reports of each event: medians over the stations."""

    amplitude_counts: float | None = None
    duration_s: float | None = None
    dominant_frequency_hz: float | None = None
    s_minus_p_s: float | None = None
    station_amplitudes_counts: Mapping[str, float] = field(default_factory=dict)
    """Peak to peak on the vertical, by station code."""


@dataclass(frozen=True, slots=True)
class Event:
    """An event with its picks. One that could not be located has no origin."""

    id: str
    picks: tuple[Pick, ...]
    origin: Origin | None = None
    magnitude: Magnitude | None = None
    classification: Classification | None = None
    measurements: Measurements | None = None
    reported_s: float | None = None
    """The time that its source gave, kept only where it has neither origin nor picks."""

    @property
    def time_s(self) -> float:
        """The origin time, or the first arrival where there is no origin."""
        if self.origin:
            return self.origin.time_s
        if not self.picks and self.reported_s is not None:
            return self.reported_s
        return min(pick.time_s for pick in self.picks)


class DifferentialTime(NamedTuple):
    """The first event's travel time to a station minus the second's.

    Each travel time counts from the origin time that its event has in the accompanying catalogue.
    """

    first_id: str
    second_id: str
    station: str
    phase: Phase
    delay_s: float
    quality: float
    """From 1 (best) to 0; for a measured delay, the correlation coefficient."""
    network: str = ""
