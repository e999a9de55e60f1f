"""Records with their picks."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import butter, sosfilt

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Pick
from kawah.processing.plots.style import INK, PHASE_COLOURS, saved_figure
from kawah.processing.times import format_time
from kawah.processing.waveforms import Segment

_BEFORE_S = 2.0
_LEAST_AFTER_S = 4.0
_MOST_AFTER_S = 35.0
_HIGH_PASS_HZ = 1.0


class PickedRecord(NamedTuple):
    """A recording and its picks, of which there is at least one."""

    title: str
    segments: Sequence[Segment]
    picks: Sequence[Pick]


def plot_picks(records: Sequence[PickedRecord], path: Path) -> None:
    """A panel for each record: the station and the moment of its clearest pick."""
    columns = min(len(records), 2)
    rows = -(-len(records) // columns)
    with saved_figure(path, 6.0 * columns, 0.4 + 1.9 * rows) as figure:
        for number, record in enumerate(records, 1):
            _draw(figure.add_subplot(rows, columns, number), record)


def _draw(axes: Axes, record: PickedRecord) -> None:
    clearest = max(record.picks, key=lambda pick: (-pick.phase, pick.snr or 0))
    picks = [
        pick
        for pick in record.picks
        if pick.station == clearest.station and 0 <= pick.time_s - clearest.time_s < _MOST_AFTER_S
    ]
    zero_s = clearest.time_s
    after_s = max(_LEAST_AFTER_S, 1.6 * (picks[:2][-1].time_s - zero_s))
    shown = [
        part
        for segment in record.segments
        if segment.stream[1:3] == (clearest.station, clearest.location)
        and segment.stream.channel[:-1] == clearest.channel[:-1]
        and len((part := segment.between(zero_s - _BEFORE_S, zero_s + after_s)).samples)
    ]
    channels = sorted({segment.stream.channel for segment in shown})
    motions = [_high_passed(segment) for segment in shown]
    scale = 1.6 * max(np.abs(motion).max() for motion in motions)
    for segment, motion in zip(shown, motions, strict=True):
        times_s = segment.start_s - zero_s + np.arange(len(motion)) / segment.rate_hz
        axes.plot(times_s, motion / scale + channels.index(segment.stream.channel), INK, lw=0.5)
    for pick in picks:
        colour, at_s = PHASE_COLOURS[pick.phase], pick.time_s - zero_s
        axes.axvline(at_s, color=colour, lw=1)
        place = (at_s, len(channels) - 0.45)
        axes.annotate(pick.phase.name, place, (3, 0), textcoords="offset points", color=colour)
    axes.set_yticks(range(len(channels)), channels)
    axes.set(xlim=(-_BEFORE_S, after_s), ylim=(-0.7, len(channels) - 0.05))
    axes.set_title(f"{record.title}: {clearest.station}")
    axes.set_xlabel(f"Seconds after {format_time(zero_s)}")


def _high_passed(segment: Segment) -> FloatArray:
    sections = butter(2, _HIGH_PASS_HZ, "highpass", fs=segment.rate_hz, output="sos")
    samples = np.nan_to_num(segment.samples.astype(np.float64))
    motion: FloatArray = sosfilt(sections, samples - samples[0])
    return motion
