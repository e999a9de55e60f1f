"""Changing events. Origins are appended and picks retired: nothing is overwritten or deleted."""

import math
import time
from collections.abc import Mapping
from dataclasses import asdict
from typing import Literal

from sqlalchemy import Connection, func, insert, select, update

from kawah.processing.catalogue import Classification, Event, Origin, Pick
from kawah.service.store import outbox
from kawah.service.store.events import (
    ORIGIN_FIELDS,
    PICK_FIELDS,
    origin_from,
    picks_in_use,
    stored_row,
)
from kawah.service.store.schema import Row, events, origins, picks

BaseKind = Literal["automatic", "imported", "analyst"]
JointKind = Literal["relocated", "tomographic"]

_OUTRANKED_BY = {"tomographic": ("relocated", "analyst"), "relocated": ("analyst",)}
_NEXT_REVISION = select(func.coalesce(func.max(events.c.revision), 0) + 1).scalar_subquery()
_KM_PER_DEGREE = 111.2
_LEAST_MOVE_KM = 0.01


def add_event(connection: Connection, event: Event, status: str, kind: BaseKind) -> None:
    """Store an event that is new to the store."""
    connection.execute(
        insert(events).values(revision=_NEXT_REVISION),
        {
            "id": event.id,
            "status": status,
            "detected_s": time.time() if kind == "automatic" else None,
            "first_time_s": event.time_s,
            "time_s": event.time_s,
            "picks_reviewed": False,
            "class_reviewed": False,
        },
    )
    revise(connection, event.id, solution_columns(connection, event, kind) | described(event))


def revise(connection: Connection, event_id: str, columns: Mapping[str, object]) -> None:
    """Change an event's row, and let those who follow the catalogue know."""
    change = update(events).where(events.c.id == event_id).values(revision=_NEXT_REVISION)
    status = connection.execute(change.returning(events.c.status), columns).scalar_one()
    if status != "provisional":
        outbox.post(connection, "series", [{"type": "event", "event_id": event_id}])


def solution_columns(connection: Connection, event: Event, kind: BaseKind) -> dict[str, object]:
    """Store the event's picks and origin, and give the columns that make them the present ones."""
    origin_id = _append_origin(connection, event, kind, _replace_picks(connection, event))
    return {"base_origin_id": origin_id} | _preferring(origin_id, event)


def described(event: Event, *, with_class: bool = True) -> dict[str, object]:
    """The columns for the event's class, size and measurements."""
    return (classed(event.classification) if with_class else {}) | {
        "magnitude": event.magnitude and event.magnitude.value,
        "magnitude_type": event.magnitude and event.magnitude.type,
        "measurements": event.measurements and asdict(event.measurements),
    }


def classed(classification: Classification | None) -> dict[str, object]:
    """The columns for a class."""
    return {
        "class": classification and classification.label,
        "class_confidence": classification and classification.confidence,
        "class_reason": classification and classification.reason,
    }


def add_joint_origin(connection: Connection, event: Event, kind: JointKind) -> bool:
    """Append an origin from a joint inversion, and prefer it unless a better kind stands.

    It is left out if the picks changed while the job ran, or if it lies within the error of the
    last of its kind: otherwise every run would add a row for every event, for years.
    """
    row, pick_ids = stored_row(connection, event.id), picks_in_use(connection, event.id)
    if row is None or event.origin is None or not {bare(p) for p in event.picks} <= set(pick_ids):
        return False
    since_base = select(origins).where(
        origins.c.event_id == event.id, origins.c.id >= (row["base_origin_id"] or 0)
    )
    newest = {old["kind"]: old for old in connection.execute(since_base.order_by("id")).mappings()}
    if kind in newest and not _has_moved(newest[kind], event.origin):
        return False
    origin_id = _append_origin(connection, event, kind, pick_ids)
    if newest.keys().isdisjoint(_OUTRANKED_BY[kind]):
        revise(connection, event.id, _preferring(origin_id, event))
    return True


def bare(pick: Pick) -> Pick:
    """The pick without what an origin says of it."""
    return pick._replace(residual_s=None, weight=None)


def _has_moved(stored: Row, new: Origin) -> bool:
    old = origin_from(stored)
    east_deg = (new.longitude - old.longitude) * math.cos(math.radians(new.latitude))
    across_km = math.hypot(new.latitude - old.latitude, east_deg) * _KM_PER_DEGREE
    down_km = abs(new.depth_km - old.depth_km)
    return across_km > max(new.horizontal_error_km or 0, _LEAST_MOVE_KM) or down_km > max(
        new.depth_error_km or 0, _LEAST_MOVE_KM
    )


def _preferring(origin_id: int | None, event: Event) -> dict[str, object]:
    return {
        "preferred_origin_id": origin_id,
        "time_s": event.time_s,
        "latitude": event.origin and event.origin.latitude,
        "longitude": event.origin and event.origin.longitude,
        "depth_km": event.origin and event.origin.depth_km,
    }


def _replace_picks(connection: Connection, event: Event) -> dict[Pick, int]:
    pick_ids = picks_in_use(connection, event.id)
    wanted = dict.fromkeys(bare(pick) for pick in event.picks)
    if retired := [pick_id for pick, pick_id in pick_ids.items() if pick not in wanted]:
        connection.execute(update(picks).where(picks.c.id.in_(retired)).values(in_use=False))
    if new := [pick for pick in wanted if pick not in pick_ids]:
        first_id = (connection.scalar(select(func.max(picks.c.id))) or 0) + 1
        pick_ids |= {pick: first_id + offset for offset, pick in enumerate(new)}
        shared = {"event_id": event.id, "in_use": True}
        rows = [
            {"id": pick_ids[pick], **shared, **{name: getattr(pick, name) for name in PICK_FIELDS}}
            for pick in new
        ]
        connection.execute(insert(picks), rows)
    return pick_ids


def _append_origin(
    connection: Connection, event: Event, kind: str, pick_ids: Mapping[Pick, int]
) -> int | None:
    if event.origin is None:
        return None
    row = {name: getattr(event.origin, name) for name in ORIGIN_FIELDS} | {
        "event_id": event.id,
        "kind": kind,
        "created_s": time.time(),
        "arrivals": [
            [pick_ids[bare(pick)], _rounded(pick.residual_s), _rounded(pick.weight)]
            for pick in event.picks
        ],
    }
    return int(connection.execute(insert(origins).returning(origins.c.id), row).scalar_one())


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 5)
