"""A channel's usual noise, and whether a minute stands above it in the way that tremor does."""

from dataclasses import dataclass

import numpy as np

from kawah.processing.amplitudes.rsam import SSAM_BANDS_HZ, MinuteReading
from kawah.processing.arrays import BoolArray, FloatArray

_MEMORY_MINUTES = 180
_BAND_WIDTHS_HZ = np.diff(SSAM_BANDS_HZ).ravel()
_TRAFFIC_BANDS = np.array([low_hz >= 8 for low_hz, _ in SSAM_BANDS_HZ])
# Steady noise has a crest about twice its floor. Earthquakes in a swarm have far more.
_MAX_CREST_RATIO = 4.5
_MIN_HUMP = 1.7


@dataclass(frozen=True, slots=True)
class Excess:
    """A minute that looks like tremor at one channel."""

    reading: MinuteReading
    ratio: float
    """To the background, in the band where that is greatest."""

    def spectrum_shape(self) -> FloatArray:
        """The spectrum, scaled so that loud and quiet stations count alike."""
        return self.reading.power.astype(np.float64) / self.reading.amplitudes.rsam_counts**2


class Background:
    """The lower quartile, band by band, of a channel's last three hours without tremor."""

    def __init__(self) -> None:
        self._floors_counts = np.empty((len(SSAM_BANDS_HZ), _MEMORY_MINUTES))
        self._count = 0

    def add(self, reading: MinuteReading) -> None:
        """Remember a minute without tremor."""
        self._floors_counts[:, self._count % _MEMORY_MINUTES] = reading.floor_counts
        self._count += 1

    def tremor_like_excess(self, reading: MinuteReading, min_ratio: float) -> Excess | None:
        """The minute's excess, if it is steady and forms a hump inside the spectrum.

        Microseism grows toward the lowest band; wind, rain and traffic toward the highest.
        """
        held = min(self._count, _MEMORY_MINUTES)
        if not held:
            return None
        usual = np.sort(self._floors_counts[:, :held], axis=1)[:, held // 4]
        floor = reading.floor_counts
        ratios = floor / np.maximum(usual, 1e-30)
        if ratios.max() < min_ratio:
            return None
        added_density = np.sqrt(np.maximum(floor**2 - usual**2, 0) / _BAND_WIDTHS_HZ)
        bands = (ratios >= min_ratio) & _stands_out(ratios) & _stands_out(added_density)
        strongest = np.max(added_density[bands & ~_TRAFFIC_BANDS], initial=0.0)
        if strongest <= added_density[_TRAFFIC_BANDS].max():
            return None
        crest_ratio = np.linalg.norm(reading.crest_counts[bands]) / np.linalg.norm(floor[bands])
        if crest_ratio > _MAX_CREST_RATIO:
            return None
        return Excess(reading, float(ratios[bands].max()))


def _stands_out(levels: FloatArray) -> BoolArray:
    """Which bands are well above both some lower band and some higher one."""
    least_below = np.minimum.accumulate(levels)
    least_above = np.minimum.accumulate(levels[::-1])[::-1]
    return np.asarray(levels > _MIN_HUMP * np.maximum(least_below, least_above))
