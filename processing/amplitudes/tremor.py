"""Tremor episodes: energy sustained for minutes at several stations."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class TremorEpisode:
    """An episode as known so far. It is given again under the same id as it goes on and ends."""

    id: str
    label: str
    """`tremor-harmonic` or `tremor-spasmodic`."""
    start_s: float
    end_s: float | None
    """None while it lasts."""
    stations: tuple[str, ...]
    amplitude_counts: float
    dominant_frequency_hz: float
    confidence: float
    reason: str
