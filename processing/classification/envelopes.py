"""A record's power against time, in octave bands."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from kawah.processing.arrays import FloatArray
from kawah.processing.detection.butterworth import band_pass, high_pass
from kawah.processing.detection.filters import filter_each
from kawah.processing.detection.sensor import is_seismic
from kawah.processing.waveforms import Segment

STEP_S = 0.1
BANDS_HZ = tuple(pairwise((0.625, 1.25, 2.5, 5.0, 10.0, 20.0, 40.0, 160.0)))
_HIGH_PASS_HZ = 0.6
_MIN_LENGTH_S = 1.0


@dataclass(frozen=True, slots=True, eq=False)
class Envelopes:
    """Causal, so that no energy shows before an onset."""

    record: Segment
    """High-passed, which takes off the offset and the microseism."""
    power: FloatArray
    """Mean square counts, by band and step. Zero in bands above the Nyquist frequency."""

    def step_at(self, time_s: float) -> int:
        """The nearest step, within the record."""
        return min(max(round((time_s - self.record.start_s) / STEP_S), 0), self.power.shape[1] - 1)


def is_measurable(segment: Segment) -> bool:
    """Whether the record is ground motion, long enough, finite and alive."""
    return (
        is_seismic(segment)
        and len(segment.samples) >= _MIN_LENGTH_S * segment.rate_hz
        and 0 < float(segment.samples.max()) - float(segment.samples.min()) < np.inf
    )


def high_passed(segment: Segment) -> Segment:
    """The record without its offset and microseism."""
    samples = segment.samples.astype(np.float64)
    # A mirrored lead-in spares the filter a step to ring on.
    lead = min(round(segment.rate_hz), len(samples) - 1)
    samples -= samples[: max(lead // 10, 1)].mean()
    padded = np.concatenate([-samples[lead:0:-1], samples])
    (filtered,) = filter_each(_sections(_HIGH_PASS_HZ, np.inf, segment.rate_hz)[None], padded)
    return replace(segment, samples=filtered[lead:])


def envelopes_of(segment: Segment) -> Envelopes:
    """The envelopes of a measurable record."""
    record, rate_hz = high_passed(segment), segment.rate_hz
    steps = int(len(record.samples) / rate_hz / STEP_S)
    edges = np.round(np.arange(steps + 1) * STEP_S * rate_hz).astype(np.int64)
    power = np.zeros((len(BANDS_HZ), steps))
    sections = [_sections(*band, rate_hz) for band in BANDS_HZ if band[0] < 0.35 * rate_hz]
    filtered = filter_each(np.array(sections), np.asarray(record.samples[: edges[-1]], np.float64))
    power[: len(sections)] = np.add.reduceat(np.square(filtered, out=filtered), edges[:-1], axis=1)
    return Envelopes(record, power / np.diff(edges))


def smoothed(power: FloatArray, window_s: float) -> FloatArray:
    """A centred running mean along the last axis."""
    means = uniform_filter1d(power, round(window_s / STEP_S), axis=-1, mode="reflect")
    return np.asarray(np.maximum(means, 0))


@lru_cache(maxsize=256)
def _sections(low_hz: float, high_hz: float, rate_hz: float) -> FloatArray:
    if high_hz >= 0.48 * rate_hz:
        return high_pass(4, low_hz, rate_hz)
    return band_pass(low_hz, high_hz, rate_hz)
