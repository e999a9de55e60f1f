"""Station magnitudes: ML from a simulated Wood-Anderson record, and Md from the coda's length."""

import math

import numpy as np
from scipy import fft

from kawah.processing.amplitudes.responses import Response
from kawah.processing.amplitudes.settings import MagnitudeSettings
from kawah.processing.waveforms import Segment

_WOOD_ANDERSON_POLE = complex(-5.49779, 5.60886)  # A period of 0.8 s, damped to 0.7 of critical.
_LOW_CUT_HZ = (0.2, 0.4)
_HIGH_CUT_OF_RATE = (0.4, 0.45)
_WATER_LEVEL = 1e-3
_TAPER_S = 1.0
_NEAREST_KM = 0.1


def wood_anderson_nm(segment: Segment, response: Response) -> Segment:
    """What a Wood-Anderson seismometer of unit gain would have drawn, in nm."""
    count, rate_hz = len(segment.samples), segment.rate_hz
    steps = np.arange(count) - (count - 1) / 2
    samples = segment.samples - segment.samples.mean(dtype=np.float64)
    samples -= steps * (samples @ steps / (steps @ steps))
    ramp = np.minimum((steps[-1] - np.abs(steps)) / (_TAPER_S * rate_hz), 1)
    size = fft.next_fast_len(count + round(5 * rate_hz), real=True)
    frequencies_hz = fft.rfftfreq(size, 1 / rate_hz)
    s = 2j * np.pi * frequencies_hz
    seismometer = s / ((s - _WOOD_ANDERSON_POLE) * (s - _WOOD_ANDERSON_POLE.conjugate()))
    corners_hz = (*_LOW_CUT_HZ, *np.multiply(_HIGH_CUT_OF_RATE, rate_hz))
    passband = np.interp(frequencies_hz, corners_hz, (0, 1, 1, 0))
    sensor = response.at(frequencies_hz)
    power = np.abs(sensor) ** 2
    inverse = sensor.conj() / np.maximum(power, _WATER_LEVEL**2 * power.max())
    spectrum = fft.rfft(samples * np.sin(np.pi / 2 * ramp) ** 2, size)
    drawn_m = fft.irfft(spectrum * inverse * seismometer * passband, size)[:count]
    return Segment(segment.stream, segment.start_s, rate_hz, 1e9 * drawn_m)


def local_magnitude(
    amplitude_nm: float, hypocentral_km: float, settings: MagnitudeSettings
) -> float:
    """ML from the zero-to-peak amplitude of `wood_anderson_nm`."""
    distance_km = max(hypocentral_km, _NEAREST_KM)
    return (
        math.log10(amplitude_nm)
        + settings.ml_spreading * math.log10(distance_km)
        + settings.ml_attenuation_per_km * distance_km
        + settings.ml_constant
    )


def duration_magnitude(
    duration_s: float, epicentral_km: float, settings: MagnitudeSettings
) -> float:
    """Md from the time between P and the end of the coda."""
    return (
        settings.md_duration * math.log10(duration_s)
        + settings.md_distance_per_km * epicentral_km
        + settings.md_constant
    )
