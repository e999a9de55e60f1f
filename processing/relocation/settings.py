"""Settings for the minimum 1-D model."""

from pydantic import Field

from kawah.processing.settings import Settings


class CalibrationSettings(Settings):
    """Settings for the minimum 1-D model."""

    reference_station: str | None = None
    """The code of a station whose P correction is zero. By default, their mean is."""
    low_velocity_layers: bool = False
    """Let velocity fall with depth even where it does not in the starting model."""
    max_velocity_factor: float = Field(default=2.0, gt=1, le=4)
    """No velocity may rise or fall from its start by more than this factor."""
    max_picks: int = Field(default=30_000, ge=500)
    """The model is fitted to the best-observed events, up to this many picks. All are relocated."""
