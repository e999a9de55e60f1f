"""RSAM and SSAM: a channel's mean absolute amplitude in each minute, wide-band and by band."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from kawah.processing.amplitudes.minutes import Minute
from kawah.processing.arrays import Float32Array, FloatArray, kernel
from kawah.processing.detection.bands import LARGEST_SAMPLE
from kawah.processing.times import MINUTE_S
from kawah.processing.waveforms import StreamId

RSAM_BAND_HZ = (0.5, 16.0)
SSAM_BANDS_HZ = tuple(pairwise((0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0)))
SPECTRUM_STEP_HZ = 0.1

_BINS = round(RSAM_BAND_HZ[1] * MINUTE_S)
_BLOCKS = 30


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


@dataclass(frozen=True, slots=True, eq=False)
class MinuteReading:
    """A minute's amplitudes, with the detail that tells tremor from earthquakes."""

    amplitudes: MinuteAmplitudes
    floor_counts: FloatArray
    """In each band, the amplitude that three quarters of the minute exceed."""
    crest_counts: FloatArray
    """In each band, the amplitude that a tenth of the minute exceeds."""
    power: Float32Array
    """The spectrum from 0 Hz, in steps of `SPECTRUM_STEP_HZ`."""


def read_minutes(minutes: Sequence[Minute]) -> list[MinuteReading]:
    """Measure minutes together, which is several times cheaper than one by one.

    Each minute stands alone: no filter state links it to the one before.
    """
    spectra, coverages = _transforms(minutes)
    shares = np.maximum(coverages, 1e-9)
    rsam = _block_amplitudes(spectra, RSAM_BAND_HZ).mean(axis=1) / shares
    blocks = np.stack([_block_amplitudes(spectra, band) for band in SSAM_BANDS_HZ], axis=1)
    ssam = blocks.mean(axis=2) / shares[:, None]
    blocks.sort(axis=2)
    bins_per_step = round(SPECTRUM_STEP_HZ * MINUTE_S)
    power = (np.abs(spectra) ** 2).reshape(len(minutes), -1, bins_per_step).sum(axis=2)
    return [
        MinuteReading(
            MinuteAmplitudes(
                minute.stream,
                minute.time_s,
                float(rsam[row]),
                tuple(ssam[row].tolist()),
                float(coverages[row]),
            ),
            blocks[row, :, _BLOCKS // 4],
            blocks[row, :, -1 - _BLOCKS // 10],
            power[row],
        )
        for row, minute in enumerate(minutes)
        if coverages[row] * MINUTE_S >= 1
    ]


def _transforms(minutes: Sequence[Minute]) -> tuple[NDArray[np.complex64], FloatArray]:
    """Each minute's spectrum, and the share of its samples that are there."""
    spectra, coverages = np.zeros((len(minutes), _BINS), np.complex64), np.empty(len(minutes))
    sizes = np.array([len(minute.samples) for minute in minutes])
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        levelled = np.zeros((len(rows), size), np.float32)
        for row, samples in zip(rows.tolist(), levelled, strict=True):
            coverages[row] = _level(minutes[row].samples, samples) / size
        bins = fft.rfft(levelled, norm="forward")[:, :_BINS]
        spectra[rows, : bins.shape[1]] = bins
    return spectra, coverages


@kernel
def _level(samples: FloatArray, levelled: Float32Array) -> int:
    """Bridge gaps with straight lines, and level the ends. Returns how many samples are there.

    The transform wraps round, so a step between the two ends would ring in every band.
    """
    first, last = 0, len(samples) - 1
    while first <= last and not abs(samples[first]) < LARGEST_SAMPLE:
        first += 1
    while first <= last and not abs(samples[last]) < LARGEST_SAMPLE:
        last -= 1
    if first > last:
        return 0
    slope = (samples[last] - samples[first]) / (len(samples) - 1)
    count, known = 0, 0
    for index in range(len(samples)):
        value = samples[min(max(index, first), last)]
        if abs(value) < LARGEST_SAMPLE:
            levelled[index] = value - samples[first] - slope * index
            for missing in range(known + 1, index):
                share = (missing - known) / (index - known)
                levelled[missing] = (1 - share) * levelled[known] + share * levelled[index]
            count, known = count + (first <= index <= last), index
    return count


def _block_amplitudes(spectra: NDArray[np.complex64], band_hz: tuple[float, float]) -> FloatArray:
    """The mean absolute amplitude in the band, for each two seconds of each minute.

    The band's bins alone transform back to its envelope, at a small part of the sample rate.
    A wave's mean absolute value is 2/π of its envelope.
    """
    low, high = (round(edge_hz * MINUTE_S) for edge_hz in band_hz)
    per_block = -((low - high) // _BLOCKS)
    half_envelopes = np.abs(fft.ifft(spectra[:, low:high], per_block * _BLOCKS, norm="forward"))
    sums = half_envelopes.reshape(-1, _BLOCKS, per_block).sum(axis=2, dtype=np.float64)
    return np.asarray(sums * (4 / np.pi / per_block))
