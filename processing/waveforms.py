"""Waveform values."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.int32 | np.float32 | np.float64]


class StreamId(NamedTuple):
    """The SEED codes of one channel."""

    network: str
    station: str
    location: str
    channel: str

    def __str__(self) -> str:
        return ".".join(self)


@dataclass(frozen=True, slots=True, eq=False)
class Segment:
    """Evenly spaced samples of one channel, in counts, with no gap: a record or a whole trace."""

    stream: StreamId
    start_s: float
    rate_hz: float
    samples: Samples

    @property
    def end_s(self) -> float:
        """When the sample after the last is due."""
        return self.start_s + len(self.samples) / self.rate_hz

    def between(self, start_s: float, end_s: float) -> Self:
        """The samples nearest to the span from `start_s` up to `end_s`. There may be none."""
        first, last = (
            round(min(max((time_s - self.start_s) * self.rate_hz, 0), len(self.samples)))
            for time_s in (start_s, end_s)
        )
        first_s = self.start_s + first / self.rate_hz
        return type(self)(self.stream, first_s, self.rate_hz, self.samples[first:last])
