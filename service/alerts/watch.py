"""The daemon's part that applies the rules and sends what they raise."""

import asyncio
import logging
import shutil
import time
from collections.abc import Callable, Iterator

from sqlalchemy import Connection

from kawah.processing.times import MINUTE_S
from kawah.service.alerts import system_rules, volcano_rules
from kawah.service.alerts.channels import channels
from kawah.service.alerts.condition import Condition, Situation
from kawah.service.alerts.lifecycle import notice, notice_message, reconcile
from kawah.service.alerts.settings import Kind
from kawah.service.config import Config
from kawah.service.context import Context
from kawah.service.export.delivery import DeliveryError, deliver
from kawah.service.export.influx import INFLUXDB
from kawah.service.store import listing, outbox, series
from kawah.service.store.outbox import Message
from kawah.service.store.state import get_state, set_state
from kawah.service.store.store import StoreError

RULES: dict[Kind, Callable[[Situation], Iterator[Condition]]] = {
    "vp_vs_change": volcano_rules.vp_vs_change,
    "swarm": volcano_rules.swarm,
    "rsam": volcano_rules.rsam,
    "tremor": volcano_rules.tremor,
    "large_event": volcano_rules.large_event,
    "shallowing": volcano_rules.shallowing,
    "silent_station": system_rules.silent_station,
    "station_shift": system_rules.station_shift,
    "job_failed": system_rules.job_failed,
    "disk_filling": system_rules.disk_filling,
}
_ROUND_S = 5.0
_HEARTBEAT_KEY = "heartbeat_s"

_log = logging.getLogger(__name__)


def subscribe_all(connection: Connection, config: Config) -> None:
    """Tell the outbox who gets what, before anything is posted."""
    outbox.subscribe(connection, "alerts", [channel.name for channel in channels(config.alerts)])
    outbox.subscribe(connection, "series", [INFLUXDB] if config.influxdb.url else [])


async def run_alerts(context: Context) -> None:
    """Watch and deliver, for ever."""
    destinations = await asyncio.to_thread(channels, context.config.alerts)
    async with asyncio.TaskGroup() as group:
        for channel in destinations:
            group.create_task(deliver(context.store, *channel))
        while True:
            try:
                await asyncio.to_thread(watch_once, context, time.time())
            except StoreError as error:
                _log.warning("Alerts cannot be stored just now: %s", error)
            await asyncio.sleep(_ROUND_S)


def watch_once(context: Context, now_s: float) -> None:
    """Apply every rule, and store what follows with its messages."""
    config = context.config
    with context.store.read() as connection:
        situation = _situation(connection, context, now_s)
        found = {kind: _apply(kind, situation, context) for kind in RULES}
    with context.store.write() as connection:
        reconcile(connection, {k: v for k, v in found.items() if v is not None}, config, now_s)
        every_s = config.alerts.heartbeat_s
        if every_s and abs(now_s - get_state(connection, _HEARTBEAT_KEY, 0)) >= every_s:
            set_state(connection, _HEARTBEAT_KEY, now_s)
            notice(connection, "heartbeat", config, now_s)


async def send_test_message(config: Config) -> dict[str, str | None]:
    """Send straight to each destination, and give what went wrong there, if anything."""
    message = Message(0, notice_message("test", 0, config, time.time()))
    errors: dict[str, str | None] = {}
    for channel in channels(config.alerts):
        try:
            await channel.send([message])
            errors[channel.name] = None
        except DeliveryError as error:
            errors[channel.name] = str(error)
    return errors


def _apply(kind: Kind, situation: Situation, context: Context) -> list[Condition] | None:
    """None if the rule broke: its alerts then stay as they are, and the other rules go on."""
    # With the job switched off, no later run would ever clear a failure.
    if kind in situation.settings.disabled or (
        kind == "job_failed" and not context.config.jobs.enabled
    ):
        return []
    try:
        conditions = list(RULES[kind](situation))
    except Exception as error:
        context.health.set_fault(f"alert rule {kind}", repr(error))
        return None
    context.health.clear_fault(f"alert rule {kind}")
    return conditions


def _situation(connection: Connection, context: Context, now_s: float) -> Situation:
    minute_s, span_s = series.newest_minute_s(connection), listing.time_span_s(connection)
    # Without waveforms the catalogue was imported, and tells nothing of the present.
    newest_s = now_s if minute_s is None else max(minute_s + MINUTE_S, span_s[1] if span_s else 0)
    return Situation(
        connection,
        context.config.alerts,
        now_s,
        data_time_s=min(newest_s, now_s),
        stations=[each for each in context.health.stations.values() if each.enabled],
        free_gb=shutil.disk_usage(context.config.data).free / 1e9,
    )
