"""The interface of a picker, and the care of a station's data that all pickers share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

from kawah.processing.catalogue import Pick
from kawah.processing.detection.buffer import REORDER_S, ChannelBuffer
from kawah.processing.detection.excerpt import Excerpt
from kawah.processing.detection.onset import Onset
from kawah.processing.detection.phases import Expected, find_p, find_s
from kawah.processing.detection.sensor import Sensor, is_seismic, merit
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.detection.swell import (
    LASTING_S,
    SWELL_AFTER_S,
    SWELL_BEFORE_S,
    USUAL_S,
    find_swell,
    is_lasting,
)
from kawah.processing.waveforms import Segment, StreamId

_PATIENCE_S = 60.0
_GUIDED_BEFORE_S = 4.0
_GUIDED_AFTER_S = 1.4


class Picker(ABC):
    """Picks one station as its data arrive.

    The picks depend on the samples and their times alone: not on how they are cut into segments,
    nor on the order of the channels. So the picker advances with its slowest channel, and waits
    for one that is missing until told not to, or until another has run a minute ahead.
    """

    warm_up_s: float
    """A new picker, fed from this long before a time, makes the same picks after it."""

    _history_s: float
    """How long before `picked_until_s` the data may still be read."""

    def __init__(self, settings: DetectionSettings, name: str) -> None:
        self.settings, self.name = settings, name
        self.picked_until_s = -math.inf
        """Every pick earlier than this has been returned."""
        self._sensors: dict[StreamId, Sensor] = {}
        self._channels: dict[StreamId, ChannelBuffer] = {}
        self._silent: set[StreamId] = set()
        self._first_s = math.inf
        self._given_up_s = -math.inf
        self._settled_s = -math.inf

    def feed(self, segment: Segment) -> list[Pick]:
        """Take a segment of any of the station's channels, and return the picks now ready."""
        self._store(segment)
        return self._as_picks(self._advance())

    def mark_silent(self, stream: StreamId) -> list[Pick]:
        """Stop waiting for a channel until it delivers again."""
        if channel := self._channels.get(stream):
            self._silent.add(stream)
            channel.release(channel.progress_s + _PATIENCE_S)
        return self._as_picks(self._advance())

    def skip_to(self, time_s: float) -> list[Pick]:
        """Stop waiting for segments that start before a time."""
        self._give_up_before(time_s)
        return self._as_picks(self._advance())

    def finish(self) -> list[Pick]:
        """The data have ended: return the last picks."""
        return self.skip_to(math.inf)

    def pick_recording(self, segments: Iterable[Segment]) -> list[Pick]:
        """Pick a whole recording, with no network to sort the picks out, and finish."""
        for segment in sorted(segments, key=lambda segment: segment.start_s):
            self._store(segment)
        self._give_up_before(math.inf)
        return self._as_picks(self._with_hindsight(self._advance()))

    def repick(self, p: Expected, s: Expected) -> list[Pick]:
        """Look again where an event's P and S are due. Either may not be found."""
        start_s = math.floor(p.earliest_s - _GUIDED_BEFORE_S)
        excerpt = self._best_excerpt(start_s, p.time_s, s.latest_s + _GUIDED_AFTER_S)
        if excerpt is None:
            return []
        threshold = self.settings.guided_threshold
        p_onset = find_p(excerpt, p.stopping_short_of(s), threshold)
        s_onset = find_s(excerpt, (p_onset or p).time_s, s, threshold)
        return self._as_picks(onset for onset in (p_onset, s_onset) if onset)

    def swell(self, time_s: float) -> list[Pick]:
        """Look for an onset near a time, however gradual, by the shaking that follows it."""
        for before_s in (SWELL_BEFORE_S, USUAL_S):  # Most fail on the short, cheap excerpt.
            start_s = math.floor(time_s - before_s)
            excerpt = self._best_excerpt(start_s, time_s, time_s + SWELL_AFTER_S)
            if excerpt is None or (onset := find_swell(excerpt, time_s)) is None:
                return []
        return self._as_picks(filter(None, [onset]))

    def shakes_on(self, onset_s: float) -> bool:
        """Whether an onset is followed by shaking that does not die away."""
        start_s = math.floor(onset_s - SWELL_BEFORE_S)
        excerpt = self._best_excerpt(start_s, onset_s, onset_s + LASTING_S)
        return excerpt is not None and is_lasting(excerpt, onset_s)

    def window(self, start_s: float, end_s: float) -> list[Segment]:
        """The raw samples of every seismic channel in a span, split at gaps."""
        return [
            segment
            for stream in sorted(self._channels)
            for segment in self._channels[stream].window(start_s, end_s)
        ]

    def forget_before(self, time_s: float) -> None:
        """Free the samples before a time, but for those that the picker still needs."""
        time_s = min(time_s, self.picked_until_s - self._history_s)
        for channel in self._channels.values():
            channel.forget_before(time_s)

    @abstractmethod
    def _detect_until(self, settled_s: float) -> tuple[list[Onset], float]:
        """Work through the data before a time. Return the new onsets and `picked_until_s`."""

    def _with_hindsight(self, onsets: list[Onset]) -> Iterable[Onset]:
        """A whole recording's onsets, revised where seeing all of it helps."""
        return onsets

    def _best_excerpt(self, start_s: float, onset_s: float, end_s: float) -> Excerpt | None:
        excerpts = (sensor.excerpt(start_s, onset_s, end_s) for sensor in self._sensors.values())
        return max(filter(None, excerpts), key=merit, default=None)

    def _as_picks(self, onsets: Iterable[Onset]) -> list[Pick]:
        return [onset.as_pick(self.name) for onset in onsets]

    def _store(self, segment: Segment) -> None:
        if not is_seismic(segment):
            return
        stream = segment.stream
        if stream not in self._channels:
            sensor = self._sensors.setdefault(
                stream._replace(channel=stream.channel[:-1]), Sensor()
            )
            self._channels[stream] = sensor.add_channel(stream)
        self._silent.discard(stream)
        self._first_s = min(self._first_s, segment.start_s)
        self._channels[stream].add(segment)
        self._give_up_before(self._channels[stream].progress_s - _PATIENCE_S)

    def _give_up_before(self, time_s: float) -> None:
        self._given_up_s = max(self._given_up_s, time_s)
        for channel in self._channels.values():
            channel.release(self._given_up_s)

    def _advance(self) -> list[Onset]:
        settled_s = self._all_delivered_until_s()
        if settled_s <= self._settled_s:
            return []
        self._settled_s = settled_s
        onsets, self.picked_until_s = self._detect_until(settled_s)
        return onsets

    def _all_delivered_until_s(self) -> float:
        if not self._channels or not self._knows_its_channels():
            return self._given_up_s
        awaited = [
            each.end_s for each in self._channels.values() if each.stream not in self._silent
        ]
        ends_s = [channel.end_s for channel in self._channels.values()]
        return max(min(awaited, default=max(ends_s)), self._given_up_s)

    def _knows_its_channels(self) -> bool:
        """Whether the other components have had their chance to turn up."""
        if self._settled_s > self._first_s or self._given_up_s > self._first_s or self._silent:
            return True
        complete = any(len(sensor.channels) >= 3 for sensor in self._sensors.values())
        progress_s = max(channel.progress_s for channel in self._channels.values())
        return progress_s > self._first_s + (0 if complete else REORDER_S)
