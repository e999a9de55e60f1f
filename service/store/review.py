"""What analysts do to events. Each edit is kept, and outranks all automatic results."""

import time

from sqlalchemy import Connection, insert

from kawah.processing.catalogue import Classification, Event
from kawah.processing.times import format_time
from kawah.service.store.events import load_events
from kawah.service.store.revisions import classed, described, revise, solution_columns
from kawah.service.store.schema import Row, edits


def set_solution(connection: Connection, row: Row, event: Event, author: str) -> None:
    """Replace the picks and origin, and what follows from them."""
    (before,) = load_events(connection, [event.id])
    columns = described(event, with_class=not row["class_reviewed"])
    columns |= solution_columns(connection, event, "analyst") | {"picks_reviewed": True}
    revise(connection, event.id, columns | _settled(row))
    _record(connection, row, author, "picks", (_picks(before, event), _picks(event, before)))


def set_class(connection: Connection, row: Row, label: str, author: str) -> None:
    """Replace the class."""
    columns = classed(Classification(label, 1.0, f"set by {author}")) | {"class_reviewed": True}
    revise(connection, row["id"], columns | _settled(row))
    _record(connection, row, author, "class", (row["class"], label))


def set_rejected(connection: Connection, row: Row, rejected: bool, author: str) -> None:
    """Take the event off the lists, or put it back."""
    status = "rejected" if rejected else "final"
    revise(connection, row["id"], {"status": status})
    _record(connection, row, author, "status", (row["status"], status))


def add_note(connection: Connection, row: Row, note: str, author: str) -> None:
    """Leave a note. It is a revision, so that others who have the event open see it."""
    revise(connection, row["id"], {})
    _record(connection, row, author, "note", (None, note))


def _settled(row: Row) -> dict[str, object]:
    """An event that someone has worked on is no longer the pipeline's to withdraw."""
    return {} if row["status"] == "rejected" else {"status": "final"}


def _picks(event: Event, but_not_in: Event) -> list[dict[str, str]]:
    shared = {pick[:3] for pick in but_not_in.picks}
    return [
        {"station": pick.station, "phase": pick.phase.name, "time": format_time(pick.time_s)}
        for pick in event.picks
        if pick[:3] not in shared
    ]


def _record(
    connection: Connection, row: Row, author: str, action: str, change: tuple[object, object]
) -> None:
    edit = {"event_id": row["id"], "time_s": time.time(), "author": author, "action": action}
    connection.execute(insert(edits), edit | {"before": change[0], "after": change[1]})
