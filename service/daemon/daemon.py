"""The service: the one owner that starts its parts, and stops them."""

import asyncio
import logging
import math
from collections.abc import Sequence
from functools import partial

from sqlalchemy import Connection

from kawah.processing.network import Network, Station
from kawah.service.alerts.watch import run_alerts, subscribe_all
from kawah.service.config import Config
from kawah.service.context import Context
from kawah.service.daemon import heap, systemd
from kawah.service.daemon.folder_lock import lock_folder
from kawah.service.daemon.health import Health
from kawah.service.daemon.ledger import Checkpoint, load_checkpoint
from kawah.service.daemon.live_path import LivePath, Part
from kawah.service.daemon.pipelines import load_aids
from kawah.service.daemon.roster import stations_to_read
from kawah.service.daemon.upkeep import ModelFollower
from kawah.service.daemon.workers import in_thread, run_together, supervise
from kawah.service.export.influx import run_influxdb
from kawah.service.jobs.schedule import run_jobs
from kawah.service.site import site_stations, site_times
from kawah.service.store.stations import remember_stations
from kawah.service.store.store import Store, StoreError
from kawah.service.web.server import serve_web

_log = logging.getLogger(__name__)

_STORE_RETRY_S = 1.0


async def run_daemon(config: Config, start_s: float | None = None) -> None:
    """Run until cancelled. A new store begins with the first data at or after `start_s`."""
    heap.share_one_heap()
    listed = site_stations(config)
    stations = stations_to_read(listed, config)
    times = site_times(config, Network(listed))
    aids = await in_thread(partial(load_aids, config))
    with lock_folder(config.data), Store(config.data) as store:
        context = Context(config, store, _health(listed, stations, config), times)
        checkpoint = await _open_for_run(context, listed, start_s)
        models = ModelFollower(context)
        await models.update()
        live_path = await in_thread(partial(LivePath, context, stations, aids, checkpoint, start_s))
        parts: dict[str, Part] = {
            **live_path.parts(),
            "web": partial(serve_web, context),
            "alerts": partial(run_alerts, context),
            "jobs": partial(run_jobs, context),
            "influxdb": partial(run_influxdb, context),
            "models": models.run,
            "heap": heap.trim_heap,
            "watchdog": partial(systemd.feed_watchdog, context.health),
        }
        if not config.seedlink.servers:
            _log.warning("No SeedLink server is set, so no data will come: give --seedlink")
        # They stop in no order: none may need another to finish, as a kill would not let it.
        supervised = (supervise(name, context.health, part) for name, part in parts.items())
        await run_together(*supervised, _announce(context.health))


def _health(listed: Sequence[Station], read: Sequence[Station], config: Config) -> Health:
    health = Health(listed, config.live)
    ends_s = {station.name: station.end_s for station in read if config.seedlink.servers}
    for name, station in health.stations.items():
        station.expected_until_s = ends_s.get(name, -math.inf)
    return health


async def _open_for_run(
    context: Context, listed: Sequence[Station], start_s: float | None
) -> Checkpoint:
    def prepare(connection: Connection) -> Checkpoint:
        remember_stations(connection, listed)
        subscribe_all(connection, context.config)
        return load_checkpoint(connection, start_s)

    while True:
        try:
            checkpoint = await context.store.writing(prepare)
        except StoreError as error:
            context.health.set_fault("store", str(error))
            await asyncio.sleep(_STORE_RETRY_S)
        else:
            context.health.clear_fault("store")
            return checkpoint


async def _announce(health: Health) -> None:
    health.ready = True
    systemd.notify("READY=1")
    try:
        await asyncio.Future()
    finally:
        health.ready = False
        systemd.notify("STOPPING=1")
