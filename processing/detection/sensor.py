"""The channels of one instrument, and the excerpts that can be cut from them."""

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, kernel
from kawah.processing.detection.bands import LARGEST_SAMPLE, dead_sample_count
from kawah.processing.detection.buffer import ChannelBuffer
from kawah.processing.detection.excerpt import Excerpt
from kawah.processing.waveforms import Segment, StreamId

LOWEST_RATE_HZ = 15.0
_HIGHEST_RATE_HZ = 20_000.0
"""A faster rate is a damaged header, and a minute at it might not fit in memory."""
_FULL_RATE_HZ = 50.0
_LEAST_NOISE_S = 1.2
# SEED instrument codes of what is not ground motion: pressure, tilt, mass position, weather...
# B, the creep meter, is left out: SEISAN's networks name their broadband channels SBZ or BBZ.
_OTHER_INSTRUMENTS = frozenset("ACDEFIJKMOQRSTUVW")
_ACCELEROMETERS = frozenset("NG")


def is_seismic(segment: Segment) -> bool:
    """Whether a segment is ground motion, at a rate that can be picked."""
    channel = segment.stream.channel.upper()
    other = len(channel) == 3 and channel[1] in _OTHER_INSTRUMENTS
    has_fit_rate = LOWEST_RATE_HZ <= segment.rate_hz <= _HIGHEST_RATE_HZ
    return has_fit_rate and len(segment.samples) > 0 and not other


def merit(excerpt: Excerpt) -> tuple[bool, bool, int, float, str]:
    """Orders the sensors of a station: the greatest is the best to pick on."""
    location, channel = excerpt.streams[0][2:]
    is_seismometer = channel[1:2].upper() not in _ACCELEROMETERS
    full_rate = excerpt.rate_hz >= _FULL_RATE_HZ
    return (
        is_seismometer,
        full_rate,
        len(excerpt.streams),
        round(excerpt.rate_hz),
        channel[:2] + location,
    )


class Sensor:
    """The components that share a network, location, band and instrument code."""

    def __init__(self) -> None:
        self.channels: list[ChannelBuffer] = []
        """In the order in which they were first heard."""
        self.vertical: BoolArray = np.zeros(0, bool)
        """Which channel is vertical. With codes 1, 2 and 3 there is no telling."""

    def add_channel(self, stream: StreamId) -> ChannelBuffer:
        """A buffer for a component that has not been heard before."""
        self.channels.append(ChannelBuffer(stream))
        self.vertical = np.append(self.vertical, stream.channel.upper().endswith("Z"))
        return self.channels[-1]

    def excerpt(self, start_s: float, onset_s: float, end_s: float) -> Excerpt | None:
        """As much of a span as is unbroken around `onset_s`, on the components alive there."""
        parts = [
            (segment, vertical)
            for channel, vertical in zip(self.channels, self.vertical, strict=True)
            if (segment := _live_part(channel, start_s, onset_s, end_s))
        ]
        if not parts:
            return None
        parts.sort(key=lambda part: (not part[1], part[0].stream))
        segments = [segment for segment, _ in parts]
        lead = segments[0].between(
            max(segment.start_s for segment in segments), min(segment.end_s for segment in segments)
        )
        return Excerpt(
            tuple(segment.stream for segment in segments),
            lead.start_s,
            lead.rate_hz,
            np.array([_resampled(segment, lead) for segment in segments]),
            np.array([vertical for _, vertical in parts]),
        )


def _live_part(
    channel: ChannelBuffer, start_s: float, onset_s: float, end_s: float
) -> Segment | None:
    for segment in channel.window(start_s, end_s):
        if segment.start_s <= onset_s < segment.end_s:
            samples = segment.samples.astype(np.float64)
            onset = int((onset_s - segment.start_s) * segment.rate_hz)
            first, last = _live_range(samples, onset, dead_sample_count(segment.rate_hz))
            if onset - first < _LEAST_NOISE_S * segment.rate_hz or last <= onset:
                return None
            first_s = segment.start_s + first / segment.rate_hz
            return Segment(segment.stream, first_s, segment.rate_hz, samples[first:last])
    return None


def _resampled(segment: Segment, lead: Segment) -> FloatArray:
    """The segment at the times of `lead`: to the nearest sample, if the rates are the same."""
    count = len(lead.samples)
    first = (lead.start_s - segment.start_s) * segment.rate_hz
    if segment.rate_hz == lead.rate_hz and 0 <= round(first) <= len(segment.samples) - count:
        return np.asarray(segment.samples[round(first) :][:count], np.float64)
    positions = first + np.arange(count) * (segment.rate_hz / lead.rate_hz)
    return np.interp(positions, np.arange(len(segment.samples)), segment.samples)


@kernel
def _live_range(samples: FloatArray, onset: int, dead_count: int) -> tuple[int, int]:
    """From the last dead or missing sample before `onset` to the first missing one after it."""
    first, repeats = 0, 0
    for index in range(len(samples)):
        repeats = repeats + 1 if index and samples[index] == samples[index - 1] else 0
        missing = not abs(samples[index]) < LARGEST_SAMPLE
        if index > onset and missing:
            return first, index
        if index <= onset and (missing or repeats >= dead_count):
            first = index + 1
    return first, len(samples)
