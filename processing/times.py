"""Instants are seconds since 1970 UTC, as floats: good to a quarter of a microsecond."""

from datetime import UTC, datetime, timedelta

MINUTE_S = 60.0
HOUR_S = 3_600.0
DAY_S = 86_400.0
YEAR_S = 365.25 * DAY_S

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time_s: float) -> datetime:
    """The instant as an aware datetime in UTC."""
    return _EPOCH + timedelta(seconds=time_s)


def to_seconds(moment: datetime) -> float:
    """The datetime as an instant. One with no zone is taken as UTC."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def format_time(time_s: float) -> str:
    """ISO 8601 in UTC, to the microsecond."""
    return to_datetime(time_s).isoformat(timespec="microseconds").replace("+00:00", "Z")
