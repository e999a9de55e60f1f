"""The pipeline over recorded data, in stretches that can be worked on side by side."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Event
from kawah.processing.pipeline.outputs import EventUpdate, Output
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.tasks import Tasks
from kawah.processing.times import DAY_S, HOUR_S
from kawah.processing.waveforms import Segment

_LEAD_IN_S = HOUR_S / 2
"""Fed before a stretch: enough for events, and for a background to tell tremor from."""
_STRETCHES_AT_ONCE = 16
"""Bounds the minute amplitudes that are in memory."""

Span = tuple[float, float]


@dataclass
class Findings:
    """All that begins within one stretch of time."""

    span_s: Span
    events: list[Event] = field(default_factory=list)
    minutes: dict[tuple[float, str], MinuteAmplitudes] = field(default_factory=dict)
    episodes: dict[str, TremorEpisode] = field(default_factory=dict)

    def take(self, outputs: Iterable[Output]) -> None:
        """Keep what belongs to this stretch. Later news of a thing replaces earlier."""
        start_s, end_s = self.span_s
        for output in outputs:
            match output:
                case EventUpdate(event, "final") if start_s <= event.time_s < end_s:
                    self.events.append(event)
                case MinuteAmplitudes(stream, time_s) if start_s <= time_s < end_s:
                    self.minutes[time_s, str(stream)] = output
                case TremorEpisode(start_s=since_s) if start_s <= since_s < end_s:
                    self.episodes[output.id] = output


@dataclass(frozen=True)
class Scanner:
    """Runs a new pipeline over a stretch, with enough data on each side to change nothing."""

    read: Callable[[float], Iterator[Segment]]
    """All the data from a time on, in order of time."""
    new_pipeline: Callable[[], Pipeline]

    def __call__(self, span_s: Span) -> Findings:
        findings, pipeline = Findings(span_s), self.new_pipeline()
        for segment in self.read(span_s[0] - max(_LEAD_IN_S, pipeline.warm_up_s)):
            # Tremor that began in the stretch is followed to its end.
            is_past = segment.start_s > span_s[1] + _LEAD_IN_S
            if is_past and all(each.end_s is not None for each in findings.episodes.values()):
                break
            findings.take(pipeline.feed(segment))
        findings.take(pipeline.finish())
        findings.events.sort(key=lambda event: event.time_s)
        return findings

    def run(self, stretches: Sequence[Span], tasks: Tasks) -> Iterator[Findings]:
        """The findings of each stretch, in order."""
        for first in range(0, len(stretches), _STRETCHES_AT_ONCE):
            yield from tasks.map("Scanning", self, stretches[first : first + _STRETCHES_AT_ONCE])


def stretches_of(
    spans_s: FloatArray, start_s: float = -math.inf, end_s: float = math.inf
) -> list[Span]:
    """Cut the time at midnights into stretches, each with about a day of these spans of data."""
    spans_s = spans_s[(spans_s[:, 1] > start_s) & (spans_s[:, 0] < end_s)].clip(start_s, end_s)
    if not len(spans_s):
        return []
    first_hours, last_hours = np.unique((spans_s // HOUR_S).astype(np.int64), axis=0).T
    hours = np.unique(np.concatenate(list(map(np.arange, first_hours, last_hours + 1))))
    midnights_s = np.unique(hours[24:-6:24] * HOUR_S // DAY_S * DAY_S)
    return list(pairwise([start_s, *midnights_s[midnights_s > start_s].tolist(), end_s]))
