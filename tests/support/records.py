"""Simulated single-station records with known onsets, and ways to feed them to a picker."""

import numpy as np
from scipy.signal import butter, sosfilt

from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.waveforms import Segment, StreamId

START_S = 1_700_000_000.0
NOISE_COUNTS = 20.0


class Record:
    """Noise on some channels, the first of them vertical. Times count from `START_S`."""

    def __init__(self, seconds=40, rate_hz=100.0, channels=("HHZ", "HHN", "HHE"), seed=0):
        self.rate_hz, self.channels = rate_hz, channels
        self.random = np.random.default_rng(seed)
        self.times_s = np.arange(round(seconds * rate_hz)) / rate_hz
        self.samples = self.random.normal(5000, NOISE_COUNTS, (len(channels), len(self.times_s)))

    def add_wave(self, onset_s, gains, band_hz=(4, 15), decay_s=0.7):
        """Band-passed noise that starts abruptly and dies away, `gains` times the noise."""
        sections = butter(2, band_hz, "bandpass", fs=self.rate_hz, output="sos")
        since_s = self.times_s - onset_s
        envelope = np.exp(-np.maximum(since_s, 0) / decay_s) * (since_s >= 0)
        for trace, gain in zip(self.samples, gains, strict=False):
            wave = sosfilt(sections, self.random.normal(size=len(trace)))
            trace += gain * NOISE_COUNTS * envelope * wave / wave.std()
        return self

    def add_event(self, p_s, s_s, snr=20, band_hz=(4, 15)):
        self.add_wave(p_s, snr * np.array([1, 0.3, 0.3]), band_hz)
        return self.add_wave(s_s, snr * np.array([1, 2.5, 2.5]), band_hz)

    def segments(self, location=""):
        return [
            Segment(StreamId("XX", "STA", location, code), START_S, self.rate_hz, trace)
            for code, trace in zip(self.channels, self.samples.round().astype("i4"), strict=True)
        ]


def in_records(segments, length):
    """Cut into pieces of `length` samples, in the order in which they would be completed."""
    records = [
        Segment(
            segment.stream,
            round(segment.start_s + first / segment.rate_hz, 6),
            segment.rate_hz,
            segment.samples[first : first + length],
        )
        for segment in segments
        for first in range(0, len(segment.samples), length)
    ]
    return sorted(records, key=lambda record: record.end_s)


def stream_picks(segments, picker=None):
    """All that a picker returns when fed the segments in this order."""
    picker = picker or new_picker(DetectionSettings())
    return [pick for segment in segments for pick in picker.feed(segment)] + picker.finish()


def arrivals(picks):
    """The phases' names, and the times since `START_S`."""
    return "".join(pick.phase.name for pick in picks), [pick.time_s - START_S for pick in picks]
