"""An event as a fixed list of named numbers, for a classifier to learn from.

All are logarithms of frequencies, times or shares of energy: none depends on gain, sample rate or
the length of the record. Classifier files name them, so a changed definition needs a new name.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.classification.envelopes import STEP_S, envelopes_of, smoothed
from kawah.processing.classification.features import clearest
from kawah.processing.classification.signal import LONGEST_S, Signal, measure_throughout
from kawah.processing.classification.spectra import (
    BINS_PER_OCTAVE,
    EDGES_HZ,
    peak_frequency_hz,
    quantile_frequency_hz,
)
from kawah.processing.waveforms import Segment, StreamId

_QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
_ONSET_QUANTILES = (0.1, 0.5, 0.9)
_OCTAVES = 6
_LEAST_SHARE = 1e-3
_LEAST_TIME_S = 0.5
_BAND_GROUPS = {
    "energy under 2.5 Hz": slice(0, 2),
    "energy at 2.5-5 Hz": slice(2, 3),
    "energy over 5 Hz": slice(3, None),
    "energy": slice(None),
}


def portrait_of(signals: Sequence[Signal]) -> dict[str, float]:
    """The median of each measure over the clearest stations."""
    stations = [dict(_measures(signal)) for signal in clearest(signals)]
    values = np.log(np.median([list(station.values()) for station in stations], axis=0))
    return dict(zip(stations[0], values.tolist(), strict=True))


def measure_names() -> set[str]:
    """The names in every portrait."""
    tone = Segment(StreamId("", "", "", ""), 0.0, 50.0, np.sin(np.arange(100.0)))
    return set(portrait_of([measure_throughout(envelopes_of(tone))]))


def _measures(signal: Signal) -> Iterator[tuple[str, float]]:
    whole_hz = {each: quantile_frequency_hz(signal.spectrum, each) for each in _QUANTILES}
    onset_hz = {
        each: quantile_frequency_hz(signal.onset_spectrum, each) for each in _ONSET_QUANTILES
    }
    yield from ((f"frequency at {each:.0%} of energy", hz) for each, hz in whole_hz.items())
    yield from ((f"onset frequency at {each:.0%} of energy", hz) for each, hz in onset_hz.items())
    yield "dominant frequency", peak_frequency_hz(signal.spectrum)
    yield "bandwidth", whole_hz[0.9] / whole_hz[0.1]
    yield "central bandwidth", whole_hz[0.75] / whole_hz[0.25]
    yield "onset frequency against the whole", onset_hz[0.5] / whole_hz[0.5]
    yield "highest onset frequency against the whole", onset_hz[0.9] / whole_hz[0.9]
    yield "sharpness of the spectral peak", float(signal.spectrum.max())
    yield from _shares("energy", signal.spectrum, BINS_PER_OCTAVE // 2)
    yield from _shares("onset energy", signal.onset_spectrum, BINS_PER_OCTAVE)
    yield "rise time", signal.rise_s
    yield "duration", min(signal.duration_s, LONGEST_S)
    for name, bands in _BAND_GROUPS.items():
        yield from _timing(name, signal.added_power[bands].sum(axis=0))


def _shares(name: str, spectrum: FloatArray, width: int) -> Iterator[tuple[str, float]]:
    for low, high in pairwise(range(0, _OCTAVES * BINS_PER_OCTAVE + 1, width)):
        share = float(spectrum[low:high].sum()) + _LEAST_SHARE
        yield f"share of {name} at {EDGES_HZ[low]:.2g}-{EDGES_HZ[high]:.2g} Hz", share


def _timing(name: str, power: FloatArray) -> Iterator[tuple[str, float]]:
    envelope = smoothed(np.pad(power, (0, round(LONGEST_S / STEP_S) - len(power))), 2.0)
    peak = envelope.max() + 1e-300
    # What lies under a fiftieth of the peak may be noise, or missing from a short record.
    energy = np.cumsum(np.maximum(envelope / peak - 0.02, 0))
    for quantile in _QUANTILES:
        steps = int(np.searchsorted(energy, quantile * energy[-1]))
        yield f"time to {quantile:.0%} of {name}", steps * STEP_S + _LEAST_TIME_S
    yield f"time to the peak of {name}", int(np.argmax(envelope)) * STEP_S + _LEAST_TIME_S
    yield f"spread in time of {name}", float(envelope.sum() / peak) * STEP_S + _LEAST_TIME_S
