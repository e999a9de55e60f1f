"""The daemon's part that sends the series to InfluxDB, from the outbox."""

import asyncio
import importlib
from collections.abc import Sequence

import aiohttp

from kawah.service.context import Context
from kawah.service.export.delivery import DeliveryError, deliver, refusal_for
from kawah.service.export.settings import InfluxSettings
from kawah.service.store.outbox import Message

INFLUXDB = "influxdb"
_BATCH_SIZE = 1_000
_TIMEOUT_MS = 20_000


async def run_influxdb(context: Context) -> None:
    """Send for ever. Every point has its own time, so one that is sent twice is stored once."""
    config, store = context.config, context.store
    if config.influxdb.url is None:
        await asyncio.Event().wait()
    # The client takes a second to import, which most sites need not pay and the loop must not.
    points = await asyncio.to_thread(importlib.import_module, "kawah.service.export.points")

    async def send(messages: Sequence[Message]) -> None:
        await _write(config.influxdb, await store.reading(points.lines_for, messages, config.title))

    await deliver(store, INFLUXDB, send, _BATCH_SIZE)


async def check_influxdb(settings: InfluxSettings) -> str | None:
    """Write one point, and give what went wrong, if anything. A ping would prove too little."""
    try:
        await _write(settings, ["kawah_check ok=true"])
    except DeliveryError as error:
        return str(error)
    return None


async def _write(settings: InfluxSettings, lines: list[str]) -> None:
    from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
    from influxdb_client.rest import ApiException

    url, token = str(settings.url), settings.token.get_secret_value()
    try:
        async with InfluxDBClientAsync(url, token, settings.org, timeout=_TIMEOUT_MS) as client:
            accepted = await client.write_api().write(settings.bucket, record="\n".join(lines))
    except ApiException as error:
        raise refusal_for(error.status, error.retry_after) from None
    except (aiohttp.ClientError, TimeoutError) as error:
        raise DeliveryError(type(error).__name__) from None
    if not accepted:
        raise DeliveryError("what answered is not InfluxDB")
