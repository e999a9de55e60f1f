"""A picker that asks a neural network, one window of data at a time."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Protocol

import numpy as np
from scipy.signal import detrend, find_peaks, resample_poly

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Phase, Pick
from kawah.processing.detection.evidence import weights_for_p
from kawah.processing.detection.excerpt import Excerpt
from kawah.processing.detection.onset import CLEAR_EVIDENCE, Onset, measured_onset
from kawah.processing.detection.phases import Expected, glitches_in, weights_for_s
from kawah.processing.detection.picker import Picker
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.detection.trigger import Rise

_LEAST_MARGIN_S = 4.0
_LEAST_HOP_S = 12.0
_EDGE_S = 1.0
_PROBE_S = 2.0
_SAME_ONSET_S = 0.5
# The second pass accepts this share of the threshold.
_GUIDED_SHARE = 1 / 3
# Networks are trained on labels far wider than the errors that they then make.
_SIGMAS_IN_PEAK_WIDTH = 8.0


class PhaseModel(Protocol):
    """A trained network."""

    rate_hz: float
    window_samples: int

    def probabilities(self, motion: FloatArray) -> FloatArray:
        """Of a P and of an S at each sample of `motion[vertical/north/east, sample]`."""


class NeuralPicker(Picker):
    """Windows lie on a grid counted from 1970, and only the middle of each is believed.

    So a pick comes a quarter to three quarters of a window after its onset.
    """

    def __init__(self, settings: DetectionSettings, name: str, model: PhaseModel) -> None:
        super().__init__(settings, name)
        self._model = model
        window_s = model.window_samples / model.rate_hz
        self._margin_s = max(window_s / 4, _LEAST_MARGIN_S)
        self._hop_s = max(window_s / 2, _LEAST_HOP_S)
        self._history_s = self._margin_s + 1
        self.warm_up_s = 2 * (self._hop_s + self._margin_s)
        self._done_s = -math.inf
        self._peaks: list[Onset] = []

    def repick(self, p: Expected, s: Expected) -> list[Pick]:
        """The likeliest P and S that the network saw there, faint ones included."""
        near = (
            [
                peak
                for peak in self._peaks
                if peak.phase is phase and due.earliest_s <= peak.time_s <= due.latest_s
            ]
            for phase, due in zip(Phase, (p, s), strict=True)
        )
        return self._as_picks(max(peaks, key=lambda peak: peak.evidence) for peaks in near if peaks)

    def forget_before(self, time_s: float) -> None:
        """Free the samples and the faint picks before a time."""
        super().forget_before(time_s)
        time_s = min(time_s, self.picked_until_s - _SAME_ONSET_S)
        self._peaks = [peak for peak in self._peaks if peak.time_s >= time_s]

    def _detect_until(self, settled_s: float) -> tuple[list[Onset], float]:
        known = len(self._peaks)
        while (start_s := self._next_hop_s()) + self._hop_s + self._margin_s < settled_s:
            self._done_s = start_s + self._hop_s
            for excerpt in self._excerpts(start_s):
                self._keep_new(self._peaks_in(excerpt, start_s))
        threshold = self.settings.neural_threshold * CLEAR_EVIDENCE
        onsets = [peak for peak in self._peaks[known:] if peak.evidence >= threshold]
        until_s = settled_s - self._hop_s - self._margin_s - _SAME_ONSET_S
        return sorted(onsets, key=lambda onset: onset.time_s), until_s

    def _next_hop_s(self) -> float:
        """The start of the first hop that has data and has not been done."""
        channels = self._channels.values()
        runs = [run for each in channels for run in each.runs_in(self._done_s + 1e-3, math.inf)]
        if not runs:
            return math.inf
        first_s = max(self._done_s + 1e-3, min(run.start_s for run in runs))
        return math.floor(first_s / self._hop_s) * self._hop_s

    def _excerpts(self, start_s: float) -> Iterator[Excerpt]:
        """The unbroken stretches of the window around a hop."""
        window_s = start_s - self._margin_s, start_s + self._hop_s + self._margin_s
        covered_s = -math.inf
        for probe_s in np.linspace(start_s, self._done_s, math.ceil(self._hop_s / _PROBE_S) + 1):
            if probe_s >= covered_s and (
                excerpt := self._best_excerpt(window_s[0], probe_s, window_s[1])
            ):
                covered_s = excerpt.end_s
                yield excerpt

    def _peaks_in(self, excerpt: Excerpt, start_s: float) -> Iterator[Onset]:
        rate_hz = self._model.rate_hz
        motion = _as_model_input(excerpt, rate_hz)
        # A short stretch is mirrored in front, where that looks like more noise before it.
        length = max(
            self._model.window_samples, round((self._hop_s + 2 * self._margin_s) * rate_hz)
        )
        missing = max(length - motion.shape[1], 0)
        front = min(max(round((excerpt.start_s - start_s + self._margin_s) * rate_hz), 0), missing)
        motion = np.pad(motion, ((0, 0), (front, missing - front)), mode="reflect")[:, :length]
        earliest_s = max(start_s - _SAME_ONSET_S / 2, excerpt.start_s + _EDGE_S)
        latest_s = min(self._done_s, excerpt.end_s - _EDGE_S / 2)
        for phase, curve in zip(Phase, self._model.probabilities(motion), strict=True):
            least = _GUIDED_SHARE * self.settings.neural_threshold
            peaks, shapes = find_peaks(curve, least, distance=_SAME_ONSET_S * rate_hz, width=0)
            for peak, width in zip(peaks, shapes["widths"], strict=True):
                time_s = excerpt.start_s + (peak - front) / rate_hz
                spread_s = width / rate_hz / _SIGMAS_IN_PEAK_WIDTH
                if earliest_s <= time_s < latest_s and (
                    onset := _unless_glitch(excerpt, phase, time_s, spread_s)
                ):
                    yield onset._replace(evidence=float(curve[peak]) * CLEAR_EVIDENCE)

    def _keep_new(self, peaks: Iterator[Onset]) -> None:
        """Neighbouring windows may both see an onset near their border."""
        for peak in peaks:
            if not any(
                other.phase is peak.phase and abs(other.time_s - peak.time_s) < _SAME_ONSET_S
                for other in self._peaks[-64:]
            ):
                self._peaks.append(peak)


def _as_model_input(excerpt: Excerpt, rate_hz: float) -> FloatArray:
    """Three rows at the model's rate, the vertical first, with zeros for missing components."""
    motion = np.zeros((3, excerpt.samples.shape[1]))
    components = detrend(excerpt.samples[:3])
    first = 1 if len(components) == 2 and not excerpt.vertical.any() else 0
    motion[first : first + len(components)] = components
    ratio = Fraction(rate_hz / excerpt.rate_hz).limit_denominator(2000)
    resampled: FloatArray = resample_poly(motion, ratio.numerator, ratio.denominator, axis=1)
    return resampled


def _unless_glitch(excerpt: Excerpt, phase: Phase, time_s: float, spread_s: float) -> Onset | None:
    weights = (
        weights_for_p(excerpt.vertical) if phase is Phase.P else weights_for_s(excerpt, time_s)
    )
    onset = measured_onset(excerpt, phase, weights, excerpt.span(time_s - 2, time_s), spread_s)
    faulty = glitches_in(excerpt, Rise(time_s - 0.1, time_s + 0.3))
    return None if faulty[excerpt.streams.index(onset.stream)] else onset
