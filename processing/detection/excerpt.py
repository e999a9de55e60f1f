"""A few seconds of one sensor, and what can be measured on them."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import compress
from typing import Self

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, kernel
from kawah.processing.detection.bands import BAND_COUNT, FilterBank
from kawah.processing.detection.butterworth import high_pass, low_pass
from kawah.processing.detection.evidence import (
    BANDWIDTHS_HZ,
    FADING_S,
    combined_evidence,
    fading_margin,
    rise_in_sigmas,
)
from kawah.processing.detection.filters import filter_each
from kawah.processing.waveforms import StreamId

SETTLING_S = 0.3
"""The filters' output is not used for this long after the start."""

LEAST_POWER = 1e-100
"""Added to every power, so that ratios are defined where there is no signal."""

# Narrow bands detect best, but delay an onset. These are wide, and overlap, for timing.
_TIMING_BANDS_HZ = ((1.0, 12.0), (3.0, 30.0), (8.0, 100.0))
_BIN_S = 0.05
_NEVER_A_TIE = 0.5037

Spans = tuple[FloatArray, FloatArray]
"""The starts of some spans of time, and their ends."""


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The live components of one sensor, on one time base, with no gap."""

    streams: tuple[StreamId, ...]
    start_s: float
    rate_hz: float
    samples: FloatArray
    """`[component, sample]`, in counts."""
    vertical: BoolArray
    """Which component is vertical. None is, if it is dead or the codes do not tell."""

    @property
    def end_s(self) -> float:
        """When the sample after the last is due."""
        return self.time_of(self.samples.shape[1])

    def time_of(self, index: float) -> float:
        """When a sample was taken."""
        return self.start_s + index / self.rate_hz

    def index_at(self, time_s: float) -> int:
        """The sample nearest to a time, within the excerpt or just past its end."""
        position = (time_s - self.start_s) * self.rate_hz + _NEVER_A_TIE
        return int(min(max(position, 0), self.samples.shape[1]))

    def span(self, start_s: float, end_s: float) -> slice:
        """The samples between two times."""
        return slice(self.index_at(start_s), self.index_at(end_s))

    def without(self, components: BoolArray) -> Self | None:
        """The same with fewer components, or None if that leaves none."""
        if components.all() or not components.any():
            return None if components.any() else self
        kept = ~components
        streams = tuple(compress(self.streams, kept))
        return replace(
            self, streams=streams, samples=self.samples[kept], vertical=self.vertical[kept]
        )

    @cached_property
    def filtered(self) -> FloatArray:
        """The motion in the wide, causal bands used for timing: `[band, component, sample]`."""
        sections = _timing_sections(self.rate_hz)
        return np.stack([filter_each(sections, row - row[0]) for row in self.samples], axis=1)

    def mean_power(self, starts_s: FloatArray, ends_s: FloatArray) -> FloatArray:
        """In the trigger's bands, between each pair of times: `[pair, component, band]`."""
        totals, bins_hz = self._cumulative_power, self.rate_hz / self._bin_samples
        return _means(totals, bins_hz, starts_s - self.start_s, ends_s - self.start_s)

    def background(self, starts_s: FloatArray, ends_s: FloatArray) -> FloatArray:
        """As `mean_power`, but where a coda is dying away, what is left of it at the end."""
        power = self.mean_power(starts_s, ends_s)
        last_power = self.mean_power(np.maximum(starts_s, ends_s - FADING_S), ends_s)
        _fade(power, last_power, fading_margin(len(self.samples)))
        return power

    def evidence(self, before: Spans, after: Spans, weights: FloatArray) -> FloatArray:
        """How far the power in each span of `after` stands out from that in `before`."""
        before_s = before[1] - np.maximum(before[0], self.start_s + SETTLING_S)
        after_s = np.minimum(after[1], self.end_s) - after[0]
        sigmas = rise_in_sigmas(
            self.mean_power(*after) / self.background(*before),
            BANDWIDTHS_HZ,
            np.maximum(after_s, _BIN_S)[:, None, None],
            np.maximum(before_s, _BIN_S)[:, None, None],
        )
        return combined_evidence(sigmas, weights)

    @property
    def _bin_samples(self) -> int:
        return max(round(_BIN_S * self.rate_hz), 1)

    @cached_property
    def _cumulative_power(self) -> FloatArray:
        bounds = np.arange(0, self.samples.shape[1] + 1, self._bin_samples)
        power = np.zeros((len(self.samples), len(bounds), BAND_COUNT))
        for samples, rows in zip(self.samples, power, strict=True):
            FilterBank(self.rate_hz).measure(samples, bounds, rows[1:])
        return np.ascontiguousarray(power.cumsum(axis=1).transpose(1, 0, 2))


@lru_cache(maxsize=64)
def _timing_sections(rate_hz: float) -> FloatArray:
    """Per band, a two-pole high-pass and a two-pole low-pass as second-order sections."""

    def sections(low_hz: float, high_hz: float) -> list[FloatArray]:
        top_hz = min(high_hz, 0.47 * rate_hz)
        return [*high_pass(2, low_hz, rate_hz), *low_pass(2, top_hz, rate_hz)]

    return np.array([sections(*band) for band in _TIMING_BANDS_HZ if band[0] < 0.3 * rate_hz])


@kernel
def _means(
    totals: FloatArray, bins_hz: float, starts_s: FloatArray, ends_s: FloatArray
) -> FloatArray:
    """From running totals by bin. A span that is empty, or reversed, has the bin at its end."""
    means = np.empty((len(starts_s), totals.shape[1], BAND_COUNT))
    settled, final = int(SETTLING_S * bins_hz), len(totals) - 1
    for pair in range(len(starts_s)):
        last = min(int(max(ends_s[pair] * bins_hz + _NEVER_A_TIE, settled + 1)), final)
        first = min(int(max(starts_s[pair] * bins_hz + _NEVER_A_TIE, settled)), last - 1)
        for component in range(totals.shape[1]):
            for band in range(BAND_COUNT):
                total = totals[last, component, band] - totals[first, component, band]
                means[pair, component, band] = total / (last - first) + LEAST_POWER
    return means


@kernel
def _fade(power: FloatArray, last_power: FloatArray, margins: FloatArray) -> None:
    """Scale each band of `power` down by what all the components together have lost."""
    for pair in range(len(power)):
        for band in range(BAND_COUNT):
            left = 0.0
            for component in range(power.shape[1]):
                left += last_power[pair, component, band] / power[pair, component, band]
            share = min(left / power.shape[1] * margins[band], 1.0)
            for component in range(power.shape[1]):
                power[pair, component, band] *= share
