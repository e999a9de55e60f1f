"""RSAM and SSAM: a channel's mean absolute amplitude in each minute, wide-band and by band."""

from dataclasses import dataclass
from itertools import pairwise

from kawah.processing.waveforms import StreamId

RSAM_BAND_HZ = (0.5, 16.0)
SSAM_BANDS_HZ = tuple(pairwise((0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0)))


@dataclass(frozen=True, slots=True)
class MinuteAmplitudes:
    """One clock minute of one vertical channel."""

    stream: StreamId
    time_s: float
    """The start of the minute."""
    rsam_counts: float
    ssam_counts: tuple[float, ...]
    """One value for each of `SSAM_BANDS_HZ`."""
    coverage: float
    """The share of the minute that was measured, from 0 to 1."""
