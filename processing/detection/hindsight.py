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
    find_p,
    time_s,
    vertical_share,
    weights_for_s,
    with_s_evidence,
)
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.detection.trigger import Rise

Cutter = Callable[[float, float, float], Excerpt | None]
"""Given a start, an instant that must be covered and an end, the station's data."""

_LONGEST_S_MINUS_P_S = 30.0
_FAINT_P_SEARCH_S = 3.0
_STEP_S = 0.05
_ONSET_S = 0.3
_EVENT_S = 2.0
# With no other station to confirm it, an event must reach this multiple of the threshold.
_ALONE = 2.2
# The vertical's share of the power: under the first is an S, over the second a P.
_S_SHARE, _P_SHARE = 0.15, 0.45
# An event is over when its power is this close to the noise's, or this far below its own peak.
_QUIET, _DECAYED = 3.0, 0.1
# An S is seldom this many times the amplitude of the P coda before it.
_DWARFING_SNR = 6.0


def review(onsets: Sequence[Onset], cut: Cutter, settings: DetectionSettings) -> Iterator[Onset]:
    """The P and S of each event that is clear enough to be believed at one station."""
    position = 0
    while position < len(onsets):
        first = onsets[position]
        position += 1
        end_s = first.time_s + _LONGEST_S_MINUS_P_S
        excerpt = cut(first.time_s - _FAINT_P_SEARCH_S - 2 * NOISE_S, first.time_s, end_s)
        if excerpt is None:
            continue
        end_s = excerpt.end_s
        while position < len(onsets) and onsets[position].time_s < end_s:
            if _begins_another_event(excerpt, first, onsets[position]):
                end_s = onsets[position].time_s - _STEP_S
                break
            position += 1
        arrivals = _arrivals(excerpt, first, end_s, settings.guided_threshold)
        if _event_evidence(excerpt, arrivals, end_s) >= _ALONE * settings.trigger_threshold:
            yield from arrivals


def _begins_another_event(excerpt: Excerpt, first: Onset, later: Onset) -> bool:
    """Whether a later onset moves like a P, and either dwarfs the first event or follows it."""
    share = vertical_share(excerpt, Rise(later.time_s, later.time_s + _ONSET_S), first.time_s)
    if later.time_s - first.time_s < 0.5 or (share is not None and share < _S_SHARE):
        return False
    steep = share is not None and share > _P_SHARE
    if later.snr > _DWARFING_SNR and later.evidence > first.evidence and (steep or share is None):
        return True
    noise = excerpt.mean_power(np.array([first.time_s - NOISE_S]), np.array([first.time_s]))
    starts_s = np.arange(first.time_s, later.time_s - 0.4, 0.25)
    ratios = excerpt.mean_power(starts_s, starts_s + 0.4).sum(axis=1) / noise.sum(axis=1)
    envelope = ratios[:, ratios.mean(axis=0).argmax()]
    lately = envelope[-4:].mean()
    return bool(lately < _QUIET or (steep and lately < _DECAYED * envelope.max()))


def _arrivals(excerpt: Excerpt, first: Onset, end_s: float, threshold: float) -> list[Onset]:
    faint_p = None
    share = vertical_share(excerpt, Rise(first.time_s, first.time_s + _ONSET_S), -np.inf)
    if share is not None and share < _S_SHARE:
        # What triggered may have been the S, with a P too faint to trigger ahead of it.
        half_s = _FAINT_P_SEARCH_S / 2
        faint_p = find_p(excerpt, Expected(first.time_s - half_s - 0.2, half_s), threshold)
    p = faint_p or first._replace(phase=Phase.P)
    s = _likeliest_s(excerpt, p.time_s, end_s)
    # Knowing that there was a P makes an S likely, so less evidence will do.
    return [p, s] if s and s.evidence >= threshold / 2 else [faint_p or first]


def _likeliest_s(excerpt: Excerpt, p_s: float, end_s: float) -> Onset | None:
    """At the rise that is best, on the whole, at being steep, strong, late and horizontal."""
    delays_s = np.arange(3 * _STEP_S, end_s - p_s - _ONSET_S, _STEP_S)
    if not len(delays_s):
        return None
    # An S grows slower, and lasts longer, the farther it has come.
    times_s = p_s + delays_s
    ends_s = np.minimum(times_s + np.clip(0.4 * delays_s, 0.2, 2.0), end_s)
    before = _wide_power(excerpt, times_s - np.minimum(delays_s / 2, 3.0), times_s)
    after = _wide_power(excerpt, times_s, ends_s)
    noise = _wide_power(excerpt, np.array([p_s - NOISE_S]), np.array([p_s]))

    weights = weights_for_s(excerpt, p_s)
    steepness = np.log((weights @ after) / (weights @ before)).mean(axis=0)
    strength = np.log(np.maximum((weights @ (after - noise)).sum(axis=0), LEAST_POWER))
    score = steepness + 0.75 * strength + 0.25 * np.log(delays_s)
    if not weights.all():
        score += 0.5 * np.log((weights @ after).sum(axis=0) / ((1 - weights) @ after).sum(axis=0))
    best = int(score.argmax())
    s = time_s(excerpt, weights, p_s, Rise(times_s[best], ends_s[best] - _ONSET_S / 2))
    return s and with_s_evidence(excerpt, weights, p_s, s)


def _wide_power(excerpt: Excerpt, starts_s: FloatArray, ends_s: FloatArray) -> FloatArray:
    """The mean power in the timing bands between pairs of times: `[band, component, pair]`."""
    energy = (excerpt.filtered**2).cumsum(axis=-1)
    positions = (np.array([starts_s, ends_s]) - excerpt.start_s) * excerpt.rate_hz
    first, last = np.clip(positions.round(), 0, energy.shape[-1] - 1).astype(np.int64)
    power: FloatArray = (energy[..., last] - energy[..., first]) / np.maximum(last - first, 1)
    return power + LEAST_POWER


def _event_evidence(excerpt: Excerpt, arrivals: list[Onset], end_s: float) -> float:
    """How far the seconds after either arrival stand out from the noise before both."""
    times_s = np.array([onset.time_s for onset in arrivals])
    before = times_s[:1] - 2 * NOISE_S, times_s[:1]
    after = times_s, np.minimum(times_s + _EVENT_S, end_s)
    weights = np.maximum(weights_for_p(excerpt.vertical), 0.5)
    return float(excerpt.evidence(before, after, weights).max())
