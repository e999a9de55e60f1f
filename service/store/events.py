"""Reading whole events: picks, an origin, class and size."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

from sqlalchemy import Connection, func, select

from kawah.processing.catalogue import (
    Classification,
    Event,
    Magnitude,
    Measurements,
    Origin,
    Phase,
    Pick,
)
from kawah.service.store.schema import Row, edits, events, origins, picks
from kawah.service.store.store import batches

ORIGIN_FIELDS = tuple(field.name for field in fields(Origin))
PICK_FIELDS = tuple(name for name in Pick._fields if name not in ("residual_s", "weight"))


def load_events(
    connection: Connection, ids: Sequence[str], *, base: bool = False, with_picks: bool = True
) -> list[Event]:
    """The events that exist among these, in order, at their preferred or their base origins."""
    return [event for some in batches(ids) for event in _load(connection, some, base, with_picks)]


def stored_row(connection: Connection, event_id: str) -> Row | None:
    """The event's own row."""
    return connection.execute(select(events).where(events.c.id == event_id)).mappings().first()


def picks_in_use(connection: Connection, event_id: str) -> dict[Pick, int]:
    """The event's present picks, without residuals, and their row ids."""
    return {pick: pick_id for pick_id, pick in _picks_of(connection, [event_id])[event_id]}


def origins_of(connection: Connection, event_id: str) -> list[Row]:
    """Every origin that the event has had, oldest first."""
    query = select(origins).where(origins.c.event_id == event_id).order_by(origins.c.id)
    return list(connection.execute(query).mappings())


def edits_of(connection: Connection, event_id: str) -> list[Row]:
    """What analysts have done to the event, oldest first."""
    query = select(edits).where(edits.c.event_id == event_id).order_by(edits.c.id)
    return list(connection.execute(query).mappings())


def latest_revision(connection: Connection) -> int:
    """A number that rises whenever any event changes."""
    return int(connection.scalar(select(func.max(events.c.revision))) or 0)


def count_solutions(connection: Connection) -> int:
    """A count that moves with each new or edited final event, and not with relocation."""
    final = select(func.count()).where(events.c.status == "final").scalar_subquery()
    edited = select(func.count()).select_from(edits).scalar_subquery()
    # An edit counts twice, or a rejection would cancel itself out.
    return int(connection.execute(select(final + 2 * edited)).scalar_one())


def origin_from(row: Row) -> Origin:
    """The value in a row of the origins table."""
    return Origin(*(row[name] for name in ORIGIN_FIELDS))


def _load(
    connection: Connection, ids: Sequence[str], base: bool, with_picks: bool
) -> Iterator[Event]:
    wanted = events.c.id.in_(ids)
    rows = {row["id"]: row for row in connection.execute(select(events).where(wanted)).mappings()}
    chosen = events.c.base_origin_id if base else events.c.preferred_origin_id
    origin_query = select(origins).where(origins.c.id.in_(select(chosen).where(wanted)))
    origin_rows = {row["event_id"]: row for row in connection.execute(origin_query).mappings()}
    picks_by_event = _picks_of(connection, ids if with_picks else [])
    for event_id in ids:
        if event_id in rows:
            yield _event_from(rows[event_id], origin_rows.get(event_id), picks_by_event[event_id])


def _picks_of(connection: Connection, ids: Sequence[str]) -> dict[str, list[tuple[int, Pick]]]:
    query = select(picks.c.event_id, picks.c.id, *(picks.c[name] for name in PICK_FIELDS))
    query = query.where(picks.c.event_id.in_(ids), picks.c.in_use)
    found = defaultdict(list)
    for event_id, pick_id, *values in connection.execute(query.order_by("time_s", "id")):
        columns: dict[str, Any] = dict(zip(PICK_FIELDS, values, strict=True))
        columns["phase"] = Phase(columns["phase"])
        found[event_id].append((pick_id, Pick(**columns)))
    return found


def _event_from(row: Row, origin: Row | None, stored: Sequence[tuple[int, Pick]]) -> Event:
    fits = {pick_id: fit for pick_id, *fit in origin["arrivals"]} if origin else {}
    return Event(
        id=row["id"],
        picks=tuple(
            pick._replace(residual_s=fit[0], weight=fit[1]) if (fit := fits.get(pick_id)) else pick
            for pick_id, pick in stored
        ),
        origin=origin_from(origin) if origin else None,
        magnitude=None
        if row["magnitude"] is None
        else Magnitude(row["magnitude"], row["magnitude_type"]),
        classification=None
        if row["class"] is None
        else Classification(row["class"], row["class_confidence"], row["class_reason"]),
        measurements=Measurements(**row["measurements"]) if row["measurements"] else None,
    )
