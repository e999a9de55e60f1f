"""Lists and counts of events, without their picks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Integer,
    Select,
    asc,
    cast,
    desc,
    func,
    or_,
    select,
)

from kawah.service.store.schema import Row, events, origins
from kawah.service.store.store import batches

LISTED = ("provisional", "final")
SORT_KEYS = {"time": "time_s", "magnitude": "magnitude", "depth_km": "depth_km", "class": "class"}

_Bounds = tuple[float | None, float | None]
_OPEN: _Bounds = (None, None)
_base = origins.alias("base")


@dataclass(frozen=True)
class EventFilter:
    """Which events. Each pair is a least and a greatest value, both included."""

    time_s: _Bounds = _OPEN
    latitude: _Bounds = _OPEN
    longitude: _Bounds = _OPEN
    """A least value above the greatest spans the 180th meridian."""
    depth_km: _Bounds = _OPEN
    magnitude: _Bounds = _OPEN
    classes: tuple[str, ...] = ()
    statuses: tuple[str, ...] = LISTED
    ids: tuple[str, ...] = ()
    magnitude_type: str | None = None
    ring_deg: tuple[float, float, float, float] | None = None
    """A latitude and longitude, and the least and greatest distance from there."""

    def conditions(self) -> list[ColumnElement[bool]]:
        """The filter in SQL."""
        # Nearly every event is listed. Saying so keeps SQLite on the index that gives the order.
        listed = events.c.status.in_(self.statuses)
        found: list[ColumnElement[bool]] = [
            func.likely(listed) == 1 if "final" in self.statuses else listed
        ]
        if self.classes:
            found.append(events.c["class"].in_(self.classes))
        if self.ids:
            found.append(events.c.id.in_(self.ids))
        if self.magnitude_type:
            found.append(func.lower(events.c.magnitude_type) == self.magnitude_type.lower())
        if self.ring_deg:
            arc_deg = func.arc_deg(events.c.latitude, events.c.longitude, *self.ring_deg[:2])
            found.append(arc_deg.between(*self.ring_deg[2:]))
        for name in ("time_s", "latitude", "longitude", "depth_km", "magnitude"):
            least, greatest = getattr(self, name)
            sides = [events.c[name] >= least] if least is not None else []
            sides += [events.c[name] <= greatest] if greatest is not None else []
            wraps = name == "longitude" and len(sides) == 2 and least > greatest
            found += [or_(*sides)] if wraps else sides
        return found


@dataclass(frozen=True)
class Page:
    """Which of them, in what order."""

    sort: str = "time"
    descending: bool = True
    offset: int = 0
    limit: int | None = None


def event_ids(connection: Connection, where: EventFilter, page: Page) -> list[str]:
    """The ids on the page."""
    return list(connection.scalars(_paged(where, page)))


def list_events(connection: Connection, where: EventFilter, page: Page) -> list[Row]:
    """The page's events, each with its preferred origin's quality and its base origin's place."""
    query = _summaries().where(events.c.id.in_(_paged(where, page))).order_by(*_order(page))
    return list(connection.execute(query).mappings())


def changed_events(connection: Connection, after_revision: int, limit: int) -> list[Row]:
    """As `list_events`, for events of any status that have changed, in the order of the changes."""
    query = _summaries().where(events.c.revision > after_revision).order_by(events.c.revision)
    return list(connection.execute(query.limit(limit)).mappings())


def summaries_of(connection: Connection, ids: Sequence[str]) -> Iterator[Row]:
    """As `list_events`, for these events of any status, read a few at a time."""
    for some in batches(ids):
        rows = connection.execute(_summaries().where(events.c.id.in_(some))).mappings()
        by_id = {row["id"]: row for row in rows}
        yield from (by_id[event_id] for event_id in some if event_id in by_id)


def summary_of(connection: Connection, event_id: str) -> Row | None:
    """As `list_events`, for one event of any status."""
    return next(summaries_of(connection, [event_id]), None)


def count_by_class(connection: Connection, where: EventFilter) -> dict[str, int]:
    """How many events there are of each class. Those with none count as unknown."""
    label = func.coalesce(events.c["class"], "unknown")
    query = select(label, func.count()).where(*where.conditions()).group_by(label)
    return dict(connection.execute(query).all())


def count_over_time(
    connection: Connection, start_s: float, end_s: float, step_s: float
) -> list[Row]:
    """How many listed events there are of each class, in steps from `start_s`."""
    step = cast((events.c.time_s - start_s) / step_s, Integer)
    label = func.coalesce(events.c["class"], "unknown")
    query = (
        select(label.label("class"), (start_s + step * step_s).label("time_s"))
        .add_columns(func.count().label("count"))
        .where(*EventFilter(time_s=(start_s, end_s)).conditions())
        .group_by(label, step)
    )
    return list(connection.execute(query).mappings())


def time_span_s(connection: Connection) -> tuple[float, float] | None:
    """The times of the oldest and the newest listed event."""
    times = select(events.c.time_s).where(*EventFilter().conditions()).limit(1)
    first_s = connection.scalar(times.order_by(events.c.time_s))
    last_s = connection.scalar(times.order_by(events.c.time_s.desc()))
    return None if first_s is None or last_s is None else (first_s, last_s)


def _order(page: Page) -> list[ColumnElement[Any]]:
    direction = desc if page.descending else asc
    columns = [events.c[key] for key in dict.fromkeys((SORT_KEYS[page.sort], "time_s", "id"))]
    return [direction(c).nulls_last() if c.nullable else direction(c) for c in columns]


def _paged(where: EventFilter, page: Page) -> Select[str]:
    query = select(events.c.id).where(*where.conditions()).order_by(*_order(page))
    return query.offset(page.offset).limit(page.limit).correlate(None)


@cache
def _summaries() -> Select[*tuple[Any, ...]]:
    quality = ("rms_s", "gap_deg", "phase_count", "horizontal_error_km", "depth_error_km")
    return (
        select(events, origins.c.kind, origins.c.method, origins.c.model)
        .add_columns(*(origins.c[name] for name in quality))
        .add_columns(origins.c.nearest_station_km, origins.c.on_boundary)
        .add_columns(
            *(_base.c[name].label(f"base_{name}") for name in ("latitude", "longitude", "depth_km"))
        )
        .outerjoin(origins, origins.c.id == events.c.preferred_origin_id)
        .outerjoin(_base, _base.c.id == events.c.base_origin_id)
    )
