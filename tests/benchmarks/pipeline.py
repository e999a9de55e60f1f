"""The pipeline on simulated networks: `python -m tests.benchmarks.pipeline NAME...`."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from kawah.processing.formats.miniseed import encode_records
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.simulation.catalogue import Source
from kawah.processing.simulation.waveforms import Storm
from kawah.processing.times import DAY_S, HOUR_S
from tests.support.labelled_picks import rows_of
from tests.support.pipeline import (
    MIDNIGHT_S,
    SETTINGS,
    UNDER_THE_VOLCANO,
    as_records,
    catalogue,
    drumbeat,
    finals,
    pair_off,
    papandayan,
    scattered_stations,
    simulated,
    updates,
)
from tests.support.shared import PAPANDAYAN

RECORD_S = 4.0
"""About what 512 bytes hold at 100 Hz."""

OBSPY_BASELINE = """
import sys, pathlib, obspy
from obspy.signal.trigger import recursive_sta_lta
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    for trace in obspy.read(path):
        trace.filter("bandpass", freqmin=2, freqmax=20)
        recursive_sta_lta(trace.data, 50, 1000)
"""


def noise():
    """A simulated day with no events, but with spikes, gaps and a storm."""
    storm = Storm(MIDNIGHT_S + 8 * HOUR_S, MIDNIGHT_S + 14 * HOUR_S)
    recording = simulated(papandayan(), storms=[storm], spikes_per_hour=20)
    random = np.random.default_rng(0)
    segments = (
        segment.between(start_s + random.uniform(0, 60) * (random.random() < 0.05), np.inf)
        for start_s in MIDNIGHT_S + np.arange(0, DAY_S, 300)
        for segment in recording.segments(start_s, start_s + 300)
    )
    events = catalogue(papandayan(), segments)
    print(f"noise: {sum(bool(e.origin) for e in events)} located events, {len(events)} in all")


def day(folder=None):
    """`kawah scan` on a simulated day, against ObsPy's read, band-pass and STA/LTA."""
    sources = _sources(100, DAY_S)
    with tempfile.TemporaryDirectory() as scratch:
        waveforms = Path(folder or scratch, "waveforms")
        if not waveforms.exists():
            _write_day(simulated(papandayan(), sources), waveforms)
        site = ["--stations", PAPANDAYAN / "stations.csv", "--model", PAPANDAYAN / "model.csv"]
        flags = [*site, "--out", scratch, "--no-figures", "--workers", 1]
        scan_s = _child_cpu_s("-m", "kawah.service.cli", "scan", waveforms, *flags)
        peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        obspy_s = _child_cpu_s("-c", OBSPY_BASELINE, waveforms)
        count = len(rows_of(Path(scratch, "events.csv")))
    print(f"day: {count} events of 100 in {scan_s:.1f} s and {peak_mb:.0f} MB; ", end="")
    print(f"ObsPy {obspy_s:.1f} s; ratio {scan_s / obspy_s:.2f}")


def live():
    """1,002 channels in short records, with an event every two minutes, in gusty noise."""
    times = scattered_stations(334)
    gusts = Storm(MIDNIGHT_S - HOUR_S, MIDNIGHT_S + HOUR_S, gain=1.0)
    events, cpu_s = _run_live(times, simulated(times, _sources(3, 360), storms=[gusts]), 420)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"live: {cpu_s / 420:.2f} of a core, {peak_mb:.0f} MB, {len(events)} events of 3")


def scaling():
    """The same events under 14 stations and under 140."""
    costs_s = []
    for times in map(scattered_stations, (14, 140)):
        events, cpu_s = _run_live(times, simulated(times, _sources(10, 600)), 660)
        costs_s.append(cpu_s)
        print(f"scaling: {len(times.network)} stations, {len(events)} events of 10, {cpu_s:.1f} s")
    print(f"scaling: ten times the stations cost {costs_s[1] / costs_s[0]:.1f} times as much")


def latency():
    """From when four stations' records reach 1 s past their P, to a provisional origin.

    Records arrive as they fill, and the pipeline's own time in the call is added.
    """
    times = papandayan()
    sources = [
        replace(each, time_s=MIDNIGHT_S + 60 + 41.3 * i) for i, each in enumerate(_sources(100, 1))
    ]
    recording = simulated(times, sources)
    pipeline = _warm_pipeline(times)
    ready_s = np.full(recording.arrivals_s.shape[:2], -np.inf)
    public_s, outputs = np.full(len(sources), np.inf), []
    for record in _live_records(recording, 4300):
        station = times.network.index_of(*record.stream[:2], record.start_s)
        wanted_s = recording.arrivals_s[:, station, 0] + 1
        ready_s[(record.start_s < wanted_s) & (wanted_s <= record.end_s), station] = record.end_s
        started_s = time.process_time()
        news = updates(pipeline.feed(record))
        now_s = record.end_s + time.process_time() - started_s
        for update in updates(news, "provisional"):
            index = abs(
                recording.arrivals_s[..., 0].min(axis=1) - update.event.picks[0].time_s
            ).argmin()
            public_s[index] = min(public_s[index], now_s)
        outputs += news
    delays_s = public_s - np.sort(ready_s, axis=1)[:, 3]
    withdrawn = len(updates(outputs + pipeline.finish(), "withdrawn"))
    print(
        f"latency: {np.mean(delays_s <= 3):.0%} within 3 s, median {np.median(delays_s):.2f} s, ",
        end="",
    )
    print(f"{withdrawn} ids withdrawn in {len(sources)} events")


def drumbeats(minutes=60):
    """Twenty events a minute, of like size and 2 to 4 s apart."""
    _run_crisis("drumbeats", drumbeat(minutes), minutes)


def crisis(minutes=60):
    """Twenty events a minute, at random times, with magnitudes from 0.6 to 2.5."""
    _run_crisis("crisis", _sources(20 * minutes, 60 * minutes + 30), minutes)


def _run_crisis(title, sources, minutes):
    """Every one of these events is clear when alone."""
    times, length_s = papandayan(), 60 * minutes + 60
    events, cpu_s = _run_live(times, simulated(times, sources), length_s)
    times_s, magnitudes = np.transpose([(each.time_s, each.magnitude) for each in sources])
    found = np.isin(np.arange(len(sources)), list(pair_off(events, times_s, within_s=1.0)))
    extras = sum(bool(event.origin) for event in events) - found.sum()
    # A simulated event is loud from its P to its S, some 1.5 s, and then falls tenfold in 3 s.
    after_s = np.subtract.outer(times_s, times_s)
    rivals = np.where(after_s > -1.5, magnitudes - np.maximum(after_s - 1.5, 0) / 3, -np.inf)
    np.fill_diagonal(rivals, -np.inf)
    unburied = magnitudes > rivals.max(axis=1)
    print(
        f"{title}: {found.mean():.1%} of {len(sources)} found, {extras} extra, "
        f"{cpu_s / length_s:.2f} of a core; "
        f"{found[unburied].mean():.1%} of the {unburied.sum()} that no louder event overlaps"
    )


def _sources(count, length_s):
    start_s = MIDNIGHT_S + 30
    return UNDER_THE_VOLCANO.sources(
        count, start_s, start_s + length_s - 30 * (length_s > 30), np.random.default_rng(0)
    )


def _warm_pipeline(times):
    """A new pipeline, in a process that has already loaded its kernels."""
    recording = simulated(papandayan(), [Source(MIDNIGHT_S + 20, (0, 0, 3))])
    catalogue(papandayan(), recording.segments(MIDNIGHT_S, MIDNIGHT_S + 70))
    return Pipeline(times, SETTINGS)


def _live_records(recording, length_s):
    """The same seed cuts each minute at the same places, so only its edges add short records."""
    for start_s in MIDNIGHT_S + np.arange(0, length_s, 120):
        end_s = min(start_s + 120, MIDNIGHT_S + length_s)
        yield from as_records(recording.segments(start_s, end_s), RECORD_S)


def _run_live(times, recording, length_s):
    """The final events, and the CPU time spent in the pipeline."""
    pipeline, events, cpu_s = _warm_pipeline(times), [], 0.0
    for record in _live_records(recording, length_s):
        started_s = time.process_time()
        events += finals(pipeline.feed(record))
        cpu_s += time.process_time() - started_s
    started_s = time.process_time()
    events += finals(pipeline.finish())
    return events, cpu_s + time.process_time() - started_s


def _write_day(recording, folder):
    folder.mkdir(parents=True)
    for start_s in MIDNIGHT_S + np.arange(0, DAY_S, HOUR_S):
        for segment in recording.segments(start_s, start_s + HOUR_S):
            with (folder / f"{segment.stream}.mseed").open("ab") as file:
                file.writelines(encode_records(segment, record_length=4096))


def _child_cpu_s(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    benchmarks = {
        each.__name__: each for each in (noise, day, live, scaling, latency, drumbeats, crisis)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=benchmarks)
    for name in parser.parse_args().names:
        benchmarks[name]()
