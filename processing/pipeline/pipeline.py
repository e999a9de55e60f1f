"""The one pipeline, from records to events, that the service and `scan` both feed."""

import copy
import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from kawah.processing.amplitudes.monitor import AmplitudeMonitor
from kawah.processing.amplitudes.responses import Responses
from kawah.processing.association.candidate import Candidate
from kawah.processing.association.naming import Namer
from kawah.processing.association.search import Associator
from kawah.processing.association.sweep import CLUTTER_SPAN_S, STEP_S, Sweep
from kawah.processing.catalogue import Event, Pick
from kawah.processing.classification.classifier import Classifier
from kawah.processing.classification.describe import AFTER_S
from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.sensor import is_seismic
from kawah.processing.pipeline.builder import EventBuilder
from kawah.processing.pipeline.clock import ALLOWANCE_S, DataClock
from kawah.processing.pipeline.leftovers import WAIT_S, Leftovers
from kawah.processing.pipeline.outputs import EventUpdate, Output
from kawah.processing.pipeline.provisional import Provisionals
from kawah.processing.pipeline.settings import PipelineSettings
from kawah.processing.pipeline.stations import Stations
from kawah.processing.times import format_time
from kawah.processing.traveltime.times import TravelTimes
from kawah.processing.waveforms import Segment, StreamId

_log = logging.getLogger(__name__)

_SECOND_LOOK_LOG_ODDS = -4.0
"""Guided picks may yet make an event of a group of picks with no better odds than these."""
_LONGEST_TRAVEL_S = 120.0
"""No origin is so long before its first pick."""
_TICK_S = 1.0


class Pipeline:
    """Driven by data time alone: how records are cut, paced and interleaved changes no final event.

    Feed each stream in order, and keep the streams within `allowance_s` of each other.
    """

    allowance_s = ALLOWANCE_S

    def __init__(
        self,
        times: TravelTimes,
        settings: PipelineSettings,
        classifier: Classifier | None = None,
        responses: Responses | None = None,
        *,
        provisional: bool = True,
    ) -> None:
        self._settings, self._wants_provisional = settings, provisional
        self._network = times.network
        self._associator = Associator(times, settings.association)
        self._builder = EventBuilder(self._associator, settings, classifier, responses)
        self._unlisted: set[tuple[str, str]] = set()
        self._start_afresh()
        self.warm_up_s = (
            new_picker(settings.detection).warm_up_s + CLUTTER_SPAN_S + 2 * self._sweep.lookahead_s
        )
        """A new pipeline finds the same events as an old one once it has had this much data."""
        self.tail_s = _LONGEST_TRAVEL_S + STEP_S + self._sweep.lookahead_s + self._extra_wait_s
        """The data after an event's time that can bear on it."""

    @property
    def final_until_s(self) -> float:
        """Every event whose `time_s` is before this has been given as final."""
        return self._sweep.decided_until_s - _LONGEST_TRAVEL_S

    @property
    def resume_from_s(self) -> float:
        """From when a new pipeline must be fed to give all that is not yet final."""
        return min(self.final_until_s - self.warm_up_s, self._amplitudes.resume_from_s)

    def use_times(self, times: TravelTimes) -> None:
        """Work in another model of the same network from now on."""
        self._associator = self._sweep.associator = Associator(times, self._settings.association)
        self._builder.use(self._associator)

    def feed(self, segment: Segment) -> list[Output]:
        """Take a record of any length. Only ground motion counts, even as a sign of life."""
        if not is_seismic(segment) or not self._is_listed(segment):
            return []
        self._has_concluded = False
        segments = self._clock.admit(segment)
        if self._clock.is_misled_by(segment.stream):
            _log.warning("Most stations are dated before the last jump in time: going back to them")
            outputs = self._wind_up()
            self._start_afresh()
            return outputs + self.feed(segment)
        return self._process(segments)

    def mark_silent(self, stream: StreamId) -> list[Output]:
        """Stop waiting for a stream until it speaks again.

        Once all are silent, the pending events go out as final. Should the data resume, they are
        given again as if there had been no pause.
        """
        outputs = self._process(self._clock.mark_silent(stream))
        if self._clock.all_silent and not self._has_concluded:
            self._has_concluded = True
            outputs += self._conclude_for_now()
        return outputs

    def finish(self) -> list[Output]:
        """The data has ended: give all that is left."""
        outputs: list[Output] = []
        while segments := self._clock.drain():
            outputs += self._process(segments)
        return outputs + self._wind_up()

    def _start_afresh(self) -> None:
        self._clock = DataClock()
        self._stations = Stations(self._network, self._settings.detection)
        self._amplitudes = AmplitudeMonitor(self._settings.tremor)
        self._sweep = Sweep(self._associator, self._stations.recorded_s, _SECOND_LOOK_LOG_ODDS)
        min_stations = self._settings.association.min_unlocated_stations
        self._leftovers = Leftovers(self._network, self._stations, min_stations)
        self._namer = Namer()
        self._provisionals = Provisionals(self._builder, self._network)
        self._ticked_s = -math.inf
        self._has_concluded = False

    @property
    def _extra_wait_s(self) -> float:
        """An event's size needs more of its coda than its association does."""
        return max(AFTER_S - self._sweep.lookahead_s, 0.0) + 5.0

    def _is_listed(self, segment: Segment) -> bool:
        if self._stations.listed_parts(segment):
            return True
        if (codes := segment.stream[:2]) not in self._unlisted:
            self._unlisted.add(codes)
            date = format_time(segment.start_s)
            _log.warning("%s.%s is not a listed station at %s: its data is not used", *codes, date)
        return False

    def _process(self, segments: Iterable[Segment]) -> list[Output]:
        outputs: list[Output] = []
        picks: list[Pick] = []
        for segment in segments:
            for index, part in self._stations.listed_parts(segment):
                picks += self._stations.feed(index, part)
                outputs += self._amplitudes.feed(part)
        ticked = self._clock.now_s > self._ticked_s + _TICK_S
        if ticked:
            self._ticked_s = self._clock.now_s
            picks += self._stations.catch_up(self._clock)
        self._sweep.add(picks)
        if ticked:
            outputs += self._advance(self._stations.picked_until_s(self._clock))
        if picks and self._wants_provisional:
            outputs += self._provisionals.update(picks, self._sweep, self._stations, self._namer)
        return outputs

    def _wind_up(self) -> list[Output]:
        self._sweep.add(self._stations.finish())
        return self._advance(math.inf)

    def _advance(self, picked_until_s: float) -> list[Output]:
        outputs: list[Output] = []
        decided_before_s = self._sweep.decided_until_s
        decided = self._decide(self._sweep, self._leftovers, self._namer, picked_until_s)
        for candidate, event in decided:
            outputs += [*self._provisionals.settle(candidate, event), EventUpdate(event, "final")]
        if (decided_s := self._sweep.decided_until_s) > decided_before_s:
            outputs += self._provisionals.withdraw_before(decided_s - WAIT_S)
            self._namer.forget_before(decided_s - _LONGEST_TRAVEL_S)
            self._stations.forget_before(decided_s - CLUTTER_SPAN_S)
        return outputs + self._amplitudes.advance(picked_until_s)

    def _conclude_for_now(self) -> list[Output]:
        """Decides on copies, so that a pause in the data leaves no mark on the catalogue."""
        copies = self._sweep.copy(), self._leftovers.copy(), copy.deepcopy(self._namer)
        decided = list(self._decide(*copies, math.inf))
        names = {event.id for _, event in decided}
        outputs: list[Output] = [*self._provisionals.withdraw_before(math.inf, keep=names)]
        for candidate, event in decided:
            self._provisionals.stand(candidate, event)
            outputs.append(EventUpdate(event, "final"))
        return outputs

    def _decide(
        self, sweep: Sweep, leftovers: Leftovers, namer: Namer, picked_until_s: float
    ) -> Iterator[tuple[Candidate | None, Event]]:
        """The final events, each located one with the candidate that it came from."""

        def unlocated(decided_until_s: float) -> Iterator[tuple[None, Event]]:
            for picks in leftovers.advance(decided_until_s):
                event = self._builder.unlocated(picks, self._stations)
                yield None, replace(event, id=namer.name(event.time_s))

        for step in sweep.advance(picked_until_s - self._extra_wait_s):
            yield from unlocated(step.start_s)
            located = []
            for candidate in step.events:
                if event := self._builder.final(candidate, step.window, self._stations):
                    located.append(candidate)
                    yield candidate, replace(event, id=namer.name(candidate.onset_s))
            leftovers.add(step.picks, located)
        yield from unlocated(sweep.decided_until_s)
