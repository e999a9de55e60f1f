"""Settings for classification."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from kawah.processing.settings import Settings


class ClassificationSettings(Settings):
    """A rule set: the limits between classes, which differ from site to site."""

    lf_max_frequency_hz: float = Field(5.0, ge=0, le=50)
    """An LF event has most of its energy below this, at its onset too."""
    volcanic_max_s_minus_p_s: float = Field(5.0, gt=0, le=100)
    """A longer S−P makes an event tectonic."""
    local_max_s_minus_p_s: float = Field(15.0, gt=0, le=1000)
    """A longer S−P makes a tectonic event distant (TJ)."""
    edifice_radius_km: float | None = Field(None, gt=0)
    """Events further than this from the network's centre are tectonic.

    Default: 15 km, or three quarters of the network's width if that is more.
    """
    shallow_max_depth_km: float = Field(1.5, ge=0, le=50)
    """Below the highest station. An event surely deeper is VA even with no S."""
    tectonic_min_frequency_hz: float | None = Field(None, gt=0, le=200)
    """For sites where only frequency tells TL from VA: a higher peak makes an event TL."""
    classifier: Path | None = None
    """A file from `kawah train`. It decides in place of the rules wherever there are waveforms."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.local_max_s_minus_p_s < self.volcanic_max_s_minus_p_s:
            raise ValueError("local_max_s_minus_p_s must be at least volcanic_max_s_minus_p_s")
        return self
