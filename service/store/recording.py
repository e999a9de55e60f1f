"""Storing what the pipeline and imports give. Giving the same again changes nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sqlalchemy import Connection, select

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.catalogue import Event, Pick
from kawah.processing.pipeline.outputs import EventUpdate, Output
from kawah.service.store.events import load_events, stored_row
from kawah.service.store.revisions import add_event, described, revise, solution_columns
from kawah.service.store.schema import Row, events
from kawah.service.store.series import record_amplitudes, record_tremor

_SETTLED = ("final", "rejected")
_SAME_ONSET_S = 0.1
_TWIN_SEARCH_S = 120.0


def record_outputs(connection: Connection, outputs: Sequence[Output]) -> None:
    """Store the pipeline's news, whether live, repeated after a restart, or from late data."""
    for output in outputs:
        if isinstance(output, EventUpdate):
            _record_update(connection, output)
    record_amplitudes(connection, [o for o in outputs if isinstance(o, MinuteAmplitudes)])
    record_tremor(connection, [o for o in outputs if isinstance(o, TremorEpisode)])


def withdraw_provisional(connection: Connection, before_s: float) -> None:
    """Withdraw what an earlier pipeline left provisional, and the present one has passed by."""
    stale = select(events.c.id).where(events.c.status == "provisional", events.c.time_s < before_s)
    for event_id in connection.scalars(stale).all():
        revise(connection, event_id, {"status": "withdrawn"})


def import_events(connection: Connection, imported: Iterable[Event]) -> list[Event]:
    """Store events as final, and give back those left out because their id is another's.

    An event that the store already has, under any id, stays as it is.
    """
    clashes = []
    for event in imported:
        if _settled_twin(connection, event):
            continue
        row = stored_row(connection, event.id)
        if row is None:
            add_event(connection, event, "final", "imported")
        elif abs(row["first_time_s"] - event.time_s) > _SAME_ONSET_S:
            clashes.append(event)
    return clashes


def _record_update(connection: Connection, update: EventUpdate) -> None:
    event, status = update.event, update.status
    row = stored_row(connection, event.id)
    settled = row is not None and row["status"] in _SETTLED
    twin = None if status == "withdrawn" else _settled_twin(connection, event)
    if twin and status == "final":
        _improve(connection, twin, event)
    if settled:
        return
    if twin or status == "withdrawn":
        if row and row["status"] != "withdrawn":
            revise(connection, event.id, {"status": "withdrawn"})
    elif row:
        columns = {"status": status, "first_time_s": event.time_s}
        revise(connection, event.id, columns | _automatic_columns(connection, row, event))
    else:
        add_event(connection, event, status, "automatic")


def _improve(connection: Connection, stored: Event, event: Event) -> None:
    """Take a new solution of a settled event, under the old id, if it rests on more data."""
    row = stored_row(connection, stored.id)
    if row and row["status"] == "final" and _strength(event) > _strength(stored):
        same = replace(event, id=stored.id)
        revise(connection, stored.id, _automatic_columns(connection, row, same))


def _strength(event: Event) -> tuple[bool, int]:
    return event.origin is not None, len(event.picks)


def _automatic_columns(connection: Connection, row: Row, event: Event) -> dict[str, object]:
    """What the pipeline may change: all that no analyst has decided."""
    columns = described(event)
    if row["class_reviewed"]:
        columns = {name: value for name, value in columns.items() if not name.startswith("class")}
    if not row["picks_reviewed"]:
        columns |= solution_columns(connection, event, "automatic")
    return columns


def _settled_twin(connection: Connection, event: Event) -> Event | None:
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
