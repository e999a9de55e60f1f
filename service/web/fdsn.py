"""The FDSN event service, version 1.2."""

import asyncio
import time
from concurrent.futures import Executor
from functools import partial
from http import HTTPStatus
from xml.sax.saxutils import escape, quoteattr

from aiohttp import web

from kawah.processing.catalogue import Event
from kawah.processing.errors import InputError
from kawah.processing.times import format_time
from kawah.service.context import Context
from kawah.service.store import listing
from kawah.service.store.events import load_events, origin_from, origins_of
from kawah.service.store.schema import Row
from kawah.service.web.fdsn_query import CATALOG, Query, parameters_wadl
from kawah.service.web.routing import checked

_ROOT = "/fdsnws/event/1/"
_VERSION = "1.2.0"
_MOST_EVENTS = {"text": 20_000, "xml": 5_000, "arrivals": 500}
_TEXT_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID"
    "|MagType|Magnitude|MagAuthor|EventLocationName"
)
_XML = "application/xml"
_PLAIN_RESOURCES = {
    "version": (_VERSION, "text/plain"),
    "catalogs": (f"<Catalogs><Catalog>{CATALOG}</Catalog></Catalogs>", _XML),
    "contributors": (f"<Contributors><Contributor>{CATALOG}</Contributor></Contributors>", _XML),
    "": ("FDSN event service. Its parameters are in application.wadl.\n", "text/plain"),
}


def routes(context: Context, threads: Executor) -> list[web.RouteDef]:
    """The service's resources."""

    async def query(request: web.Request) -> web.Response:
        if len(set(request.query)) < len(request.query):
            raise InputError("a parameter is given twice")
        wanted = checked(Query, dict(request.query))
        return await asyncio.get_running_loop().run_in_executor(threads, _answer, context, wanted)

    async def plain(text: str, content_type: str, _: web.Request) -> web.Response:
        return web.Response(text=text, content_type=content_type)

    return [
        web.get(f"{_ROOT}query", query),
        web.get(f"{_ROOT}application.wadl", _wadl),
        *(web.get(_ROOT + name, partial(plain, *body)) for name, body in _PLAIN_RESOURCES.items()),
    ]


def error_text(status: HTTPStatus, cause: str, request: web.Request) -> str:
    """An error in the form that the specification gives."""
    return (
        f"Error {status.value}: {status.phrase}\n\n{cause}\n\n"
        f"Usage details are available from {_ROOT}application.wadl\n\n"
        f"Request:\n{request.raw_path}\n\n"
        f"Request Submitted:\n{format_time(time.time())}\n\n"
        f"Service version:\n{_VERSION}\n"
    )


async def _wadl(request: web.Request) -> web.Response:
    base = quoteattr(f"{request.scheme}://{request.host}{_ROOT}")
    resources = "".join(
        f'<resource path="{escape(name)}"><method name="GET"><response>'
        f'<representation mediaType="{media_type}"/></response></method></resource>'
        for name, (_, media_type) in {**_PLAIN_RESOURCES, "application.wadl": ("", _XML)}.items()
        if name
    )
    text = (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<application xmlns="http://wadl.dev.java.net/2009/02"'
        f' xmlns:xs="http://www.w3.org/2001/XMLSchema"><resources base={base}>'
        f'<resource path="query"><method name="GET" id="query"><request>{parameters_wadl()}'
        f'</request><response status="200"><representation mediaType="{_XML}"/>'
        '<representation mediaType="text/plain"/></response></method></resource>'
        f"{resources}</resources></application>"
    )
    return web.Response(text=text, content_type=_XML)


def _answer(context: Context, query: Query) -> web.Response:
    with_picks = query.includearrivals and query.format == "xml"
    most = _MOST_EVENTS["arrivals" if with_picks else query.format]
    with context.store.read() as connection:
        ids = listing.event_ids(connection, query.where(), query.page(most + 1))
        if len(ids) > most:
            cause = f"over {most} events match: narrow the query, or page with limit and offset"
            raise web.HTTPRequestEntityTooLarge(most, len(ids), text=cause)
        if not ids or not query.is_ours:
            if query.nodata == "404":
                raise web.HTTPNotFound(text="no event matches")
            return web.Response(status=204)
        events = load_events(connection, ids, with_picks=with_picks)
        rows = list(listing.summaries_of(connection, ids if query.format == "xml" else []))
        others = {
            row["id"]: [
                origin_from(origin)
                for origin in origins_of(connection, row["id"])
                if origin["id"] != row["preferred_origin_id"]
            ]
            for row in rows
            if query.includeallorigins
        }
    if query.format == "text":
        lines = [_TEXT_HEADER, *(_text_line(event, context.config.title) for event in events)]
        return web.Response(text="\n".join(lines) + "\n")
    from kawah.processing.formats.quakeml import to_quakeml  # ObsPy takes a second to import.

    evaluations = {row["id"]: _evaluation(row) for row in rows}
    body = to_quakeml(events, other_origins=others, evaluations=evaluations)
    return web.Response(body=body, content_type=_XML)


def _evaluation(row: Row) -> tuple[str | None, str]:
    """In QuakeML's words. Nothing says how an imported event was picked."""
    if row["picks_reviewed"]:
        return "manual", "reviewed"
    mode = None if row["detected_s"] is None else "automatic"
    return mode, "preliminary" if row["status"] == "provisional" else "final"


def _text_line(event: Event, place_name: str) -> str:
    origin, magnitude = event.origin, event.magnitude
    assert origin is not None
    place = f"{origin.latitude:.5f}", f"{origin.longitude:.5f}", f"{origin.depth_km:.3f}"
    size = (magnitude.type, f"{magnitude.value:.2f}", CATALOG) if magnitude else ("", "", "")
    when = format_time(origin.time_s).removesuffix("Z")
    cells = event.id, when, *place, CATALOG, CATALOG, CATALOG, event.id, *size, place_name
    return "|".join(" ".join(cell.replace("|", " ").split()) for cell in cells)
