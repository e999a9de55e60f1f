"""Making the site's pipelines: the live one, and those that read the archive."""

import math
from collections.abc import Iterator

from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.sensor import LOWEST_RATE_HZ
from kawah.processing.pipeline.outputs import EventUpdate, Output
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.waveforms import StreamId
from kawah.service.config import Config
from kawah.service.context import Context
from kawah.service.daemon.feed import STEP_S, in_step
from kawah.service.daemon.lanes import Lane
from kawah.service.ingest.gate import Gate
from kawah.service.ingest.spans import Span, Spans
from kawah.service.site import Aids, site_aids


def load_aids(config: Config) -> Aids:
    """Read them and try the picker, so that a bad setting is refused before anything starts."""
    new_picker(config.detection)
    return site_aids(config)


class Pipelines:
    """Each is made in the model that locates live at that moment."""

    def __init__(self, context: Context, aids: Aids) -> None:
        self._context, self._aids, self._archive = context, aids, context.archive

    def live(self) -> Pipeline:
        """One that gives provisional events too."""
        return self._new(provisional=True)

    def archived(self, start_s: float, end_s: float) -> dict[StreamId, Spans]:
        """What the archive has in a span for detection, switched-off stations included."""
        covered = self._archive.coverage(start_s, end_s, LOWEST_RATE_HZ)
        listed = Gate(self._context.times.network.stations)
        return {stream: spans for stream, spans in covered.items() if listed.station_of(stream)}

    def reprocess(self, span: Span) -> Iterator[list[Output]]:
        """The outputs that fall in a span, in steps short enough for live data to come between."""
        pipeline = self._new(provisional=False)
        archived = self.archived(span[0] - pipeline.warm_up_s, span[1] + pipeline.tail_s)
        lanes = {stream: Lane(spans, now_at_s=0.0) for stream, spans in archived.items()}
        while starts_s := {lane.next_start_s for lane in lanes.values()} - {math.inf}:
            until_s = min(starts_s) + STEP_S
            taken = [(stream, *lane.take(until_s)) for stream, lane in lanes.items()]
            outputs = (o for piece in in_step(self._archive, taken) for o in pipeline.feed(piece))
            yield [output for output in outputs if _falls_in(output, *span)]
        yield [output for output in pipeline.finish() if _falls_in(output, *span)]

    def _new(self, *, provisional: bool) -> Pipeline:
        times, config = self._context.times, self._context.config
        return Pipeline(times, config, *self._aids, provisional=provisional)


def _falls_in(output: Output, start_s: float, end_s: float) -> bool:
    if isinstance(output, EventUpdate):
        return start_s <= output.event.time_s < end_s
    if isinstance(output, TremorEpisode):
        return output.end_s is not None and output.start_s < end_s and output.end_s > start_s
    return start_s <= output.time_s < end_s
