"""The pipeline on real networks: `python -m tests.benchmarks.recordings [FOLDER]`.

With a folder, a sample of the events that the references lack is plotted there.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import butter, sosfilt

from kawah.processing.detection.continuity import join_segments
from tests.support.pipeline import catalogue
from tests.support.recordings import (
    montserrat_outcomes,
    recording,
    scanned,
    score,
    scrambled,
    thinned,
)

SAMPLE_SIZE, STATIONS_SHOWN = 10, 7


def plot_sample(events, segments, path):
    """Each event's verticals above 5 Hz, at its first stations, with P in red and S in blue."""
    figure = Figure(figsize=(20, 10), layout="constrained")
    sample = sorted(np.random.default_rng(0).permutation(len(events))[:SAMPLE_SIZE])
    for axes, index in zip(figure.subplots(2, SAMPLE_SIZE // 2).flat, sample, strict=False):
        event = events[index]
        stations = list(dict.fromkeys(pick.station for pick in event.picks))[:STATIONS_SHOWN]
        start_s = event.picks[0].time_s - 3
        end_s = max(pick.time_s for pick in event.picks if pick.station in stations) + 4
        for row, station in enumerate(stations):
            own = (
                s for s in segments if s.stream.station == station and s.stream.channel[2] == "Z"
            )
            for part in join_segments(each.between(start_s - 2, end_s) for each in own):
                band = butter(2, 5, "highpass", fs=part.rate_hz, output="sos")
                settled = round(part.rate_hz / 2)
                motion = sosfilt(band, part.samples - part.samples[0])[settled:]
                at_s = part.start_s - start_s + (settled + np.arange(len(motion))) / part.rate_hz
                axes.plot(at_s, row + motion / abs(motion).max(initial=1) / 2, "k", linewidth=0.4)
            for pick in (pick for pick in event.picks if pick.station == station):
                axes.vlines(pick.time_s - start_s, row - 0.4, row + 0.4, "rb"[pick.phase])
        axes.set_title(f"{event.id}, {len(event.picks)} picks")
        axes.set_yticks(range(len(stations)), stations)
    figure.savefig(path, dpi=80)


def main():
    for name in ("campi-flegrei", "hengill", "bardarbunga-dike", "bradys"):
        result = score(name, scanned(name))
        print(
            f"{name}: {result.found} of {result.reference} found, {len(result.extras)} extra, "
            f"{sum(not event.origin for event in scanned(name))} unlocated, epicentres "
            f"{result.median_offset_km:.2f} km off, P {result.p_share:.2f}, S {result.s_share:.2f}"
        )
        if sys.argv[1:]:
            plot_sample(result.extras, recording(name)[1], Path(sys.argv[1], f"{name}.png"))
        poorer = score(name, catalogue(*thinned(*recording(name))))
        chance = sum(bool(event.origin) for event in catalogue(*scrambled(*recording(name))))
        print(f"  half the stations: {poorer.found} found, {len(poorer.extras)} extra")
        print(f"  scrambled clocks: {chance} located", flush=True)
    outcomes = montserrat_outcomes()
    for label, count in Counter(label for label, _ in outcomes).items():
        windows = [events for each, events in outcomes if each == label]
        located = sum(any(event.origin for event in events) for events in windows)
        print(f"montserrat {label}: {sum(map(bool, windows))} of {count} found, {located} located")


if __name__ == "__main__":
    main()
