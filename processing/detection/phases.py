"""Finding a P or an S in an excerpt, given roughly where to look.

A prediction only bounds the search. The windows that time an onset hang on features of the data
(a rise, a peak), so a pick is not drawn toward the model.
"""

import math
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.detection.evidence import weights_for_p
from kawah.processing.detection.excerpt import LEAST_POWER, Excerpt
from kawah.processing.detection.glitches import glitched
from kawah.processing.detection.onset import Onset, Search, time_onset
from kawah.processing.detection.trigger import Rise

LOOK_BACK_S = 0.7
"""How long before a rise in power its onset may lie."""

LOOK_AHEAD_S = 0.5
"""The data needed after a rise in power, to time it and to tell it from a glitch."""

NOISE_S = 2.0
"""The data before an onset that it is measured against."""

_STEP_S = 0.05
_RISE_S = 0.3
_SHORTEST_S_MINUS_P_S = 0.15
_ENVELOPE_S = 0.3
_FADED = 2.5


class Expected(NamedTuple):
    """When an arrival is due, and how far either side of that to look."""

    time_s: float
    tolerance_s: float

    @property
    def earliest_s(self) -> float:
        """The start of the search."""
        return self.time_s - self.tolerance_s

    @property
    def latest_s(self) -> float:
        """The end of the search."""
        return self.time_s + self.tolerance_s

    def stopping_short_of(self, later: "Expected") -> "Expected":
        """The same search, cut off well before a later arrival however loose its tolerance."""
        latest_s = min(self.latest_s, self.time_s + 0.6 * (later.time_s - self.time_s))
        return Expected((self.earliest_s + latest_s) / 2, (latest_s - self.earliest_s) / 2)


def glitches_in(excerpt: Excerpt, rise: Rise) -> BoolArray:
    """The components on which a rise is the instrument's own doing."""
    return glitched(excerpt, rise.start_s - 0.1, rise.end_s + LOOK_AHEAD_S)


def weights_for_s(excerpt: Excerpt, p_s: float) -> FloatArray:
    """The horizontals, or the vertical if it is alone.

    Where the codes do not tell, the component that the P moves most is taken for the vertical.
    """
    horizontal = ~excerpt.vertical
    if horizontal.sum() == 3:
        motion = excerpt.filtered[-1][:, excerpt.span(p_s, p_s + _RISE_S)]
        horizontal[np.vecdot(motion, motion).argmax()] = False
    return (horizontal if horizontal.any() else ~horizontal).astype(np.float64)


def vertical_share(
    excerpt: Excerpt, rise: Rise, since_s: float, relative: bool = False
) -> float | None:
    """The vertical's share of the power that a rise adds, in the bands where the rise is clear.

    If `relative`, each component counts against its own earlier power, so gains do not matter.
    None unless the sensor has both a known vertical and horizontals.
    """
    if excerpt.vertical.all() or not excerpt.vertical.any():
        return None
    since_s = max(since_s, rise.start_s - NOISE_S)
    before = excerpt.background(np.array([since_s]), np.array([rise.start_s]))[0]
    after = excerpt.mean_power(np.array([rise.start_s]), np.array([rise.end_s + 0.1]))[0]
    added = np.maximum(after - before, 0)
    clarity = np.log1p(added.sum(axis=0) / before.sum(axis=0)) ** 2
    if relative:
        added /= before
    shares = added[excerpt.vertical].sum(axis=0) / (added.sum(axis=0) + LEAST_POWER)
    return float(shares @ clarity / (clarity.sum() + LEAST_POWER))


def evidence_at(excerpt: Excerpt, time_s: float, weights: FloatArray, since_s: float) -> float:
    """How far the power after a time stands out from that before it, back to `since_s`."""
    before = np.array([max(since_s, time_s - NOISE_S)]), np.array([time_s])
    after = np.array([time_s, time_s]), time_s + np.array([_RISE_S, 1.0])
    return float(excerpt.evidence(before, after, weights).max())


def time_p(excerpt: Excerpt, rise: Rise, since_s: float = -math.inf) -> Onset | None:
    """The P that began a rise in power. Data before `since_s` belong to an earlier arrival."""
    earliest_s = max(rise.start_s - LOOK_BACK_S, since_s + _SHORTEST_S_MINUS_P_S)
    start_s = max(earliest_s - NOISE_S, since_s)
    if start_s < earliest_s - _RISE_S:
        # The criterion wants a steady background, so a dying coda's louder part is left out.
        ends_s = np.array([earliest_s, rise.start_s])
        early, late = excerpt.mean_power(np.array([start_s, earliest_s]), ends_s).sum(axis=1)
        if np.sum(early > _FADED * late) >= 2:
            start_s = earliest_s - _RISE_S
    search = Search(start_s, earliest_s, rise.end_s, rise.end_s + 0.15)
    return time_onset(excerpt, Phase.P, weights_for_p(excerpt.vertical), search)


def time_s(excerpt: Excerpt, weights: FloatArray, p_s: float, rise: Rise) -> Onset | None:
    """The S that leads up to the strongest motion in a rise, on the components with weight."""
    weights = weights / weights.sum()
    span = excerpt.span(max(rise.start_s, p_s + _SHORTEST_S_MINUS_P_S), rise.end_s + _ENVELOPE_S)
    length = round(_ENVELOPE_S * excerpt.rate_hz)
    if span.stop - span.start <= length:
        return None
    energy = (weights @ (excerpt.filtered[..., span] ** 2).sum(axis=0)).cumsum()
    peak_s = excerpt.time_of(span.start + int((energy[length:] - energy[:-length]).argmax()))
    start_s, end_s = p_s + 0.45 * (peak_s - p_s), peak_s + 0.8 * _ENVELOPE_S
    return time_onset(excerpt, Phase.S, weights, Search(start_s, start_s + _STEP_S, end_s, end_s))


def find_p(excerpt: Excerpt, expected: Expected, threshold: float) -> Onset | None:
    """The P within the tolerance, if the power rises there by more than noise would."""
    first_step = math.floor((expected.earliest_s - _RISE_S) / _STEP_S)
    steps = np.arange(first_step, math.ceil(expected.latest_s / _STEP_S), dtype=np.float64)
    times_s = steps * _STEP_S
    before, after = (times_s - NOISE_S, times_s), (times_s, times_s + _RISE_S)
    evidence = excerpt.evidence(before, after, weights_for_p(excerpt.vertical))
    if evidence.max(initial=0) < threshold:
        return None
    # The first clear rise, since the strongest may be the S.
    start_s = float(times_s[(evidence >= max(threshold, 0.4 * evidence.max())).argmax()])
    rise = Rise(start_s, start_s + _RISE_S)
    sound = excerpt.without(glitches_in(excerpt, rise))
    if sound is not excerpt:
        return find_p(sound, expected, threshold) if sound else None
    onset = time_p(excerpt, rise)
    if not onset or not expected.earliest_s <= onset.time_s <= expected.latest_s:
        return None
    return onset._replace(evidence=float(evidence.max()))


def find_s(excerpt: Excerpt, p_s: float, expected: Expected, threshold: float) -> Onset | None:
    """The S within the tolerance, if it stands out from the coda of the P."""
    earliest_s = max(expected.earliest_s, p_s + 0.4 * (expected.time_s - p_s))
    weights = weights_for_s(excerpt, p_s)
    onset = time_s(excerpt, weights, p_s, Rise(earliest_s, expected.latest_s + 0.1))
    if onset:
        # Again, from the onset found: the edge of the search may have cut the peak short.
        growth_s = _RISE_S + 0.15 * (onset.time_s - p_s)
        onset = time_s(excerpt, weights, p_s, Rise(onset.time_s, onset.time_s + growth_s))
    if not onset or not earliest_s <= onset.time_s <= expected.latest_s:
        return None
    sound = excerpt.without(glitches_in(excerpt, Rise(onset.time_s, onset.time_s + _RISE_S)))
    if sound is not excerpt:
        return find_s(sound, p_s, expected, threshold) if sound else None
    onset = with_s_evidence(excerpt, weights, p_s, onset)
    return onset if onset.evidence >= threshold else None


def with_s_evidence(excerpt: Excerpt, weights: FloatArray, p_s: float, s: Onset) -> Onset:
    """The S, with how far it stands out from the coda of the P."""
    since_s = p_s + 0.3 * (s.time_s - p_s)
    return s._replace(evidence=evidence_at(excerpt, s.time_s, weights, since_s))
