"""An analyst's corrections."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from aiohttp import web
from pydantic import Field, StringConstraints

from kawah.processing.catalogue import Event, Phase, Pick
from kawah.processing.classification.describe import describe
from kawah.processing.errors import InputError
from kawah.processing.location.locator import Locator
from kawah.processing.network import Network
from kawah.processing.times import HOUR_S
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.context import Context
from kawah.service.event_waveforms import picked_segments
from kawah.service.export.report import CODES
from kawah.service.site import site_aids, site_times
from kawah.service.store import review
from kawah.service.store.events import load_events, stored_row
from kawah.service.store.stations import known_stations
from kawah.service.web.api.events import OneEvent, event_detail
from kawah.service.web.routing import Arguments, Instant, Routes, found

routes = Routes()

Name = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=80, pattern=r"^[^\x00-\x1f]+$")
]
_UNMOVED_S = 0.001
_USUAL_CLASSES = {label.lower(): label for label in (*CODES, "unknown")}


class PickEdit(Arguments):
    """One pick that the event should have."""

    station: Name
    network: str = Field(default="", max_length=8)
    phase: Literal["P", "S"]
    time: Instant
    channel: str = Field(default="", max_length=8)


class Edit(OneEvent):
    """Any of these changes, made together or not at all."""

    author: Name = "analyst"
    revision: int | None = Field(default=None, ge=1)
    """The revision that was seen. If the event has changed since, the answer is 409."""
    picks: list[PickEdit] | None = Field(default=None, min_length=1, max_length=2_000)
    """All its picks, moved and added ones among them. The event is then located again."""
    relocate: bool = False
    """Locate it again from the picks that it has."""
    label: Name | None = Field(default=None, alias="class")
    rejected: bool | None = None
    note: str | None = Field(default=None, min_length=1, max_length=10_000)


@routes.add("PATCH", "/api/events/{id}")
def edit_event(context: Context, arguments: Edit) -> dict[str, Any]:
    """Change an event's picks or class, locate it again, reject it, or leave a note."""
    author, seen, solved = arguments.author, arguments.revision, None
    if arguments.picks or arguments.relocate:
        # Locating takes a while, and must not undo what someone else stores meanwhile.
        with context.store.read() as connection:
            seen = seen or found(stored_row(connection, arguments.id), "event")["revision"]
        solved = _solve(context, arguments)
    with context.store.write() as connection:
        row = found(stored_row(connection, arguments.id), "event")
        if seen not in (None, row["revision"]):
            raise web.HTTPConflict(text="the event has changed since it was loaded")
        if solved:
            review.set_solution(connection, row, solved, author)
        if arguments.label:
            label = _USUAL_CLASSES.get(arguments.label.lower(), arguments.label)
            review.set_class(connection, row, label, author)
        if arguments.rejected is not None:
            review.set_rejected(connection, row, arguments.rejected, author)
        if arguments.note:
            review.add_note(connection, row, arguments.note, author)
        return event_detail(connection, arguments.id, context.times.network)


def _solve(context: Context, edit: Edit) -> Event:
    """The event with its new picks, located and measured afresh."""
    config = context.config
    with context.store.read() as connection:
        event = found(next(iter(load_events(connection, [edit.id])), None), "event")
        every_station = Network(known_stations(connection) or context.times.network.stations)
    if edit.picks:
        picks = tuple(_pick(wanted, event, every_station) for wanted in edit.picks)
        if len({(pick.network, pick.station, pick.phase) for pick in picks}) < len(picks):
            raise InputError("picks: a station may have one P and one S")
        event = replace(event, picks=picks)
    if not event.picks:
        raise InputError("the event has no picks to locate it by")
    times = _times_for(event, context, every_station)
    event = Locator(times, config.location).locate(event)
    return describe(
        event,
        picked_segments(context.archive, event),
        times.network,
        config.classification,
        config.magnitude,
        *site_aids(config),
    )


def _pick(wanted: PickEdit, event: Event, network: Network) -> Pick:
    """The event's own pick if it was not moved, so that it keeps what its picker said of it."""
    phase = Phase[wanted.phase]
    for pick in event.picks:
        if pick[:2] == (wanted.station, phase) and abs(pick.time_s - wanted.time) < _UNMOVED_S:
            return pick
    index = network.index_of(wanted.network, wanted.station, wanted.time)
    if index is None:
        raise InputError(f"picks: no station {wanted.station} was listed at that time")
    if abs(wanted.time - event.time_s) > HOUR_S:
        raise InputError(f"picks: the one at {wanted.station} is over an hour from the event")
    station = network.stations[index]
    return Pick(
        station.code, phase, wanted.time, station.network, channel=wanted.channel, picker="analyst"
    )


def _times_for(event: Event, context: Context, every_station: Network) -> TravelTimes:
    """The live model, unless the event was picked at stations that have since left the list."""
    live = context.times.network
    if all(live.index_of(p.network, p.station, p.time_s) is not None for p in event.picks):
        return context.times
    return site_times(context.config, every_station)
