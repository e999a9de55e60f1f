"""The picker's accuracy on the labelled sets, and its cost beside ObsPy's.

python -m tests.benchmarks.picking [CONFIG]

A configuration file, such as one that names a neural model, applies to the accuracy alone.
"""

import contextlib
import io
import sys
import tempfile
import time
from pathlib import Path

import obspy
from obspy.signal.trigger import recursive_sta_lta

from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.formats.miniseed import decode_record, encode_records
from kawah.processing.formats.waveforms import WaveformFiles, read_segments
from tests.support.labelled_picks import percent_with_a_p, picked_times, score
from tests.support.records import Record
from tests.support.shared import SHARED

HOURS = 12


def print_accuracy(scratch, config):
    for name in ("ncedc", "muara-laboh", "pelee", "sichuan"):
        folder = SHARED / "data" / name
        with contextlib.redirect_stdout(io.StringIO()):
            times_s = picked_times(folder / "waveforms", scratch, config)
            noise = (folder / "noise").exists() and picked_times(folder / "noise", scratch, config)
        cells = [
            "{} {:.0f}/{:.0f}, {:.2f} a file".format(phase, *score(times_s, folder, phase))
            for phase in "PS"
        ]
        if noise is not False:
            cells.append(f"a P in {percent_with_a_p(noise, folder / 'noise'):.0f} % of the noise")
        print(f"{name:12}", "; ".join(cells))


def with_obspy(paths):
    for path in paths:
        for trace in obspy.read(path):
            trace.filter("bandpass", freqmin=2, freqmax=20)
            recursive_sta_lta(trace.data, 50, 1000)


def pick_stream(segments):
    pickers, count = {}, 0
    for segment in segments:
        station = segment.stream.station
        if station not in pickers:
            pickers[station] = new_picker(DetectionSettings())
        count += len(pickers[station].feed(segment))
        pickers[station].forget_before(segment.start_s - 120)
    return count


def cpu_s(work):
    """The least of three runs, so without compiling."""
    times_s = []
    for _ in range(3):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def print_scan_cost(title, paths):
    ours_s = cpu_s(lambda: pick_stream(WaveformFiles(paths).in_time_order()))
    theirs_s = cpu_s(lambda: with_obspy(paths))
    print(f"{title}: {ours_s:.2f} s, ObsPy {theirs_s:.2f} s, ratio {ours_s / theirs_s:.2f}")


def simulated_files(scratch):
    """One three-component station, with an event every quarter of an hour."""
    quarter = Record(900).add_event(400, 402)
    record = Record(HOURS * 3600)
    record.samples = record.samples.reshape(3, -1, 90_000)
    record.samples[..., 40_000:41_000] = quarter.samples[:, None, 40_000:41_000]
    record.samples = record.samples.reshape(3, -1)
    for segment in record.segments():
        path = scratch / str(segment.stream)
        path.write_bytes(b"".join(encode_records(segment)))
        yield path


def print_live_cost(paths):
    """The cost is per station, so one recording scales to any number of channels."""
    segments = [each for path in paths for each in read_segments(path) if each.rate_hz == 100]
    records = [record for segment in segments for record in encode_records(segment)]
    records.sort(key=lambda record: decode_record(record).end_s)
    channel_s = sum(segment.end_s - segment.start_s for segment in segments)
    cores = cpu_s(lambda: pick_stream(map(decode_record, records))) / channel_s * 1000
    print(f"Live, 512-byte records of a real swarm: {cores:.2f} cores for 1,000 channels at 100 Hz")


def main():
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        print_accuracy(scratch, Path(sys.argv[1]) if sys.argv[1:] else None)
        print_scan_cost(f"{HOURS} simulated hours", list(simulated_files(scratch)))
    print_scan_cost("bradys, a swarm", sorted((SHARED / "data/bradys/waveforms").iterdir()))
    print_live_cost(sorted((SHARED / "data/bardarbunga-dike/waveforms").iterdir()))


if __name__ == "__main__":
    main()
