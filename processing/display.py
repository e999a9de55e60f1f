"""Waveforms reduced to what a screen can show: envelopes, spectra and spectrograms."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.errors import InputError
from kawah.processing.waveforms import Segment

_FILTER_ORDER = 2
_SETTLING_PERIODS = 3
_TOP_SHARE_OF_RATE = 0.49
_SPECTROGRAM_COLUMNS = 600
_SPECTROGRAM_WINDOW_S = 2.56
_SPECTROGRAM_TOP_HZ = 50.0


class Band(NamedTuple):
    """A filter's corners. Either may be left out."""

    low_hz: float | None = None
    high_hz: float | None = None

    @property
    def settling_s(self) -> float:
        """How much of a record's beginning the filter spoils."""
        return _SETTLING_PERIODS / (self.low_hz or self.high_hz or np.inf)


class Envelope(NamedTuple):
    """The least and greatest value in each column, and NaN where there is none."""

    start_s: float
    step_s: float
    low: FloatArray
    high: FloatArray


class Spectra(NamedTuple):
    """Amplitude spectral densities, in counts per root hertz, after an onset and before it."""

    frequencies_hz: FloatArray
    signal: FloatArray
    noise: FloatArray


class Spectrogram(NamedTuple):
    """Power by frequency and column, and NaN in gaps."""

    step_s: float
    frequencies_hz: FloatArray
    power_db: FloatArray


def filtered(segment: Segment, band: Band) -> Segment:
    """Without its mean, and through a causal Butterworth filter."""
    from scipy.signal import butter, sosfilt  # Slow to import, and most views never ask.

    low_hz, high_hz = band
    if low_hz and high_hz and low_hz >= high_hz:
        raise InputError("low_hz must be below high_hz")
    samples = segment.samples - np.mean(segment.samples, dtype=np.float64)
    for corner_hz, kind in ((low_hz, "highpass"), (high_hz, "lowpass")):
        if corner_hz and corner_hz < _TOP_SHARE_OF_RATE * segment.rate_hz:
            sections = butter(_FILTER_ORDER, corner_hz, kind, fs=segment.rate_hz, output="sos")
            samples = sosfilt(sections, samples)
    return replace(segment, samples=samples)


def envelope(segments: Iterable[Segment], start_s: float, end_s: float, columns: int) -> Envelope:
    """Each column is centred on its time, so one column a sample gives the samples themselves."""
    step_s = (end_s - start_s) / columns
    low, high = np.full(columns, np.nan), np.full(columns, np.nan)
    for segment in segments:
        offsets_s = segment.start_s - start_s + np.arange(len(segment.samples)) / segment.rate_hz
        column = np.floor(offsets_s / step_s + 0.5).astype(np.int64)
        inside = slice(*np.searchsorted(column, [0, columns]))
        column, samples = column[inside], segment.samples[inside]
        if len(column):
            firsts = np.flatnonzero(np.diff(column, prepend=-1))
            filled = column[firsts]
            low[filled] = np.fmin(low[filled], np.minimum.reduceat(samples, firsts))
            high[filled] = np.fmax(high[filled], np.maximum.reduceat(samples, firsts))
    return Envelope(start_s, step_s, _shortened(low), _shortened(high))


def spectra(segment: Segment, onset_s: float, length_s: float) -> Spectra | None:
    """None unless the segment has half of that length on each side of the onset."""
    from scipy.signal import welch

    window = round(length_s * segment.rate_hz / 2)
    after = segment.between(onset_s - 0.1, onset_s + length_s).samples
    before = segment.between(onset_s - length_s, onset_s - 0.1).samples
    if min(len(after), len(before)) < max(window, 8):
        return None
    (frequencies_hz, signal), (_, noise) = (
        welch(samples.astype(float), segment.rate_hz, ("tukey", 0.2), window)
        for samples in (after, before)
    )
    return Spectra(frequencies_hz[1:], np.sqrt(signal[1:]), np.sqrt(noise[1:]))


def spectrogram(segments: Sequence[Segment], start_s: float, end_s: float) -> Spectrogram:
    """Each column is the mean power of the windows that it spans."""
    from scipy.signal import welch

    step_s = max((end_s - start_s) / _SPECTROGRAM_COLUMNS, _SPECTROGRAM_WINDOW_S / 8)
    centres_s = np.arange(start_s, end_s, step_s)
    top_hz = min(_SPECTROGRAM_TOP_HZ, max((s.rate_hz / 2 for s in segments), default=0))
    frequencies_hz = np.arange(1, top_hz * _SPECTROGRAM_WINDOW_S) / _SPECTROGRAM_WINDOW_S
    power = np.full((len(frequencies_hz), len(centres_s)), np.nan)
    for segment in segments:
        window = round(_SPECTROGRAM_WINDOW_S * segment.rate_hz)
        width = max(window, round(step_s * segment.rate_hz))
        firsts = np.round((centres_s - segment.start_s) * segment.rate_hz).astype(int) - width // 2
        whole = (firsts >= 0) & (firsts + width <= len(segment.samples))
        if window >= 8 and whole.any():
            frames = segment.samples[firsts[whole, None] + np.arange(width)].astype(float)
            own_hz, densities = welch(frames, segment.rate_hz, nperseg=window)
            power[:, whole] = np.transpose(
                [np.interp(frequencies_hz, own_hz, d) for d in densities]
            )
    return Spectrogram(step_s, frequencies_hz, np.round(10 * np.log10(power + 1e-30), 1))


def _shortened(values: FloatArray) -> FloatArray:
    """Rounded to a hundred-thousandth of the largest, which keeps their JSON short."""
    largest = np.max(np.abs(values), where=np.isfinite(values), initial=1e-30)
    return np.round(values, max(5 - int(np.ceil(np.log10(largest))), 0))
