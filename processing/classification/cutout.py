"""One event in a recording of its own, with no picks given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from kawah.processing.catalogue import Event, Phase, Pick
from kawah.processing.classification.describe import Describer, best_record
from kawah.processing.classification.envelopes import STEP_S, Envelopes, envelopes_of, smoothed
from kawah.processing.classification.onsets import find_onsets_s
from kawah.processing.classification.signal import (
    MIN_SUSTAINED_S,
    Signal,
    measure_signal,
    measure_throughout,
)
from kawah.processing.waveforms import Segment

_STEADY_AMPLITUDE_RATIO = 2.5


@dataclass(frozen=True, eq=False)
class Cutout:
    """Joined records of any stations, with no need of their positions."""

    segments: Sequence[Segment]

    @cached_property
    def signals(self) -> list[Signal]:
        """The main event at each station that has a live channel."""
        onsets_s = find_onsets_s(self._stations) if self._stations else []
        return [
            signal
            for station, onset_s in zip(self._stations, onsets_s, strict=True)
            if onset_s is not None and (signal := measure_signal(station, onset_s))
        ]

    @cached_property
    def _stations(self) -> list[Envelopes]:
        ordered = sorted(self.segments, key=lambda segment: segment.stream)
        records = (best_record(each) for _, each in groupby(ordered, lambda each: each.stream[:2]))
        return [envelopes_of(record) for record in records if record]
