"""RSAM's cost against ObsPy's band-pass and STA/LTA, and ML against ObsPy's simulation."""

import time
import warnings

import numpy as np
import obspy
from obspy.signal.filter import bandpass
from obspy.signal.invsim import WOODANDERSON
from obspy.signal.trigger import recursive_sta_lta

from kawah.processing.amplitudes.magnitude import wood_anderson_nm
from kawah.processing.amplitudes.monitor import AmplitudeMonitor
from kawah.processing.amplitudes.settings import TremorSettings
from kawah.processing.formats.responses import read_responses
from tests.support.amplitudes import (
    IASPEI_WOOD_ANDERSON,
    START_S,
    obspy_peak_nm,
    segment_of,
    vertical,
)
from tests.support.shared import SHARED


def monitor_cpu_s(stations, length_s, record_s):
    samples = np.random.default_rng(0).integers(-99, 99, round(100 * record_s), np.int32)
    monitor, started_s = AmplitudeMonitor(TremorSettings()), time.process_time()
    for time_s in np.arange(START_S, START_S + length_s, record_s).tolist():
        for station in range(stations):
            monitor.feed(vertical(samples, f"S{station}", 100.0, time_s))
        monitor.advance(time_s + record_s)
    return time.process_time() - started_s


def speed():
    length_s = 6 * 3600
    samples = np.random.default_rng(0).integers(-99, 99, 100 * length_s, np.int32)
    started_s = time.process_time()
    for _ in range(14 * 3):
        recursive_sta_lta(bandpass(samples, 1, 20, 100), 50, 1000)
    peer_s, ours_s = time.process_time() - started_s, monitor_cpu_s(14, length_s, 300)
    print(f"A day of 14 stations: {4 * ours_s:.1f} s, {ours_s / peer_s:.2f} of ObsPy's filtering")
    print(f"1,000 verticals live, 4 s records: {monitor_cpu_s(1000, 600, 4) / 600:.2%} of a core")


def magnitudes():
    folder = SHARED / "data" / "montserrat"
    inventory = obspy.read_inventory(folder / "stations.xml")
    responses = read_responses(folder / "stations.xml")
    records = [
        (trace, np.abs(wood_anderson_nm(segment, response).samples).max())
        for path in sorted((folder / "waveforms").iterdir())[::8]
        for trace in obspy.read(path)
        if (response := responses.of((segment := segment_of(trace)).stream, segment.start_s))
    ]
    for name, seismometer in (("0.7", IASPEI_WOOD_ANDERSON), ("0.8", WOODANDERSON)):
        errors = np.abs(
            [
                np.log10(ours / obspy_peak_nm(trace, inventory, seismometer))
                for trace, ours in records
            ]
        )
        print(
            f"ML on {len(errors)} channels against ObsPy damped to {name}: median difference "
            f"{np.median(errors):.3f}, {np.mean(errors <= 0.05):.0%} within 0.05"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    speed()
    magnitudes()
