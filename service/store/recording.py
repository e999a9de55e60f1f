"""Storing what the pipeline and imports give. Giving the same again changes nothing."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection, select

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.catalogue import Event, Pick
from kawah.processing.pipeline.outputs import EventUpdate, Output
from kawah.service.store.events import load_events, stored_row
from kawah.service.store.listing import LISTED
from kawah.service.store.revisions import add_event, bare, described, revise, solution_columns
from kawah.service.store.schema import Row, events
from kawah.service.store.series import record_amplitudes, record_tremor

_SETTLED = ("final", "rejected")
_SAME_ONSET_S = 0.1
_TWIN_SEARCH_S = 120.0


def record_outputs(connection: Connection, outputs: Sequence[Output], *, live: bool = True) -> None:
    """Store the pipeline's news.

    The live pipeline may correct or withdraw what it finished early, when its streams fell silent.
    One that catches up on late data may only add events, and improve those that it finds again.
    """
    for output in outputs:
        if isinstance(output, EventUpdate) and output.status != "withdrawn":
            _record_event(connection, output, live)
        elif isinstance(output, EventUpdate) and live:
            _withdraw(connection, stored_row(connection, output.event.id))
    record_amplitudes(connection, [o for o in outputs if isinstance(o, MinuteAmplitudes)])
    record_tremor(connection, [o for o in outputs if isinstance(o, TremorEpisode)])


def withdraw_provisional(connection: Connection, before_s: float) -> None:
    """Withdraw what an earlier pipeline left provisional, and the present one has passed by."""
    stale = select(events.c.id).where(events.c.status == "provisional", events.c.time_s < before_s)
    for event_id in connection.scalars(stale).all():
        revise(connection, event_id, {"status": "withdrawn"})


class Imported(NamedTuple):
    """What came of an import."""

    added_ids: set[str]
    clashing_ids: list[str]
    """Of events left out because a different event has the id."""


def import_events(
    connection: Connection, imported: Iterable[Event], earlier_ids: Container[str] = ()
) -> Imported:
    """Store events as final. One that the store already has, under any id, stays as it is.

    Events that one file tells apart stay apart, however alike. `earlier_ids` are those added from
    the same file before.
    """
    added_ids: set[str] = set()
    clashing_ids = []
    for event in imported:
        twin = settled_twin(connection, event)
        if twin and twin.id not in added_ids and twin.id not in earlier_ids:
            continue
        if stored_row(connection, event.id):
            clashing_ids.append(event.id)
        else:
            add_event(connection, event, "final", "imported")
            added_ids.add(event.id)
    return Imported(added_ids, clashing_ids)


def _record_event(connection: Connection, update: EventUpdate, live: bool) -> None:
    event, row = update.event, stored_row(connection, update.event.id)
    if twin := settled_twin(connection, event):
        is_correction = live and twin.id == event.id and _essence(twin) != _essence(event)
        if update.status == "final" and (is_correction or _strength(event) > _strength(twin)):
            _replace(connection, replace(event, id=twin.id))
        if twin.id != event.id:
            _withdraw(connection, row)
    elif row:
        columns = {"status": update.status, "first_time_s": event.time_s}
        revise(connection, event.id, columns | _automatic_columns(connection, row, event))
    else:
        add_event(connection, event, update.status, "automatic")


def _withdraw(connection: Connection, row: Row | None) -> None:
    if row and row["status"] in LISTED and not (row["picks_reviewed"] or row["class_reviewed"]):
        revise(connection, row["id"], {"status": "withdrawn"})


def _replace(connection: Connection, event: Event) -> None:
    row = stored_row(connection, event.id)
    if row and row["status"] == "final" and not row["picks_reviewed"]:
        revise(connection, event.id, _automatic_columns(connection, row, event))


def _essence(event: Event) -> tuple[object, ...]:
    """What the records say of an event, whatever the model."""
    return {bare(pick) for pick in event.picks}, event.measurements, event.origin is None


def _strength(event: Event) -> tuple[bool, int]:
    return event.origin is not None, len(event.picks)


def _automatic_columns(connection: Connection, row: Row, event: Event) -> dict[str, object]:
    """All but a class that an analyst has decided."""
    columns = described(event, with_class=not row["class_reviewed"])
    return columns | solution_columns(connection, event, "automatic")


def settled_twin(connection: Connection, event: Event) -> Event | None:
    """The final or rejected event that has most of the same onsets, or this one's id and time."""
    near = select(events.c.id).where(
        events.c.time_s.between(event.time_s - _TWIN_SEARCH_S, event.time_s + _TWIN_SEARCH_S),
        # The concatenation keeps SQLite off the status index, which would read the whole table.
        (events.c.status + "").in_(_SETTLED),
    )
    candidates = load_events(connection, connection.scalars(near).all())
    for stored in sorted(candidates, key=lambda stored: stored.id != event.id):
        fewer = min(len(stored.picks), len(event.picks))
        if stored.id == event.id or 2 * _shared_onsets(stored.picks, event.picks) > fewer:
            return stored
    return None


def _shared_onsets(first: Sequence[Pick], second: Sequence[Pick]) -> int:
    times_s = {(pick.station, pick.phase): pick.time_s for pick in first}
    return sum(
        abs(pick.time_s - times_s[key]) <= _SAME_ONSET_S
        for pick in second
        if (key := (pick.station, pick.phase)) in times_s
    )
