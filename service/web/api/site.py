"""The site, its stations, and whether the monitor is well."""

import math
import time
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from kawah.processing.network import Station
from kawah.processing.times import format_time
from kawah.service.context import Context
from kawah.service.daemon.health import StationHealth
from kawah.service.export.metrics import render_metrics
from kawah.service.store import job_runs, listing, models, outbox, series
from kawah.service.web.routing import Document, Routes

routes = Routes()

_OVERDUE_S = 120


@routes.add("GET", "/api/site")
def show_site(context: Context) -> dict[str, Any]:
    """The site's name and place, and how to show it."""
    config = context.config
    return {
        "name": config.name,
        "simulated": config.simulated,
        "time_zone": config.time_zone,
        "language": config.alerts.language,
        "summit": config.summit,
        "map_tiles": config.web.map_tiles,
        "version": version("kawah"),
    }


@routes.add("GET", "/api/status")
def show_status(context: Context) -> dict[str, Any]:
    """Problems, links, lag, the newest data, the live model, and each periodic step's last run."""
    health = context.health
    with context.store.read() as connection:
        runs, live = job_runs.latest_runs(connection), models.live_model(connection)
        span_s, minute_s = listing.time_span_s(connection), series.newest_minute_s(connection)
        waiting = outbox.depths(connection)
        unreachable = outbox.overdue(connection, "alerts", time.time() - _OVERDUE_S)
    samples_s = [station.last_sample_s for station in health.stations.values()]
    return {
        "time": format_time(time.time()),
        "problems": health.problems(),
        "links": [asdict(link) for link in health.links.values()],
        "lag_s": health.lag_s,
        "backlog_s": health.backlog_s,
        "newest_data": _time(max(filter(None, [*samples_s, minute_s]), default=None)),
        "newest_event": _time(span_s[1] if span_s else None),
        "model": {"name": context.times.name, "pinned": live.pinned},
        "outbox": waiting,
        "unreachable": unreachable,
        "jobs": [
            {name: run[name] for name in ("step", "status", "message", "summary")}
            | {"started": _time(run["started_s"]), "finished": _time(run["finished_s"])}
            for run in runs.values()
        ],
    }


@routes.add("GET", "/api/stations")
def list_stations(context: Context) -> dict[str, Any]:
    """The listed stations, each with its state: `live`, `waiting`, `silent` or `off`."""
    limit_s = context.config.alerts.silent_after_s
    return {
        "stations": [
            _station_json(station, context.health.stations[station.name], limit_s)
            for station in context.times.network.stations
        ]
    }


@routes.add("GET", "/metrics")
def show_metrics(context: Context) -> Document:
    """Metrics for Prometheus."""
    return Document(render_metrics(context), "text/plain; version=0.0.4; charset=utf-8")


def health_handler(context: Context) -> Handler:
    """`/healthz`, answered on the event loop so that busy web threads cannot fail it."""

    async def handle(_: web.Request) -> web.Response:
        problems = context.health.problems()
        shown = [] if context.config.web.protect_reading else problems
        answer = {"status": "failing" if problems else "ok", "problems": shown}
        return web.json_response(answer, status=503 if problems else 200)

    return handle


def readiness_handler(context: Context) -> Handler:
    """`/readyz`."""

    async def handle(_: web.Request) -> web.Response:
        ready = context.health.ready
        return web.json_response({"ready": ready}, status=200 if ready else 503)

    return handle


def _station_json(station: Station, health: StationHealth, silent_after_s: float) -> dict[str, Any]:
    state = "live" if health.records else "waiting"
    if health.silent_for_s >= silent_after_s:
        state = "silent"
    if not health.enabled or station.end_s < time.time():
        state = "off"
    return {
        "network": station.network,
        "station": station.code,
        "latitude": station.latitude,
        "longitude": station.longitude,
        "elevation_m": station.elevation_m,
        "start": _time(station.start_s),
        "end": _time(station.end_s),
        "state": state,
        "channels": health.channels,
        "last_sample": _time(health.last_sample_s),
        "data_age_s": health.data_age_s,
        "latency_s": health.latency_s,
        "gaps": health.gaps,
    }


def _time(time_s: float | None) -> str | None:
    return format_time(time_s) if time_s is not None and math.isfinite(time_s) else None
