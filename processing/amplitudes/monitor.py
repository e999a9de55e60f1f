"""Turns continuous records into minute amplitudes and tremor episodes."""

import math

from kawah.processing.amplitudes.channels import is_vertical
from kawah.processing.amplitudes.minutes import Minute, MinuteCutter
from kawah.processing.amplitudes.rsam import MinuteAmplitudes, MinuteReading, read_minutes
from kawah.processing.amplitudes.settings import TremorSettings
from kawah.processing.amplitudes.tremor import TremorDetector, TremorEpisode
from kawah.processing.detection.sensor import is_seismic
from kawah.processing.times import HOUR_S, MINUTE_S
from kawah.processing.waveforms import Segment, StreamId

_BATCH_MINUTES = 64
_WARM_UP_S = 10 * MINUTE_S
_LONGEST_REPLAY_S = 6 * HOUR_S


class AmplitudeMonitor:
    """Driven by data time: the values do not depend on how records are cut or interleaved.

    A minute that is completed late is given again. It is then too late to count toward tremor.
    """

    def __init__(self, settings: TremorSettings) -> None:
        self._tremor = TremorDetector(settings)
        self._cutters: dict[StreamId, MinuteCutter] = {}
        self._unread: list[Minute] = []
        self._unjudged: dict[float, dict[StreamId, MinuteReading]] = {}
        self._judged_until_s = -math.inf

    @property
    def resume_from_s(self) -> float:
        """From when a new monitor must be fed to learn the background and find the open episode."""
        since_s = self._tremor.open_since_s or self._judged_until_s
        return max(since_s, self._judged_until_s - _LONGEST_REPLAY_S) - _WARM_UP_S

    def feed(self, segment: Segment) -> list[MinuteAmplitudes | TremorEpisode]:
        """Take a record. Only vertical seismic channels are measured."""
        if not (is_vertical(segment.stream) and is_seismic(segment)):
            return []
        if segment.stream not in self._cutters:
            self._cutters[segment.stream] = MinuteCutter()
        outputs: list[MinuteAmplitudes | TremorEpisode] = []
        for minute in self._cutters[segment.stream].feed(segment):
            outputs += self._queue(minute)
        return outputs

    def advance(self, time_s: float) -> list[MinuteAmplitudes | TremorEpisode]:
        """Close the minutes that end by this time, up to which all stations have delivered.

        Infinity says that the data has ended, and so ends any episode.
        """
        until_s = time_s // MINUTE_S * MINUTE_S if math.isfinite(time_s) else time_s
        if until_s <= self._judged_until_s:
            return []
        outputs: list[MinuteAmplitudes | TremorEpisode] = []
        for cutter in self._cutters.values():
            for minute in cutter.flush(until_s):
                outputs += self._queue(minute)
        outputs += self._read()
        for start_s in sorted(start_s for start_s in self._unjudged if start_s < until_s):
            readings = self._unjudged.pop(start_s)
            outputs += self._tremor.step(start_s, [readings[each] for each in sorted(readings)])
        self._judged_until_s = until_s
        return outputs + self._tremor.expire(until_s)

    def _queue(self, minute: Minute) -> list[MinuteAmplitudes]:
        self._unread.append(minute)
        return self._read() if len(self._unread) >= _BATCH_MINUTES else []

    def _read(self) -> list[MinuteAmplitudes]:
        # Asked again, since a sensor's 3 may have been heard before its Z.
        minutes = [each for each in self._unread if is_vertical(each.stream, self._cutters)]
        readings = read_minutes(minutes) if minutes else []
        self._unread = []
        for reading in readings:
            stream, time_s = reading.amplitudes.stream, reading.amplitudes.time_s
            if time_s >= self._judged_until_s:
                self._unjudged.setdefault(time_s, {})[stream] = reading
        return [reading.amplitudes for reading in readings]
