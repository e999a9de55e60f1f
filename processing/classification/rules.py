"""Minakami's classes as rules, tried in order. Each says why it holds, and how surely."""

import math
from collections.abc import Callable
from typing import NamedTuple

from kawah.processing.catalogue import Classification
from kawah.processing.classification.features import Features
from kawah.processing.classification.settings import ClassificationSettings

_MIN_EDIFICE_RADIUS_KM = 15.0
_KM_PER_S_MINUS_P_S = 8.0
_MIN_SNR = 1.6
_MIN_S_SHARE = 0.25
_SURE_S_SHARE = 0.6
_SURE_S_COUNT = 3
_MAX_TREMOR_HZ = 12.0
_DOUBTFUL_LF_SHARE = 0.6
_MIN_UPS = 3
_MAX_SHARP_RISE_S = 1.0
_MIN_CRUSTAL_KM_S = 5.5
_MIN_DISTANT_DURATION_S = 20.0


class _Finding(NamedTuple):
    label: str
    sureness: float
    reason: str


_Rule = Callable[[Features, ClassificationSettings], _Finding | None]


def classify_by_rules(features: Features, settings: ClassificationSettings) -> Classification:
    """The class of the first rule that holds.

    The confidence is a score, not a probability: it grows with the distance from the deciding
    limit, and with the number of stations.
    """
    for rule in _RULES:
        if finding := rule(features, settings):
            support = 1 - 0.25 / max(features.station_count, 1)
            confidence = round(finding.sureness * support, 2)
            return Classification(finding.label, confidence, finding.reason)
    return Classification("unknown", 0.0, "there is no waveform, S or frequency to judge by")


def _margin(value: float, limit: float) -> float:
    """One half at the limit, and 0.9 a factor of 1.5 to either side of it."""
    return 1 / (1 + math.exp(-5.5 * abs(math.log(max(value, 1e-9) / max(limit, 1e-9)))))


def _has_readable_s(features: Features, settings: ClassificationSettings) -> bool:
    """Pickers find an S in an LF event's ringing now and then, so that needs more stations."""
    share = _SURE_S_SHARE if _is_low(features, settings) else _MIN_S_SHARE
    return features.s_count >= max(share * features.station_count, 1)


def _frequency_hz(features: Features) -> float | None:
    """The higher of the whole event's and the onset's, so that a broadband onset counts."""
    if features.median_frequency_hz is None or features.onset_frequency_hz is None:
        return features.dominant_frequency_hz
    return max(features.median_frequency_hz, features.onset_frequency_hz)


def _is_low(features: Features, settings: ClassificationSettings) -> bool:
    frequency_hz = _frequency_hz(features)
    return frequency_hz is not None and frequency_hz < settings.lf_max_frequency_hz


def _s_outweighs_frequency(features: Features, settings: ClassificationSettings) -> bool:
    """A table's S always does. Automatic ones do when several, and the frequency near the limit."""
    if not _has_readable_s(features, settings):
        return False
    return features.median_frequency_hz is None or (
        features.s_count >= _SURE_S_COUNT
        and features.median_frequency_hz > _DOUBTFUL_LF_SHARE * settings.lf_max_frequency_hz
    )


def _is_deep(features: Features, settings: ClassificationSettings) -> bool:
    depth_km = features.depth_km
    return (
        depth_km is not None
        and depth_km - 2 * features.depth_error_km > settings.shallow_max_depth_km
    )


def _in_noise(features: Features, settings: ClassificationSettings) -> _Finding | None:
    if features.snr is None or features.snr >= _MIN_SNR or features.distance_km is not None:
        return None
    return _Finding("unknown", 0.0, f"the signal is only {features.snr:.1f} times the noise")


def _long_s_minus_p(features: Features, settings: ClassificationSettings) -> _Finding | None:
    delay_s = features.s_minus_p_s
    volcanic_s, local_s = settings.volcanic_max_s_minus_p_s, settings.local_max_s_minus_p_s
    if delay_s is None or delay_s <= volcanic_s or not _has_readable_s(features, settings):
        return None
    label, limit_s = ("TJ", local_s) if delay_s > local_s else ("TL", volcanic_s)
    sureness = min(_margin(delay_s, volcanic_s), _margin(delay_s, local_s))
    return _Finding(label, sureness, f"S−P of {delay_s:.1f} s is over {limit_s:g} s")


def _plane_wave(features: Features, settings: ClassificationSettings) -> _Finding | None:
    speed_km_s = features.plane_wave_km_s
    if (
        speed_km_s is None
        or speed_km_s < _MIN_CRUSTAL_KM_S
        or _has_readable_s(features, settings)
        or not _is_low(features, settings)
        or (features.duration_s or math.inf) < _MIN_DISTANT_DURATION_S
    ):
        return None
    reason = f"low frequencies cross the network as a plane wave at {speed_km_s:.1f} km/s"
    return _Finding("TJ", 0.8, reason)


def _off_the_edifice(features: Features, settings: ClassificationSettings) -> _Finding | None:
    distance_km = features.distance_km
    radius_km = settings.edifice_radius_km or max(
        _MIN_EDIFICE_RADIUS_KM, 0.75 * features.aperture_km
    )
    if distance_km is None or distance_km <= radius_km:
        return None
    # Emergent P times alone can throw an LF event far out.
    if _is_low(features, settings) and not _has_readable_s(features, settings):
        return None
    is_distant = distance_km > max(_KM_PER_S_MINUS_P_S * settings.local_max_s_minus_p_s, radius_km)
    reason = f"it lies {distance_km:.0f} km out, beyond the edifice's {radius_km:.0f} km"
    return _Finding("TJ" if is_distant else "TL", _margin(distance_km, radius_km), reason)


def _tectonic_frequency(features: Features, settings: ClassificationSettings) -> _Finding | None:
    peak_hz, limit_hz = features.dominant_frequency_hz, settings.tectonic_min_frequency_hz
    if (
        peak_hz is None
        or limit_hz is None
        or peak_hz <= limit_hz
        or not _has_readable_s(features, settings)
    ):
        return None
    reason = f"S is readable, and the peak at {peak_hz:.1f} Hz is above {limit_hz:g} Hz"
    return _Finding("TL", _margin(peak_hz, limit_hz), reason)


def _tremor(features: Features, settings: ClassificationSettings) -> _Finding | None:
    if features.sustained_share <= 0.5 or _has_readable_s(features, settings):
        return None
    if (features.median_frequency_hz or 0.0) > _MAX_TREMOR_HZ and not features.fundamental_hz:
        return _Finding("unknown", 0.0, f"steady noise, mostly above {_MAX_TREMOR_HZ:g} Hz")
    reason = "shaking goes on for a minute or so without dying away, with"
    if spacing_hz := features.fundamental_hz:
        reason += f" peaks every {spacing_hz:.1f} Hz"
        return _Finding("tremor-harmonic", 0.9 * features.sustained_share, reason)
    # One short record cannot tell spasmodic tremor from loud noise.
    reason += " no evenly spaced peaks"
    return _Finding("tremor-spasmodic", 0.6 * features.sustained_share, reason)


def _explosion(features: Features, settings: ClassificationSettings) -> _Finding | None:
    if (
        features.downs
        or features.ups < max(_MIN_UPS, 0.6 * features.station_count)
        or not _is_low(features, settings)
        or _has_readable_s(features, settings)
        or _is_deep(features, settings)
        or (features.rise_s or 0.0) > _MAX_SHARP_RISE_S
    ):
        return None
    reason = f"a sharp, low-frequency onset with no S, first motion up at all {features.ups} read"
    # By chance, n first motions are all up once in 2ⁿ times.
    return _Finding("explosion", 1 - 2 * 0.5**features.ups, reason)


def _low_frequency(features: Features, settings: ClassificationSettings) -> _Finding | None:
    frequency_hz, limit_hz = _frequency_hz(features), settings.lf_max_frequency_hz
    if frequency_hz is None or frequency_hz >= limit_hz:
        return None
    if _s_outweighs_frequency(features, settings):
        return None
    reason = f"its energy, at the onset too, centres on {frequency_hz:.1f} Hz or less"
    return _Finding("LF", _margin(frequency_hz, limit_hz), f"{reason}, under {limit_hz:g} Hz")


def _deep_volcanic(features: Features, settings: ClassificationSettings) -> _Finding | None:
    if _has_readable_s(features, settings):
        reason = f"S is readable at {features.s_count} of {features.station_count} stations"
        sureness = 0.6 + 0.4 * features.s_count / features.station_count
        if (delay_s := features.s_minus_p_s) is not None:
            reason += f", {delay_s:.1f} s after P"
            sureness = min(sureness, _margin(delay_s, settings.volcanic_max_s_minus_p_s))
        if (peak_hz := features.dominant_frequency_hz) is not None:
            reason += f", with a peak at {peak_hz:.1f} Hz"
            if limit_hz := settings.tectonic_min_frequency_hz:
                sureness = min(sureness, _margin(peak_hz, limit_hz))
        return _Finding("VA", sureness, reason)
    if _is_deep(features, settings):
        reason = f"no readable S, but it lies {features.depth_km:.1f} km below the highest station"
        return _Finding("VA", 0.6, reason)
    return None


def _shallow_volcanic(features: Features, settings: ClassificationSettings) -> _Finding | None:
    if (frequency_hz := _frequency_hz(features)) is None:
        return None
    sureness = _margin(frequency_hz, settings.lf_max_frequency_hz)
    reason = f"energy around {frequency_hz:.1f} Hz with no readable S"
    return _Finding("VB", sureness * (0.8 if features.depth_km is None else 0.95), reason)


_RULES: tuple[_Rule, ...] = (
    _in_noise,
    _long_s_minus_p,
    _plane_wave,
    _tremor,
    _off_the_edifice,
    _tectonic_frequency,
    _explosion,
    _low_frequency,
    _deep_volcanic,
    _shallow_volcanic,
)
