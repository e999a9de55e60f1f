"""Tremor episodes: energy sustained for minutes at several stations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from kawah.processing.amplitudes.background import Background, Excess
from kawah.processing.amplitudes.harmonics import fundamental_hz
from kawah.processing.amplitudes.rsam import SPECTRUM_STEP_HZ, MinuteReading
from kawah.processing.amplitudes.settings import TremorSettings
from kawah.processing.arrays import FloatArray
from kawah.processing.times import MINUTE_S, to_datetime
from kawah.processing.waveforms import StreamId

_MIN_COVERAGE = 0.9
_LONGEST_LULL_S = 2 * MINUTE_S
# An episode goes on at a lower level than it needs to begin, so that it does not flicker.
_HOLDING_EXPONENT = 0.7
# Shaking that loses this much every minute is the coda of a large earthquake.
_CODA_DECAY = 0.85
_LOWEST_DOMINANT_HZ = 0.8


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
    """The greatest of its minutes' RSAM, each a median over the stations."""
    dominant_frequency_hz: float
    confidence: float
    reason: str


@dataclass(slots=True)
class _Spell:
    """Minutes of shaking that are, or may become, an episode."""

    start_s: float
    end_s: float
    is_declared: bool = False
    amplitudes_counts: list[float] = field(default_factory=list)
    ratios: list[float] = field(default_factory=list)
    fundamentals_hz: list[float] = field(default_factory=list)
    minutes_by_station: Counter[str] = field(default_factory=Counter)
    power: FloatArray | float = 0.0

    def add(self, shaken: Sequence[Excess]) -> None:
        amplitudes = [excess.reading.amplitudes for excess in shaken]
        self.end_s = amplitudes[0].time_s + MINUTE_S
        self.amplitudes_counts.append(float(np.median([each.rsam_counts for each in amplitudes])))
        self.ratios.append(float(np.median([excess.ratio for excess in shaken])))
        self.minutes_by_station.update({each.stream.station for each in amplitudes})
        # The median keeps the peaks that stations share, and drops one station's machinery.
        power = np.median([excess.spectrum_shape() for excess in shaken], axis=0)
        self.power = self.power + power
        if spacing_hz := fundamental_hz(power, SPECTRUM_STEP_HZ):
            self.fundamentals_hz.append(spacing_hz)

    def is_dying_away(self) -> bool:
        return all(later < _CODA_DECAY * ratio for ratio, later in pairwise(self.ratios[-3:]))

    def episode(self, has_ended: bool) -> TremorEpisode:
        minutes, ratio = len(self.ratios), float(np.median(self.ratios))
        stations = sorted(
            code for code, count in self.minutes_by_station.items() if count >= minutes / 4
        )
        harmonic_share = len(self.fundamentals_hz) / minutes
        if harmonic_share >= 0.5:
            label = "tremor-harmonic"
            peaks = f"peaks every {np.median(self.fundamentals_hz):.1f} Hz"
        else:
            label, peaks = "tremor-spasmodic", "no stable, evenly spaced peaks"
        lowest = round(_LOWEST_DOMINANT_HZ / SPECTRUM_STEP_HZ)
        strongest = lowest + int(np.argmax(np.asarray(self.power)[lowest:]))
        return TremorEpisode(
            id=f"tremor-{to_datetime(self.start_s):%Y%m%dT%H%M}",
            label=label,
            start_s=self.start_s,
            end_s=self.end_s if has_ended else None,
            stations=tuple(stations),
            amplitude_counts=max(self.amplitudes_counts),
            dominant_frequency_hz=round((strongest + 0.5) * SPECTRUM_STEP_HZ, 2),
            confidence=round(max(harmonic_share, 1 - harmonic_share) * (1 - 0.5 / ratio), 2),
            reason=f"{minutes} minutes of steady shaking at {len(stations)} stations, "
            f"{ratio:.1f} times the background, with {peaks}",
        )


class TremorDetector:
    """Takes the network's minutes in order, and follows one episode at a time."""

    def __init__(self, settings: TremorSettings) -> None:
        self._settings = settings
        self._backgrounds: dict[StreamId, Background] = {}
        self._spell: _Spell | None = None

    @property
    def open_since_s(self) -> float | None:
        """When the shaking that is being followed began."""
        return self._spell.start_s if self._spell else None

    def step(self, time_s: float, readings: Sequence[MinuteReading]) -> list[TremorEpisode]:
        """Judge the minute that starts at `time_s`, from every channel's reading of it."""
        episodes = self.expire(time_s)
        working = [
            reading
            for reading in readings
            if reading.amplitudes.coverage >= _MIN_COVERAGE and reading.amplitudes.rsam_counts > 0
        ]
        shaken = self._shaken(working)
        wanted = self._settings.min_stations
        needed = min(wanted, max(_count_stations(working), 2))
        if _count_stations([excess.reading for excess in shaken]) >= needed:
            return episodes + self._extend(time_s, shaken)
        for reading in working:
            self._backgrounds[reading.amplitudes.stream].add(reading)
        return episodes + self.expire(time_s + MINUTE_S)

    def expire(self, time_s: float) -> list[TremorEpisode]:
        """End the episode if it has been quiet for too long by this time."""
        spell = self._spell
        if spell is None or time_s - spell.end_s <= (_LONGEST_LULL_S if spell.is_declared else 0):
            return []
        self._spell = None
        return [spell.episode(has_ended=True)] if spell.is_declared else []

    def _shaken(self, readings: Sequence[MinuteReading]) -> list[Excess]:
        ratio = self._settings.amplitude_ratio
        if self._spell and self._spell.is_declared:
            ratio **= _HOLDING_EXPONENT
        shaken = []
        for reading in readings:
            stream = reading.amplitudes.stream
            if stream not in self._backgrounds:
                self._backgrounds[stream] = Background()
            if excess := self._backgrounds[stream].tremor_like_excess(reading, ratio):
                shaken.append(excess)
        return shaken

    def _extend(self, time_s: float, shaken: Sequence[Excess]) -> list[TremorEpisode]:
        spell = self._spell = self._spell or _Spell(time_s, time_s)
        spell.add(shaken)
        if len(spell.ratios) >= self._settings.min_duration_minutes and not spell.is_dying_away():
            spell.is_declared = True
        return [spell.episode(has_ended=False)] if spell.is_declared else []


def _count_stations(readings: Sequence[MinuteReading]) -> int:
    return len({reading.amplitudes.stream[:2] for reading in readings})
