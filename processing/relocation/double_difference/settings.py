"""Settings for double difference."""

from typing import Self

from pydantic import Field, model_validator

from kawah.processing.settings import Settings


class CorrelationSettings(Settings):
    """How delays between similar events are measured on their waveforms."""

    low_hz: float = Field(default=2.0, gt=0, le=500)
    """The lower corner of the band-pass."""
    high_hz: float | None = Field(default=None, gt=0, le=1000)
    """The upper corner. By default a fifth of the sample rate, and at most 40 Hz."""
    p_window_s: float = Field(default=0.6, gt=0, le=20)
    """The length of waveform that is compared for P. A fifth of it precedes the arrival."""
    s_window_s: float = Field(default=1.0, gt=0, le=20)
    """The same for S."""
    max_lag_s: float = Field(default=0.2, gt=0, le=5)
    """How far the best match may lie from the alignment that the picks give."""
    min_coefficient: float = Field(default=0.7, gt=0, le=1)
    """Weaker matches are not used."""

    @model_validator(mode="after")
    def _band_is_in_order(self) -> Self:
        if self.high_hz is not None and self.high_hz <= self.low_hz:
            raise ValueError("high_hz must be above low_hz")
        return self


class DoubleDifferenceSettings(Settings):
    """How events are paired for double difference. Weights and damping come from the data."""

    neighbours: int = Field(default=10, ge=1, le=100)
    """How many of its nearest well-observed neighbours each event is paired with."""
    min_links: int | None = Field(default=None, ge=4, le=1000)
    """The picks that a pair must share. By default 8, or down to 5 if events have few picks."""
    max_separation_km: float | None = Field(default=None, gt=0, le=500)
    """Between paired events. By default a third of the typical ray's length, at most 20 km."""
    resamples: int = Field(default=40, ge=0, le=1000)
    """Repeated solutions that give the errors. With 0, errors are those of single events."""
    correlation: CorrelationSettings = CorrelationSettings()
    """Used when there are waveforms."""
