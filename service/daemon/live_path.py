"""Wiring the live path: links, intake, archive, feed and detector."""

import math
from collections.abc import Awaitable, Callable, Iterable, Sequence
from functools import partial

from kawah.processing.network import Station
from kawah.processing.waveforms import Segment
from kawah.service.context import Context
from kawah.service.daemon.backlog import BACKLOG_FILE, Backlog
from kawah.service.daemon.detector import Detector
from kawah.service.daemon.feed import Feed
from kawah.service.daemon.ledger import Checkpoint
from kawah.service.daemon.pipelines import Pipelines
from kawah.service.daemon.upkeep import enforce_retention
from kawah.service.daemon.workers import repeat_in_thread
from kawah.service.ingest.bookmarks import Bookmarks
from kawah.service.ingest.gate import Gate
from kawah.service.ingest.intake import Intake
from kawah.service.ingest.recorder import Recorder
from kawah.service.ingest.seedlink.link import Link
from kawah.service.ingest.spans import Spans
from kawah.service.ingest.writer import ArchiveWriter
from kawah.service.site import Aids

Part = Callable[[], Awaitable[None]]


class LivePath:
    """Making one reads the archive's index from the checkpoint on, so it blocks for a while."""

    def __init__(
        self,
        context: Context,
        stations: Sequence[Station],
        aids: Aids,
        checkpoint: Checkpoint,
        start_s: float | None,
    ) -> None:
        config = context.config
        self._context, self._stations = context, stations
        archive = context.archive
        archive.folder.mkdir(exist_ok=True)
        gate = Gate(stations, config.seedlink.channels)
        self._writer = ArchiveWriter(archive)
        self._bookmarks = Bookmarks(config.data / "streams.json", start_s)
        self._recorder = Recorder(
            self._writer, self._bookmarks, context.health, config.archive.min_free_mb
        )
        self._intake = Intake(gate, self._recorder, context.health, self._offer)
        self._backlog = Backlog(config.data / BACKLOG_FILE, config.live.patience_s)
        pipelines = Pipelines(context, aids)
        archived = pipelines.archived(checkpoint.resume_from_s, math.inf)
        self._since_s = _since_s(checkpoint, archived.values())
        self._feed = Feed(archive, archived, config.live.patience_s)
        self._detector = Detector(context, pipelines, self._feed, self._backlog, checkpoint)

    def parts(self) -> dict[str, Part]:
        """What must run, by name."""
        context, health = self._context, self._context.health
        parts: dict[str, Part] = {
            "intake": partial(
                repeat_in_thread, "intake", health, self._intake.step, self._recorder.save
            ),
            "detector": partial(repeat_in_thread, "detector", health, self._detector.step),
            "retention": partial(enforce_retention, context, self._writer, self._backlog),
        }
        for address in context.config.seedlink.servers:
            resume = self._bookmarks.resume_for(address, self._since_s)
            link = Link(address, self._stations, context.config.seedlink, resume)
            health.links[address] = link.health
            parts[f"link to {address}"] = partial(link.run, self._intake.deliver)
        return parts

    def _offer(self, segment: Segment) -> bool:
        in_time = self._feed.add(segment)
        if not in_time:
            self._backlog.add(segment.start_s, segment.end_s)
        return in_time


def _since_s(checkpoint: Checkpoint, archived: Iterable[Spans]) -> float | None:
    """Where a server with no bookmark begins. A kill may have come before the first was saved."""
    if math.isfinite(checkpoint.resume_from_s):
        return checkpoint.resume_from_s
    return min((spans.start_s for spans in archived), default=None)
