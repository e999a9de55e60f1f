"""Settings for location."""

from typing import Literal

from pydantic import Field

from kawah.processing.settings import Settings

LocationMethod = Literal["vfsa", "geiger"]


class AnnealingSettings(Settings):
    """The VFSA schedule: at step k the temperature is T₀ exp(−c kˢ)."""

    initial_temperature: float = Field(default=1.0, gt=0, le=100)
    """T₀. It sets the size of moves, and in seconds the rise in misfit that is likely to pass."""
    cooling_rate: float = Field(default=1.5, gt=0, le=10)
    """c."""
    cooling_exponent: float = Field(default=0.5, gt=0, le=1)
    """s."""
    steps: int = Field(default=40, ge=1, le=10_000)
    """How many temperatures."""
    trials: int = Field(default=12, ge=1, le=10_000)
    """Moves tried at each temperature."""
    chains: int = Field(default=3, ge=1, le=100)
    """Independent searches. Events with few picks, whose misfit has more minima, get more."""


class LocationSettings(Settings):
    """How single events are located, and how every inversion weighs its picks."""

    method: LocationMethod = "vfsa"
    """`vfsa` searches everywhere, then polishes; `geiger` descends from a few fixed starts."""
    p_uncertainty_s: float = Field(default=0.04, gt=0, le=10)
    """Of a P pick that states none."""
    s_uncertainty_s: float = Field(default=0.08, gt=0, le=10)
    """Of an S pick that states none."""
    model_error_s: float = Field(default=0.03, ge=0, le=10)
    """Added in quadrature to every uncertainty, so that no sharp pick outweighs all others."""
    blunder_threshold: float = Field(default=2.5, ge=1, le=1000)
    """Picks lose weight beyond this many times the typical residual. 1000 gives least squares."""
    max_distance_km: float | None = Field(default=None, gt=0, le=3000)
    """From the centre of the network. By default, it follows the aperture and each event's S−P."""
    max_depth_km: float | None = Field(default=None, ge=0, le=750)
    """Below sea level. By default, it follows the aperture and each event's S−P."""
    annealing: AnnealingSettings = AnnealingSettings()
    """The VFSA schedule."""
