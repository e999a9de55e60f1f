"""Timing an onset: the instant at which the variance most probably stepped up."""

from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray, kernel
from kawah.processing.catalogue import Phase, Pick
from kawah.processing.detection.excerpt import LEAST_POWER, SETTLING_S, Excerpt
from kawah.processing.waveforms import StreamId

CLEAR_EVIDENCE = 8.0
"""An onset that stands out by this much is of full quality."""

# Band-passed samples are not independent. In each timing band, this many a second are.
_INDEPENDENT_SAMPLES_HZ = np.array([25.0, 30.0, 40.0])
_LEAST_UNCERTAINTY_S = {Phase.P: 0.015, Phase.S: 0.025}
_SIGNAL_S = 0.5
_FIRST_MOTION_S = 0.1
_FIRST_MOTION_SIGMAS = 4.0


class Onset(NamedTuple):
    """An arrival at one sensor."""

    stream: StreamId
    phase: Phase
    time_s: float
    uncertainty_s: float
    snr: float
    """The ratio of amplitudes, in the band and on the component where it is greatest."""
    polarity: int
    evidence: float = 0.0
    """How far it stands out, in standard deviations of the noise."""

    def as_pick(self, picker: str) -> Pick:
        """Rounded, so that the last bits of a time stamp make no difference."""
        return Pick(
            self.stream.station,
            self.phase,
            round(self.time_s, 4),
            self.stream.network,
            uncertainty_s=round(self.uncertainty_s, 4),
            quality=round(min(self.evidence / CLEAR_EVIDENCE, 1.0), 2),
            location=self.stream.location,
            channel=self.stream.channel,
            snr=round(self.snr, 2),
            polarity=self.polarity,
            picker=picker,
        )


class Search(NamedTuple):
    """Data from `start_s` to `end_s` hold one onset, between `earliest_s` and `latest_s`."""

    start_s: float
    earliest_s: float
    latest_s: float
    end_s: float


def time_onset(excerpt: Excerpt, phase: Phase, weights: FloatArray, search: Search) -> Onset | None:
    """The median of the onset's posterior, from Akaike's criterion summed over wide bands.

    `weights` says what each component counts for. None if the search has no room.
    """
    window = excerpt.span(max(search.start_s, excerpt.start_s + SETTLING_S), search.end_s)
    first = max(excerpt.index_at(search.earliest_s), window.start + 2)
    last = min(excerpt.index_at(search.latest_s), window.stop - 2)
    if last <= first:
        return None
    gains = np.zeros(last - first)
    bands = len(excerpt.filtered)
    shares = np.minimum(_INDEPENDENT_SAMPLES_HZ[:bands] / excerpt.rate_hz, 1) / bands
    _add_split_gains(
        excerpt.filtered, shares[:, None] * weights, window.start, first, window.stop, gains
    )
    cumulative = np.exp(gains - gains.max()).cumsum()
    early, median, late = cumulative.searchsorted(cumulative[-1] * np.array([0.16, 0.5, 0.84]))
    spread_s = max((late - early) / 2, 0.5) / excerpt.rate_hz
    return measured_onset(excerpt, phase, weights, slice(window.start, first + median), spread_s)


def measured_onset(
    excerpt: Excerpt, phase: Phase, weights: FloatArray, before: slice, spread_s: float
) -> Onset:
    """The onset that ends the samples `before`, with its size and first motion."""
    index = int(before.stop)
    noise = _rms(excerpt.filtered[..., before])
    signal = _rms(excerpt.filtered[..., index : index + round(_SIGNAL_S * excerpt.rate_hz)])
    ratios = signal / noise * (weights == weights.max())
    band, component = divmod(int(ratios.argmax()), len(weights))
    polarity = 0
    if phase is Phase.P and excerpt.vertical[component]:
        motion = excerpt.filtered[band, component, index:]
        polarity = _first_motion(motion, noise[band, component], excerpt.rate_hz)
    return Onset(
        excerpt.streams[component],
        phase,
        excerpt.time_of(index),
        float(np.hypot(spread_s, _LEAST_UNCERTAINTY_S[phase])),
        float(ratios[band, component]),
        polarity,
    )


def _rms(motion: FloatArray) -> FloatArray:
    rms: FloatArray = np.sqrt(np.vecdot(motion, motion) / motion.shape[-1] + LEAST_POWER)
    return rms


def _first_motion(motion: FloatArray, noise: float, rate_hz: float) -> int:
    """The sign of the first swing that clears the noise and the digitiser's pre-ringing."""
    motion = motion[: max(round(_FIRST_MOTION_S * rate_hz), 3)]
    sizes = np.abs(motion)
    clear = sizes > max(_FIRST_MOTION_SIGMAS * noise, 0.05 * sizes.max())
    return int(np.sign(motion[clear.argmax()])) if clear.any() else 0


@kernel
def _add_split_gains(
    motion: FloatArray, weights: FloatArray, start: int, first: int, end: int, gains: FloatArray
) -> None:
    """Add the log-likelihood gained by a rise in variance at each sample from `first` on.

    For n samples of variance v, split into n₁ of v₁ and n₂ of v₂, the gain is
    (n ln v − n₁ ln v₁ − n₂ ln v₂) / 2.
    """
    for band in range(len(motion)):
        for component in range(weights.shape[1]):
            if weights[band, component] == 0:
                continue
            trace = motion[band, component]
            total = 0.0
            for index in range(start, end):
                total += trace[index] ** 2
            unsplit = (end - start) * np.log(total / (end - start))
            before = 1e-12 * total
            for index in range(start, first + len(gains)):
                if index >= first:
                    early, late = before / (index - start), (total - before) / (end - index)
                    if late > early:
                        split = (index - start) * np.log(early) + (end - index) * np.log(late)
                        gains[index - first] += weights[band, component] * (unsplit - split) / 2
                before += trace[index] ** 2
