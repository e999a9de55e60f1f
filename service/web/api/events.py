"""The catalogue: lists, downloads and single events."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Connection

from kawah.processing.catalogue import Event, Pick
from kawah.processing.errors import InputError
from kawah.processing.formats.table import write_table
from kawah.processing.formats.write import EVENT_FIELDS
from kawah.processing.location.wadati import fit_wadati
from kawah.processing.network import Network
from kawah.processing.times import format_time
from kawah.service.context import Context
from kawah.service.store import listing
from kawah.service.store.events import (
    edits_of,
    latest_revision,
    load_events,
    origin_from,
    origins_of,
)
from kawah.service.store.listing import LISTED, EventFilter, Page
from kawah.service.store.schema import Row
from kawah.service.web.routing import Arguments, Document, Routes, TimeBound, found

routes = Routes()

_MOST_ROWS = 200_000


class Place(BaseModel):
    """A hypocentre."""

    latitude: float
    longitude: float
    depth_km: float


class EventSummary(BaseModel):
    """The fields of `events.csv`, from the preferred origin, and a few more."""

    model_config = ConfigDict(use_attribute_docstrings=True, serialize_by_alias=True)

    event_id: str
    time: str
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    magnitude_type: str | None
    label: str | None = Field(alias="class")
    rms_s: float | None
    gap_deg: float | None
    phase_count: int | None
    horizontal_error_km: float | None
    depth_error_km: float | None
    method: str | None
    model: str | None
    nearest_station_km: float | None
    on_boundary: bool | None
    """It lies on the ground or at a limit of the search."""
    status: Literal["provisional", "final", "withdrawn", "rejected"]
    kind: Literal["automatic", "imported", "analyst", "relocated", "tomographic"] | None
    """Of the preferred origin."""
    single_event: Place | None
    """Where it lay before any joint relocation."""
    reviewed: bool
    revision: int

    @classmethod
    def of(cls, row: Row) -> Self:
        """From a row of the listing."""
        before = {name: row[f"base_{name}"] for name in Place.model_fields}
        derived = {
            "event_id": row["id"],
            "time": format_time(row["time_s"]),
            "single_event": None if None in before.values() else before,
            "magnitude_type": row["magnitude_type"] or None,
            "model": row["model"] or None,
            "reviewed": row["picks_reviewed"] or row["class_reviewed"],
        }
        rounded = {name: round(value, 6) for name, value in row.items() if type(value) is float}
        return cls.model_validate({**row, **rounded, **derived})


class EventPage(BaseModel):
    """One page of events. `next_offset` is null on the last."""

    events: list[EventSummary]
    next_offset: int | None


class Selection(Arguments):
    """Which events, in what order."""

    start: TimeBound | None = None
    end: TimeBound | None = None
    classes: str = Field(default="", alias="class", max_length=1_000)
    """One class, or several with commas between."""
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    status: Literal["provisional", "final", "withdrawn", "rejected"] | None = None
    """Default: provisional and final."""
    sort: Literal["time", "magnitude", "depth_km", "class"] = "time"
    order: Literal["asc", "desc"] = "desc"

    def where(self) -> EventFilter:
        """As the store takes it."""
        return EventFilter(
            time_s=(self.start, self.end),
            magnitude=(self.min_magnitude, self.max_magnitude),
            depth_km=(self.min_depth_km, self.max_depth_km),
            classes=tuple(filter(None, self.classes.split(","))),
            statuses=(self.status,) if self.status else LISTED,
        )

    def page(self, offset: int, limit: int) -> Page:
        """One more than the limit, which shows whether there are more."""
        return Page(self.sort, self.order == "desc", offset, limit + 1)


class PagedSelection(Selection):
    """One page of a selection."""

    limit: int = Field(default=100, ge=1, le=10_000)
    offset: int = Field(default=0, ge=0, le=10**9)


class OneEvent(Arguments):
    """Names an event."""

    id: str


def catalogue_revision(context: Context) -> int:
    """The stamp of answers that depend on the events alone."""
    with context.store.read() as connection:
        return latest_revision(connection)


@routes.add("GET", "/api/events", catalogue_revision)
def list_events(context: Context, arguments: PagedSelection) -> EventPage:
    """Events, newest first."""
    offset, limit = arguments.offset, arguments.limit
    with context.store.read() as connection:
        rows = listing.list_events(connection, arguments.where(), arguments.page(offset, limit))
    return EventPage(
        events=[EventSummary.of(row) for row in rows[:limit]],
        next_offset=offset + limit if len(rows) > limit else None,
    )


@routes.add("GET", "/api/events.csv")
def download_events(context: Context, arguments: Selection) -> Document:
    """The whole selection as `events.csv`."""
    with context.store.read() as connection, tempfile.TemporaryDirectory() as folder:
        ids = listing.event_ids(connection, arguments.where(), arguments.page(0, _MOST_ROWS))
        if len(ids) > _MOST_ROWS:
            raise InputError(f"over {_MOST_ROWS:,} events: narrow it, or use `kawah export`")
        rows = (EventSummary.of(row).model_dump() for row in listing.summaries_of(connection, ids))
        path = Path(folder) / "events.csv"
        write_table(path, EVENT_FIELDS, ([row[name] for name in EVENT_FIELDS] for row in rows))
        return Document(path.read_bytes(), "text/csv; charset=utf-8", path.name)


@routes.add("GET", "/api/events/{id}")
def show_event(context: Context, arguments: OneEvent) -> dict[str, Any]:
    """An event's summary, with its picks, origins, measurements, Wadati fit and edits."""
    with context.store.read() as connection:
        return event_detail(connection, arguments.id, context.times.network)


def event_detail(connection: Connection, event_id: str, network: Network) -> dict[str, Any]:
    """All that the store has on an event."""
    row = found(listing.summary_of(connection, event_id), "event")
    (event,) = load_events(connection, [event_id])
    origins = [
        _timed(asdict(origin_from(origin)))
        | {"kind": origin["kind"], "preferred": origin["id"] == row["preferred_origin_id"]}
        for origin in origins_of(connection, event_id)
    ]
    return EventSummary.of(row).model_dump() | {
        "class_confidence": row["class_confidence"],
        "class_reason": row["class_reason"],
        "measurements": row["measurements"],
        "picks": [_pick_json(pick) for pick in event.picks],
        "origins": origins,
        "wadati": _wadati(event, network),
        "edits": [_timed(dict(edit)) for edit in edits_of(connection, event_id)],
    }


def _pick_json(pick: Pick) -> dict[str, Any]:
    return _timed(pick._asdict()) | {"phase": pick.phase.name}


def _timed(values: dict[str, Any]) -> dict[str, Any]:
    return {"time": format_time(values.pop("time_s"))} | values


def _wadati(event: Event, network: Network) -> dict[str, Any] | None:
    fit = fit_wadati([event], network)
    return asdict(fit) if fit else None
