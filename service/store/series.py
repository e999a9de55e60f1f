"""Time series: RSAM, SSAM and tremor episodes."""

from collections.abc import Sequence
from dataclasses import asdict
from math import ceil

from sqlalchemy import ColumnElement, Connection, Integer, cast, func, or_, select

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.times import HOUR_S
from kawah.service.store import outbox, schema
from kawah.service.store.schema import Row
from kawah.service.store.store import upsert


def record_amplitudes(connection: Connection, minutes: Sequence[MinuteAmplitudes]) -> None:
    """Store minutes, except where the store has the same minute at least as fully covered."""
    if not minutes:
        return
    table = schema.amplitudes
    stored = select(table.c.time_s, table.c.stream, table.c.coverage).where(
        table.c.time_s.in_({minute.time_s for minute in minutes})
    )
    coverage = {(time_s, stream): share for time_s, stream, share in connection.execute(stored)}
    rows = [
        {
            "time_s": minute.time_s,
            "stream": str(minute.stream),
            "rsam_counts": minute.rsam_counts,
            "ssam_counts": [float(f"{counts:.4g}") for counts in minute.ssam_counts],
            "coverage": minute.coverage,
        }
        for minute in minutes
        if minute.coverage > coverage.get((minute.time_s, str(minute.stream)), 0)
        and minute.rsam_counts >= 0
    ]
    upsert(connection, table, rows)
    outbox.post(connection, "series", [{"type": "amplitudes", **row} for row in rows])


def mean_rsam(connection: Connection, start_s: float, end_s: float, step_s: float) -> list[Row]:
    """Each stream's mean RSAM, and its minutes of data, in steps from `start_s`."""
    table = schema.amplitudes
    step = cast((table.c.time_s - start_s) / step_s, Integer)
    query = (
        select(
            table.c.stream,
            (start_s + step * step_s).label("time_s"),
            func.avg(table.c.rsam_counts).label("rsam_counts"),
            func.sum(table.c.coverage).label("minutes"),
        )
        .where(table.c.time_s >= start_s, table.c.time_s < end_s)
        .group_by(table.c.stream, step)
        .order_by(table.c.stream, step)
    )
    return list(connection.execute(query).mappings())


def hourly_samples(connection: Connection, start_s: float, end_s: float) -> list[tuple[str, float]]:
    """Each stream's RSAM in the first minute of each hour: a cheap sample of its usual level."""
    table = schema.amplitudes
    query = select(table.c.stream, table.c.rsam_counts).where(_on_the_hour(start_s, end_s))
    return [(stream, counts) for stream, counts in connection.execute(query)]


def hours_with_data(connection: Connection, start_s: float, end_s: float) -> list[float]:
    """The starts of the hours whose first minute some stream has."""
    query = select(schema.amplitudes.c.time_s).where(_on_the_hour(start_s, end_s)).distinct()
    return list(connection.scalars(query))


def minutes_of(connection: Connection, stream: str, start_s: float, end_s: float) -> list[Row]:
    """One stream's minutes, with their SSAM."""
    table = schema.amplitudes
    query = select(table).where(
        table.c.stream == stream, table.c.time_s >= start_s, table.c.time_s < end_s
    )
    return list(connection.execute(query.order_by(table.c.time_s)).mappings())


def newest_minute_s(connection: Connection) -> float | None:
    """The start of the last minute that has been measured."""
    newest_s: float | None = connection.scalar(select(func.max(schema.amplitudes.c.time_s)))
    return newest_s


def record_tremor(connection: Connection, episodes: Sequence[TremorEpisode]) -> None:
    """Store episodes, replacing earlier news of them."""
    upsert(connection, schema.tremor, [asdict(episode) for episode in episodes])


def tremor_between(connection: Connection, start_s: float, end_s: float) -> list[TremorEpisode]:
    """The episodes that overlap the span."""
    table = schema.tremor
    query = select(table).where(
        table.c.start_s < end_s, or_(table.c.end_s.is_(None), table.c.end_s > start_s)
    )
    return [
        TremorEpisode(**{**row, "stations": tuple(row["stations"])})
        for row in connection.execute(query.order_by(table.c.start_s)).mappings()
    ]


def _on_the_hour(start_s: float, end_s: float) -> ColumnElement[bool]:
    hours = range(ceil(start_s / HOUR_S), ceil(end_s / HOUR_S))
    return schema.amplitudes.c.time_s.in_([hour * HOUR_S for hour in hours])
