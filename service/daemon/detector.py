"""The worker that runs the pipeline: live data first, and the backlog when there is time."""

import logging
import math
import time
from collections.abc import Callable, Iterator

from sqlalchemy import Connection

from kawah.processing.pipeline.outputs import Output
from kawah.processing.times import format_time
from kawah.service.context import Context
from kawah.service.daemon.backlog import Backlog
from kawah.service.daemon.feed import Feed
from kawah.service.daemon.ledger import Checkpoint, record_caught_up
from kawah.service.daemon.live import LiveRun
from kawah.service.daemon.pipelines import Pipelines
from kawah.service.store.store import StoreError

_log = logging.getLogger(__name__)

_IDLE_S = 0.1
_RETRY_S = 0.5
_AFTER_FAILURE_S = 30.0


class Detector:
    """While the store refuses, it waits with its outputs, and the data waits in the archive."""

    def __init__(
        self,
        context: Context,
        pipelines: Pipelines,
        feed: Feed,
        backlog: Backlog,
        checkpoint: Checkpoint,
    ) -> None:
        self._context, self._pipelines = context, pipelines
        self._feed, self._backlog = feed, backlog
        self._times = context.times
        self._live = LiveRun(pipelines.live(), checkpoint)
        self._catch_up: Iterator[list[Output]] | None = None
        self._in_step_at_s = time.monotonic()
        self._caught_up: list[Output] = []
        feed.final_until_s = checkpoint.final_until_s

    def step(self) -> None:
        """Do a short piece of work, or wait a moment for some."""
        if not self._advance_live() and not self._advance_backlog():
            time.sleep(_IDLE_S)
        self._report()
        self._skip_if_overloaded()

    def _advance_live(self) -> bool:
        """Store the last step's news or take the next step, and say if there was either to do."""
        live, feed = self._live, self._feed
        try:
            if live.has_news:
                if self._write(live.record):
                    live.mark_recorded()
                else:
                    feed.keep_time()
                return True
            self._follow_model()
            batch = feed.take()
            live.process(batch)
        except Exception:
            # The same data would fail the same way after a restart, so go on from beyond it.
            _log.exception("Detection failed, and starts afresh")
            self._context.health.set_fault("pipeline", "it failed: see the log")
            self._start_afresh()
            time.sleep(_RETRY_S)
            return True
        feed.final_until_s = live.checkpoint.final_until_s
        if batch.segments:
            self._context.health.clear_fault("pipeline")
        return bool(batch.segments or batch.silent)

    def _advance_backlog(self) -> bool:
        """The same for the backlog."""
        if self._catch_up is None:
            feed = self._feed
            if not (
                span := self._backlog.claim(math.inf if feed.is_silent else feed.final_until_s)
            ):
                return False
            _log.info("Catching up on %s to %s from the archive", *map(format_time, span))
            self._catch_up = self._pipelines.reprocess(span)
        try:
            if not self._caught_up:
                self._caught_up = next(self._catch_up)
            elif self._write(lambda connection: record_caught_up(connection, self._caught_up)):
                self._caught_up = []
        except Exception as error:
            if not isinstance(error, StopIteration):
                _log.exception("Catching up failed. `kawah scan` can read that span of the archive")
            self._catch_up, self._caught_up = None, []
            self._backlog.finish()
        return True

    def _write(self, change: Callable[[Connection], None]) -> bool:
        """Whether the store took it."""
        try:
            with self._context.store.write() as connection:
                change(connection)
        except StoreError as error:
            self._context.health.set_fault("store", str(error))
            time.sleep(_RETRY_S)
            return False
        self._context.health.clear_fault("store")
        return True

    def _follow_model(self) -> None:
        if self._context.times is not self._times:
            self._times = self._context.times
            self._live.pipeline.use_times(self._times)

    def _report(self) -> None:
        health, feed = self._context.health, self._feed
        health.lag_s = max(feed.network_s - max(feed.next_start_s, feed.final_until_s), 0.0)
        health.backlog_s = sum(end_s - start_s for start_s, end_s in self._backlog.spans)
        health.queue_depths["pipeline"] = feed.held_records
        if math.isfinite(feed.final_until_s):
            health.processed_until_s = feed.final_until_s

    def _skip_if_overloaded(self) -> None:
        """Old data has no claim to come first, so a replay is never skipped through."""
        settings, now_s = self._context.config.live, self._feed.network_s
        is_current = abs(time.time() - now_s) < settings.max_lag_s
        if not is_current or self._context.health.lag_s <= settings.max_lag_s:
            self._in_step_at_s = time.monotonic()
        elif (
            time.monotonic() > self._in_step_at_s + settings.patience_s and not self._live.has_news
        ):
            _log.warning("%.0f s behind: skipping to the present", self._context.health.lag_s)
            self._skip(now_s - min(self._live.pipeline.warm_up_s, settings.max_lag_s / 2), now_s)

    def _start_afresh(self) -> None:
        front_s = self._feed.front_s
        if front_s > self._live.checkpoint.final_until_s:
            self._skip(front_s, front_s + _AFTER_FAILURE_S)
        else:
            self._live = LiveRun(self._pipelines.live(), self._live.checkpoint)

    def _skip(self, resume_from_s: float, until_s: float) -> None:
        """Start a new live pipeline, and leave all that is not final before `until_s` for later."""
        final_until_s = self._live.checkpoint.final_until_s
        self._backlog.add(
            max(final_until_s, min(self._feed.first_s, self._feed.next_start_s)), until_s
        )
        self._feed.skip_to(resume_from_s)
        self._live = LiveRun(self._pipelines.live(), Checkpoint(resume_from_s, until_s))
        self._feed.final_until_s = until_s
