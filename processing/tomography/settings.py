"""Settings for tomography."""

from typing import Literal, Self

from pydantic import Field, model_validator

from kawah.processing.settings import Settings


class InterpretationSettings(Settings):
    """What anomalies are called. Limits of Vp/Vs are for a background of 1.73, and follow it."""

    gas_below_vp_vs: float = Field(default=1.68, ge=1.2, le=1.73)
    """Under this, an anomaly is consistent with gas or steam."""
    water_above_vp_vs: float = Field(default=1.78, ge=1.73, le=3)
    """Over this, with water-saturated, fractured rock."""
    melt_above_vp_vs: float = Field(default=1.9, ge=1.73, le=3)
    """Over this, and with low Vp, with melt or hot fluid."""
    velocity_anomaly_percent: float = Field(default=3.0, gt=0, le=50)
    """A velocity that departs from the 1-D model by this much is high, or low."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.melt_above_vp_vs < self.water_above_vp_vs:
            raise ValueError("melt_above_vp_vs must not be under water_above_vp_vs")
        return self


class TomographySettings(Settings):
    """3-D imaging. The grid follows the network, and the damping is chosen by held-out picks."""

    unknowns: Literal["vp-vpvs", "vp-vs"] = "vp-vpvs"
    """Solve for Vp and Vp/Vs, or for Vp and Vs. Only the first gives a Vp/Vs to be trusted."""
    iterations: int = Field(default=4, ge=3, le=20)
    """Rounds of tracing rays, solving and locating."""
    min_picks: int = Field(default=7, ge=5, le=100)
    """An event with fewer takes no part, though it is located in the result."""
    max_picks: int = Field(default=150_000, ge=1_000)
    """A larger catalogue is thinned to this many, where its events are densest."""
    node_spacing_km: float | None = Field(default=None, ge=0.01, le=100)
    """Between the vertical lines of nodes. By default, it follows the volume that rays cross."""
    checker_km: float | None = Field(default=None, ge=0.05, le=500)
    """The side of the checkerboard's cells. By default, it follows the spacing of the stations."""
    resolution_tests: bool = True
    """Run the checkerboard and odd/even tests. Without them, no cell counts as resolved."""
    interpretation: InterpretationSettings = InterpretationSettings()
    """What anomalies are called."""
