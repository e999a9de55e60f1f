"""How one segment of a channel follows on from the last: the one rule for files and live data."""

import math
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto
from itertools import groupby

import numpy as np

from kawah.processing.detection.bands import LARGEST_SAMPLE
from kawah.processing.waveforms import Segment

_RATE_TOLERANCE = 1e-4
_JITTER_SAMPLES = 0.5
_DRIFT_SAMPLES = 1.5


class Joint(Enum):
    """How a segment's start relates to the time at which the next sample was due."""

    SEAMLESS = auto()
    DRIFTED = auto()
    """The signal runs on, but its time stamps have parted from the nominal rate."""
    OVERLAP = auto()
    BREAK = auto()
    """A gap, or a change of sample rate."""


def joint_of(segment: Segment, due_s: float, rate_hz: float) -> Joint:
    """How the segment follows samples taken at `rate_hz`, the next of them due at `due_s`."""
    late_samples = (segment.start_s - due_s) * segment.rate_hz
    if late_samples < -_DRIFT_SAMPLES:
        return Joint.OVERLAP
    same_rate = math.isclose(segment.rate_hz, rate_hz, rel_tol=_RATE_TOLERANCE)
    if late_samples > _DRIFT_SAMPLES or not same_rate:
        return Joint.BREAK
    if abs(late_samples) <= _JITTER_SAMPLES:
        return Joint.SEAMLESS
    # A drift crosses half a sample gradually. A whole sample early is one that came twice.
    return Joint.OVERLAP if abs(late_samples + 1) < 0.1 else Joint.DRIFTED


def join_segments(segments: Iterable[Segment]) -> list[Segment]:
    """By channel and time, with repeated samples dropped and abutting segments made one."""
    ordered = sorted(
        (segment for segment in segments if len(segment.samples)),
        key=lambda segment: (segment.stream, segment.start_s),
    )
    return [
        replace(run[0], samples=np.concatenate([part.samples for part in run]))
        if len(run) > 1
        else run[0]
        for _, channel in groupby(ordered, key=lambda segment: segment.stream)
        for run in _runs(*channel)
    ]


def split_at_missing(segments: Iterable[Segment]) -> list[Segment]:
    """Gaps that were filled with NaN or a huge marker, made gaps again."""
    return [part for segment in segments for part in _present_parts(segment)]


def _present_parts(segment: Segment) -> list[Segment]:
    if segment.samples.dtype.kind != "f":
        return [segment]
    present = np.abs(segment.samples) < LARGEST_SAMPLE
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    spans_s = segment.start_s + edges.reshape(-1, 2) / segment.rate_hz
    return [segment.between(*span_s) for span_s in spans_s.tolist()]


def _runs(first: Segment, *rest: Segment) -> list[list[Segment]]:
    runs, count = [[first]], len(first.samples)
    for segment in rest:
        head = runs[-1][0]
        due_s = head.start_s + count / head.rate_hz
        if joint_of(segment, due_s, head.rate_hz) is Joint.OVERLAP:
            segment = segment.between(due_s, math.inf)
        if not len(segment.samples):
            continue
        if joint_of(segment, due_s, head.rate_hz) is Joint.SEAMLESS:
            runs[-1].append(segment)
            count += len(segment.samples)
        else:
            runs.append([segment])
            count = len(segment.samples)
    return runs
