"""Instrument responses, as tables that need no library to evaluate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kawah.processing.arrays import FloatArray
from kawah.processing.waveforms import StreamId

ComplexArray = NDArray[np.complex128]


@dataclass(frozen=True, slots=True, eq=False)
class Response:
    """One channel's response to ground velocity, during one epoch."""

    start_s: float
    end_s: float
    frequencies_hz: FloatArray
    counts_per_m_s: ComplexArray

    def at(self, frequencies_hz: FloatArray) -> ComplexArray:
        """Interpolated in size and phase."""
        size = np.interp(frequencies_hz, self.frequencies_hz, np.abs(self.counts_per_m_s))
        phases = np.unwrap(np.angle(self.counts_per_m_s))
        phase = np.interp(frequencies_hz, self.frequencies_hz, phases)
        return np.asarray(size * np.exp(1j * phase))


@dataclass(frozen=True, slots=True)
class Responses:
    """The responses of a network's channels."""

    epochs: Mapping[StreamId, Sequence[Response]]

    def of(self, stream: StreamId, time_s: float) -> Response | None:
        """The channel's response at this time, if it is known."""
        epochs = self.epochs.get(stream, ())
        return next((each for each in epochs if each.start_s <= time_s < each.end_s), None)
