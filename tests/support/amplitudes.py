"""Made-up ground motion, and ObsPy's Wood-Anderson magnitudes as a reference."""

import numpy as np
from scipy.signal import butter, sosfilt

from kawah.processing.waveforms import Segment, StreamId

START_S = 1_700_000_040.0  # On a minute.
RATE_HZ = 50.0

IASPEI_WOOD_ANDERSON = {
    "poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j],
    "zeros": [0j],
    "gain": 1.0,
    "sensitivity": 1.0,
}


def vertical(samples, station="ONE", rate_hz=RATE_HZ, start_s=START_S):
    return Segment(StreamId("XX", station, "", "HHZ"), start_s, rate_hz, np.asarray(samples))


def band_noise(rng, count, low_hz, high_hz, rate_hz=RATE_HZ):
    """Gaussian noise of unit RMS in a band."""
    sections = butter(4, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
    noise = sosfilt(sections, rng.normal(size=count + 2000))[2000:]
    return noise / noise.std()


def segment_of(trace):
    stats = trace.stats
    stream = StreamId(stats.network, stats.station, stats.location, stats.channel)
    return Segment(stream, stats.starttime.timestamp, stats.sampling_rate, trace.data)


def obspy_peak_nm(trace, inventory, seismometer=IASPEI_WOOD_ANDERSON):
    """The peak of ObsPy's simulated Wood-Anderson record, at unit gain."""
    trace, rate_hz = trace.copy().detrend(), trace.stats.sampling_rate
    trace.remove_response(inventory, "VEL", pre_filt=(0.2, 0.4, 0.4 * rate_hz, 0.45 * rate_hz))
    trace.simulate(paz_simulate=seismometer)
    return 1e9 * np.abs(trace.data).max() / seismometer["sensitivity"]


def iaspei_ml(amplitude_nm, distance_km):
    return np.log10(amplitude_nm) + 1.11 * np.log10(distance_km) + 0.00189 * distance_km - 2.09
