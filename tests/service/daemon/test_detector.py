"""The detector, when the pipeline itself breaks."""

import math

from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.traveltime.times import layered_times
from kawah.service.daemon.backlog import Backlog
from kawah.service.daemon.detector import Detector
from kawah.service.daemon.feed import Feed
from kawah.service.daemon.ledger import Checkpoint
from kawah.service.daemon.pipelines import Pipelines, load_aids
from kawah.service.ingest.writer import ArchiveWriter
from tests.support.daemon import pieces, recording, stored_events
from tests.support.seedlink import T0


def test_a_failure_of_the_pipeline_costs_no_event(context, monkeypatch):
    events_s = [T0 + 100, T0 + 250, T0 + 600]
    record, writer = recording(events_s), ArchiveWriter(context.archive)
    context.times = layered_times(record.earth.model, record.network)
    for segment in pieces(record, T0, T0 + 720):
        writer.append(segment)
    sound_feed, problems = Pipeline.feed, set()

    def feed_or_fail(pipeline, segment):
        if segment.end_s > events_s[1] + 2 and not problems:
            raise ZeroDivisionError
        return sound_feed(pipeline, segment)

    monkeypatch.setattr(Pipeline, "feed", feed_or_fail)
    pipelines = Pipelines(context, load_aids(context.config))
    feed = Feed(context.archive, pipelines.archived(T0, math.inf), patience_s=0)
    backlog = Backlog(context.config.data / "backlog.json", settle_s=0)
    detector = Detector(context, pipelines, feed, backlog, Checkpoint())
    for _ in range(300):
        detector.step()
        problems.update(context.health.faults)
        if len(found := stored_events(context.config.data, ("final",))) == 3 and not backlog.spans:
            break
    assert sorted(round(event.time_s) for event in found) == events_s
    assert (problems, context.health.faults) == ({"pipeline"}, {})
