"""Settings for magnitudes and tremor."""

from pydantic import Field

from kawah.processing.settings import Settings


class MagnitudeSettings(Settings):
    """ML = log A + a log R + b R + c, and Md = a log τ + b Δ + c.

    A is the Wood-Anderson amplitude in nm at unit gain, R and Δ are the hypocentral and epicentral
    distances in km, and τ is the duration in s. The defaults are IASPEI's ML and California's Md.
    """

    ml_spreading: float = Field(1.11, ge=0, le=5)
    """ML's a, per tenfold distance."""
    ml_attenuation_per_km: float = Field(0.00189, ge=-0.1, le=0.1)
    """ML's b."""
    ml_constant: float = Field(-2.09, ge=-10, le=10)
    """ML's c."""
    md_duration: float = Field(2.0, gt=0, le=10)
    """Md's a, per tenfold duration."""
    md_distance_per_km: float = Field(0.0035, ge=-0.1, le=0.1)
    """Md's b."""
    md_constant: float = Field(-0.87, ge=-10, le=10)
    """Md's c."""


class TremorSettings(Settings):
    """When sustained shaking counts as tremor."""

    amplitude_ratio: float = Field(2.0, gt=1, le=100)
    """How many times its background a station's amplitude must be, in some band."""
    min_duration_minutes: int = Field(3, ge=2, le=120)
    """How long that must last."""
    min_stations: int = Field(3, ge=1)
    """At how many stations. Where fewer are working, all of them, and never just one."""
