"""What one station's vertical shows of one event, with its noise taken off."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kawah.processing.amplitudes.harmonics import fundamental_hz
from kawah.processing.arrays import FloatArray
from kawah.processing.classification.envelopes import BANDS_HZ, STEP_S, Envelopes, smoothed
from kawah.processing.classification.spectra import CENTRES_HZ, binned_power, shares_above_noise
from kawah.processing.waveforms import Segment, StreamId

NOISE_S = 10.0
LONGEST_S = 60.0
MIN_SUSTAINED_S = 50.0
_SUSTAINED_SHARE = 0.15
_HARMONIC_WINDOW_S = 10.0
_ONSET_S = 1.5
_CLEARANCE_S = 0.3
_MIN_NOISE_S = 0.5
_MIN_SIGNAL_S = 0.5
_FIRST_SWING_S = 8.0
# A coda has ended when its power is twice the noise's: it is then as large as the noise.
_END_RATIO = 2.0
# A coda that has fallen to a third of its amplitude, and then trebles, has met another event.
_NEW_EVENT_RATIO = 9.0
_OVERTAKEN_RATIO = 50.0
_LONGEST_EXTRAPOLATION = 4.0


@dataclass(frozen=True, slots=True, eq=False)
class Signal:
    """One station's view of an event."""

    stream: StreamId
    onset_s: float
    end_s: float
    """Where measuring stopped: at the noise, at the next event or at the end of the record."""
    duration_s: float
    """Until the coda is down to the noise, extrapolated if measuring stopped sooner."""
    is_complete: bool
    """The coda was seen to die away, or at least to decay."""
    rise_s: float
    """From the onset to half the peak's power."""
    amplitude_counts: float
    """Peak to peak."""
    snr: float
    """An amplitude ratio."""
    spectrum: FloatArray
    """Shares of the power, in the bins of `spectra`."""
    onset_spectrum: FloatArray
    added_power: FloatArray
    """Above the noise, by band and step, for up to `LONGEST_S` from the onset, lulls included."""
    is_sustained: bool
    """It goes on like tremor."""
    fundamental_hz: float | None
    """The spacing of a sustained signal's spectral peaks, if they are evenly spaced."""


class _Noise(NamedTuple):
    spectrum: FloatArray
    by_band: FloatArray


def measure_signal(envelopes: Envelopes, onset_s: float, s_delay_s: float = 0.0) -> Signal | None:
    """Measure the event that begins at `onset_s`, and whose S comes `s_delay_s` later."""
    if envelopes.record.end_s - onset_s < _MIN_SIGNAL_S:
        return None
    return _measure(envelopes, onset_s, s_delay_s, _noise_before(envelopes, onset_s))


def measure_throughout(envelopes: Envelopes) -> Signal:
    """Measure a record that shakes from end to end, so that its noise is unknown."""
    silence = _Noise(np.zeros(len(CENTRES_HZ)), np.full(len(BANDS_HZ), _least_power(envelopes)))
    return _measure(envelopes, envelopes.record.start_s, LONGEST_S, silence)


def _measure(envelopes: Envelopes, onset_s: float, s_delay_s: float, noise: _Noise) -> Signal:
    record = envelopes.record
    first = envelopes.step_at(onset_s)
    power = envelopes.power[:, first : first + round(LONGEST_S / STEP_S)]
    ratios = _ratio_to_noise(power, noise.by_band, s_delay_s)
    end = _end_step(ratios, round(s_delay_s / STEP_S))
    peak = int(np.argmax(ratios[:end]))
    end_s = onset_s + end * STEP_S
    added = np.maximum(ratios[:end] - 1, 1e-9)
    main_s = (np.searchsorted(np.cumsum(added), 0.9 * added.sum()) + 1) * STEP_S
    duration_s = _duration_s(ratios[:end], peak)
    is_sustained = _is_sustained(added)
    start_s = onset_s - STEP_S
    return Signal(
        stream=record.stream,
        onset_s=onset_s,
        end_s=end_s,
        duration_s=duration_s or end * STEP_S,
        is_complete=duration_s is not None,
        rise_s=(int(np.argmax(added >= added[peak] / 2)) + 1) * STEP_S,
        amplitude_counts=float(np.ptp(record.between(start_s, end_s).samples)),
        snr=float(np.sqrt(ratios[peak])),
        spectrum=shares_above_noise(
            record.between(start_s, onset_s + max(main_s, _MIN_SIGNAL_S)), noise.spectrum
        ),
        onset_spectrum=shares_above_noise(
            record.between(start_s, min(onset_s + _ONSET_S, end_s)), noise.spectrum
        ),
        added_power=power - noise.by_band[:, None],
        is_sustained=is_sustained,
        fundamental_hz=_fundamental_hz(record.between(onset_s, end_s)) if is_sustained else None,
    )


def _noise_before(envelopes: Envelopes, onset_s: float) -> _Noise:
    """From the record before the onset; failing that, from its quietest two seconds."""
    start_s, end_s = onset_s - NOISE_S, onset_s - _CLEARANCE_S
    if end_s - envelopes.record.start_s < _MIN_NOISE_S:
        quietest = int(np.argmin(smoothed(envelopes.power.sum(axis=0), 2.0)))
        start_s = envelopes.record.start_s + quietest * STEP_S - 1
        end_s = start_s + 2
    power = envelopes.power[:, envelopes.step_at(start_s) : envelopes.step_at(end_s) + 1]
    by_band = np.maximum(np.median(smoothed(power, 1.5), axis=1), _least_power(envelopes))
    return _Noise(binned_power(envelopes.record.between(start_s, end_s)), by_band)


def _least_power(envelopes: Envelopes) -> float:
    """Stands in for the noise of a record that has none."""
    return float(1e-10 * envelopes.power.max() + 1e-200)


def _is_sustained(power: FloatArray) -> bool:
    """Whether the shaking is long, and no weaker at its end than tremor's ups and downs allow."""
    if len(power) * STEP_S < MIN_SUSTAINED_S:
        return False
    return bool(
        np.median(power[-len(power) // 3 :]) > _SUSTAINED_SHARE * smoothed(power, 5.0).max()
    )


def _fundamental_hz(record: Segment) -> float | None:
    from scipy.signal import welch  # Slow to import, and only tremor needs it.

    size = round(_HARMONIC_WINDOW_S * record.rate_hz)
    frequencies_hz, power = welch(record.samples, record.rate_hz, nperseg=size)
    # Summing neighbours puts the bins' edges, not their centres, on whole steps.
    return fundamental_hz(power[:-1] + power[1:], float(frequencies_hz[1]))


def _ratio_to_noise(power: FloatArray, noise: FloatArray, s_delay_s: float) -> FloatArray:
    """Power over noise against time, in the bands where the event stands out."""
    power = smoothed(power, 1.0)
    peaks = power[:, : round((s_delay_s + _FIRST_SWING_S) / STEP_S)].max(axis=1) / noise
    weights = (peaks / (peaks + 10)) ** 2 + 1e-12
    return np.asarray(weights @ power / (weights @ noise))


def _end_step(ratios: FloatArray, s_step: int) -> int:
    """Where the event is back in the noise for a second, or the next begins."""
    second = round(1 / STEP_S)
    earliest = s_step + second
    if len(ratios) <= earliest + 1:
        return len(ratios)
    if s_step:
        # Once its S has passed, an event does not grow much: this was a larger one's foreshock.
        is_overtaken = ratios[earliest:] > _OVERTAKEN_RATIO * ratios[:earliest].max()
        if is_overtaken.any():
            ratios = ratios[: max(earliest + int(np.argmax(is_overtaken)) - second, s_step + 2)]
    peaks = np.maximum.accumulate(ratios)
    # An emergent event may start below the level at which it will be said to end.
    is_over = (smoothed(ratios, 2.0) < _END_RATIO) & (peaks > min(2 * _END_RATIO, 0.9 * peaks[-1]))
    is_over[:earliest] = False
    end = int(np.argmax(is_over)) if is_over.any() else len(ratios)
    has_decayed = ratios[:end] < peaks[:end] / _NEW_EVENT_RATIO
    has_decayed[:earliest] = False
    troughs = np.minimum.accumulate(np.where(has_decayed, ratios[:end], np.inf))
    is_renewed = ratios[:end] > _NEW_EVENT_RATIO * troughs
    if is_renewed.any():
        return int(np.argmin(troughs[: np.argmax(is_renewed)]))
    return end


def _duration_s(ratios: FloatArray, peak: int) -> float | None:
    """How long until the coda meets the noise, or None if it has not begun to decay."""
    seen_s = len(ratios) * STEP_S
    if ratios[-1] < 2 * _END_RATIO:
        return seen_s
    tail = np.arange((peak + len(ratios)) // 2, len(ratios))
    if len(tail) * STEP_S < 1 or ratios[-1] > ratios[peak] / 4:
        return None
    # Scattered waves decay as a power of time.
    slope, level = np.polyfit(np.log((tail + 1) / len(ratios)), np.log(ratios[tail] + 1e-9), 1)
    stretch = (level - np.log(_END_RATIO)) / max(-slope, 2.0)
    return seen_s * float(np.exp(np.clip(stretch, 0, np.log(_LONGEST_EXTRAPOLATION))))
