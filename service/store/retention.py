"""Bounds on the tables that would grow with time alone. The catalogue is never pruned."""

import logging

from sqlalchemy import Connection, delete, func, select

from kawah.processing.times import DAY_S
from kawah.service.store.schema import amplitudes, outbox
from kawah.service.store.series import newest_minute_s

OUTBOX_DAYS = 90
_MOST_DAYS_AT_ONCE = 2
_MOST_MESSAGES_AT_ONCE = 5_000

_log = logging.getLogger(__name__)


def prune_store(connection: Connection, now_s: float, series_days: float) -> None:
    """Drop old RSAM and SSAM, and messages that have waited too long.

    Series age by the data's clock as well as the wall's, so neither a replay of old records nor a
    wrong clock wipes them. Each call drops a little, to keep the write short.
    """
    oldest_s = connection.scalar(select(func.min(amplitudes.c.time_s)))
    if oldest_s is not None:
        keep_from_s = min(now_s, newest_minute_s(connection) or now_s) - series_days * DAY_S
        before_s = min(keep_from_s, oldest_s + _MOST_DAYS_AT_ONCE * DAY_S)
        connection.execute(delete(amplitudes).where(amplitudes.c.time_s < before_s))
    # After months without InfluxDB there are millions, and reading them all would hold the lock.
    oldest = select(outbox.c.id).order_by(outbox.c.id).limit(_MOST_MESSAGES_AT_ONCE).correlate(None)
    is_old = outbox.c.created_s < now_s - OUTBOX_DAYS * DAY_S
    expired = delete(outbox).where(outbox.c.id.in_(oldest), is_old)
    if count := connection.execute(expired).rowcount:
        _log.warning("Dropped %d messages that were not delivered in %d days", count, OUTBOX_DAYS)
