"""Sorting one station's onsets into events, each with a P and perhaps an S.

A network does this by travel times. A station alone has only the shape of its own record.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.detection.evidence import weights_for_p
from kawah.processing.detection.excerpt import LEAST_POWER, Excerpt
from kawah.processing.detection.onset import Onset
from kawah.processing.detection.phases import (
    NOISE_S,
    Expected,
    confirmed_s,
    find_p,
    time_s,
    vertical_share,
    weights_for_s,
)
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.detection.trigger import Rise

_LONGEST_S_MINUS_P_S = 30.0
_WEAK_P_SEARCH_S = 3.0
_STEP_S = 0.05
_S_SHARE = 0.15
_P_SHARE = 0.45
_QUIET = 3.0
_DECAYED = 0.1
_ALONE = 5.0
_DWARFS = 6.0
_EVENT_S = 2.0
_LEVEL = 0.75
_HV = 0.5
_LATE = 0.25

Cutter = Callable[[float, float, float], Excerpt | None]
"""Given a start, an instant that must be covered and an end, the station's data."""


def review(onsets: Sequence[Onset], cut: Cutter, settings: DetectionSettings) -> Iterator[Onset]:
    """The P and S of each event that is clear enough to be believed at one station."""
    position = 0
    while position < len(onsets):
        first = onsets[position]
        position += 1
        end_s = first.time_s + _LONGEST_S_MINUS_P_S
        excerpt = cut(first.time_s - _WEAK_P_SEARCH_S - 2 * NOISE_S, first.time_s, end_s)
        if excerpt is None:
            continue
        while position < len(onsets) and onsets[position].time_s < end_s:
            if _begins_another_event(excerpt, first, onsets[position]):
                end_s = onsets[position].time_s - _STEP_S
                break
            position += 1
        arrivals = _arrivals(excerpt, first, min(end_s, excerpt.end_s), settings.guided_threshold)
        if _event_evidence(excerpt, arrivals) >= _ALONE:
            yield from arrivals


def _event_evidence(excerpt: Excerpt, arrivals: list[Onset]) -> float:
    """How far the seconds after either arrival stand out from the noise before both."""
    times_s = np.array([onset.time_s for onset in arrivals])
    before, after = (times_s[:1] - 2 * NOISE_S, times_s[:1]), (times_s, times_s + _EVENT_S)
    weights = np.maximum(weights_for_p(excerpt.vertical), 0.5)
    return float(excerpt.evidence(before, after, weights).max())


def _begins_another_event(excerpt: Excerpt, first: Onset, later: Onset) -> bool:
    """Whether the first event had died away, and the later onset does not move like an S."""
    share = vertical_share(excerpt, Rise(later.time_s, later.time_s + 0.3), first.time_s)
    if later.time_s - first.time_s < 0.5 or (share is not None and share < _S_SHARE):
        return False
    if later.snr > _DWARFS and later.evidence > first.evidence and (share or 1) > _P_SHARE:
        return True
    starts_s = np.append(first.time_s - NOISE_S, np.arange(first.time_s, later.time_s - 0.4, 0.25))
    lengths_s = np.append(NOISE_S, np.full(len(starts_s) - 1, 0.4))
    power = excerpt.mean_power(starts_s, starts_s + lengths_s).sum(axis=1)
    ratios = power[1:] / power[0]
    excess = np.maximum(ratios[:, ratios.mean(axis=0).argmax()] - 1, 0)
    lately = excess[-4:].mean()
    if lately < _QUIET - 1:
        return True
    return share is not None and share > _P_SHARE and lately < _DECAYED * excess.max()


def _arrivals(excerpt: Excerpt, first: Onset, end_s: float, threshold: float) -> list[Onset]:
    p = first._replace(phase=Phase.P)
    share = vertical_share(excerpt, Rise(first.time_s, first.time_s + 0.3), -np.inf)
    if share is not None and share < _S_SHARE:
        # The first thing to trigger may have been the S, with a faint P ahead of it.
        half_s = _WEAK_P_SEARCH_S / 2
        p = find_p(excerpt, Expected(first.time_s - half_s - 0.2, half_s), threshold) or p
    s = _strongest_s(excerpt, p.time_s, end_s)
    s = s and confirmed_s(excerpt, s, p.time_s, threshold / 2)
    if s is None and p.time_s == first.time_s:
        return [first]
    return [p, s] if s else [p]


def _strongest_s(excerpt: Excerpt, p_s: float, end_s: float) -> Onset | None:
    """At the rise that is steepest, strongest and most nearly horizontal."""
    delays_s = np.arange(3 * _STEP_S, end_s - p_s - 0.3, _STEP_S)
    if not len(delays_s):
        return None
    times_s = p_s + delays_s
    lengths_s = np.minimum(np.clip(0.4 * delays_s, 0.2, 2.0), end_s - times_s)
    before = _wide_power(excerpt, times_s - np.minimum(delays_s / 2, 3.0), times_s)
    after = _wide_power(excerpt, times_s, times_s + lengths_s)
    noise = _wide_power(excerpt, np.array([p_s - NOISE_S]), np.array([p_s]))
    weights = weights_for_s(excerpt, p_s)
    before_h, after_h, noise_h = weights @ before, weights @ after, weights @ noise
    score = np.log(after_h / before_h).mean(axis=0)
    score += _LEVEL * np.log(np.maximum((after_h - noise_h).sum(axis=0), LEAST_POWER))
    if (weights == 0).any():
        score += _HV * np.log(after_h.sum(axis=0) / after[:, weights == 0].sum(axis=(0, 1)))
    best = int((score + _LATE * np.log(delays_s)).argmax())
    return time_s(excerpt, p_s, times_s[best], times_s[best] + lengths_s[best] - 0.15)


def _wide_power(excerpt: Excerpt, starts_s: FloatArray, ends_s: FloatArray) -> FloatArray:
    """The mean power in the timing bands between pairs of times: `[band, component, pair]`."""
    energy = (excerpt.filtered**2).cumsum(axis=-1)
    positions = (np.array([starts_s, ends_s]) - excerpt.start_s) * excerpt.rate_hz
    first, last = np.clip(positions.round(), 0, energy.shape[-1] - 1).astype(np.int64)
    power: FloatArray = (energy[..., last] - energy[..., first]) / np.maximum(last - first, 1)
    return power + LEAST_POWER
