"""The daemon's chores: retention, and following the choice of live model."""

import asyncio
import logging
import time
from functools import partial

from kawah.processing.errors import KawahError
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.context import Context
from kawah.service.daemon.backlog import Backlog
from kawah.service.daemon.workers import in_thread
from kawah.service.ingest.retention import Retention
from kawah.service.ingest.writer import ArchiveWriter
from kawah.service.live_model import stored_times
from kawah.service.store.models import live_model
from kawah.service.store.retention import prune_store
from kawah.service.store.store import StoreError

_log = logging.getLogger(__name__)

_RETENTION_PERIOD_S = 60.0
_MODEL_PERIOD_S = 2.0


async def enforce_retention(context: Context, writer: ArchiveWriter, backlog: Backlog) -> None:
    """Bound the archive and the store. Waveforms that wait to be processed are left whole."""
    settings = context.config.archive
    retention = await in_thread(partial(Retention, writer, context.store, settings))
    while True:
        while (until_s := context.health.processed_until_s) is not None:
            if not await in_thread(partial(retention.thin, until_s, backlog.spans)):
                break
        await context.store.writing(prune_store, time.time(), settings.series_days)
        await asyncio.sleep(_RETENTION_PERIOD_S)


class ModelFollower:
    """Keeps `context.times` in the model that the store names."""

    def __init__(self, context: Context) -> None:
        self._context, self._site_times = context, context.times
        self._name: str | None = None

    async def run(self) -> None:
        """For ever."""
        while True:
            await asyncio.sleep(_MODEL_PERIOD_S)
            await self.update()

    async def update(self) -> None:
        """Look once. If the model cannot be loaded, the present one stays."""
        name = (await self._context.store.reading(live_model)).name
        if name == self._name:
            return
        try:
            self._context.times = await in_thread(partial(self._times_named, name))
            self._context.health.clear_fault("model")
            _log.info("Locating in the model %s", self._context.times.name)
        except StoreError:
            raise
        except (KawahError, OSError) as error:
            self._context.health.set_fault("model", f"{name} cannot be loaded: {error}")
        self._name = name

    def _times_named(self, name: str | None) -> TravelTimes:
        if name is None:
            return self._site_times
        return stored_times(self._context.store, self._context.config, self._site_times, name)
