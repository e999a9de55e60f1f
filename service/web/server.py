"""The daemon's part that serves HTTP."""

import asyncio
import errno
import importlib.util
import logging
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from kawah.processing.errors import InputError, KawahError
from kawah.service.context import Context
from kawah.service.web import fdsn, guards, openapi
from kawah.service.web.api import (
    alerts,
    events,
    reports,
    review,
    series,
    site,
    structure,
    waveforms,
)
from kawah.service.web.stream import Broadcast

API_ROUTES = [
    route
    for subject in (site, events, review, waveforms, series, structure, alerts, reports)
    for route in subject.routes
]

_STATIC = Path(__file__).with_name("static")
_MAX_BODY_BYTES = 1 << 20
# Few, because they share the interpreter with detection.
_THREADS = 3
_SHUTDOWN_S = 1.0

_log = logging.getLogger(__name__)


async def serve_web(context: Context) -> None:
    """Serve until cancelled."""
    settings = context.config.web
    runner = web.AppRunner(application(context), access_log=None, shutdown_timeout=_SHUTDOWN_S)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port).start()
        except OSError as error:
            cause = f"cannot listen on {settings.host}:{settings.port}: {error.strerror or error}"
            if error.errno in (errno.EADDRINUSE, errno.EACCES):
                raise InputError(f"{cause}. Choose another --port") from None
            # At boot the address may not be up yet, and systemd never retries a bad setting.
            raise KawahError(f"{cause}. Is that an address of this machine?") from None
        url = settings.model_copy(update={"port": runner.addresses[0][1]}).url
        token_path = context.config.data / guards.TOKEN_FILE
        _log.info("The dashboard is at %s/ and the token for edits in %s", url, token_path)
        await asyncio.Event().wait()
    finally:
        await runner.cleanup()


def application(context: Context) -> web.Application:
    """All the routes, behind their guards."""
    settings = context.config.web
    middlewares = [
        guards.error_guard,
        guards.rate_guard(settings.max_requests_per_s),
        guards.token_guard(guards.load_token(context.config.data), settings),
    ]
    app = web.Application(middlewares=middlewares, client_max_size=_MAX_BODY_BYTES)
    threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="web")
    broadcast = Broadcast(context.store)
    for route in [*API_ROUTES, openapi.route_describing(API_ROUTES)]:
        app.router.add_route(route.method, route.path, route.bound(context, threads))
    app.add_routes(fdsn.routes(context, threads))
    app.router.add_get("/api/stream", broadcast.handle)
    app.router.add_get("/healthz", site.health_handler(context))
    app.router.add_get("/readyz", site.readiness_handler(context))
    app.router.add_get("/", _file(_STATIC / "index.html"))
    app.router.add_get("/static/plotly.js", _file(_plotly_script()))
    app.router.add_static("/static", _STATIC)
    headers = _safety_headers(settings.map_tiles)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(headers)

    async def background(_: web.Application) -> AsyncIterator[None]:
        watching = asyncio.create_task(broadcast.run())
        yield
        watching.cancel()
        await asyncio.wait([watching])
        threads.shutdown(wait=False, cancel_futures=True)

    app.on_response_prepare.append(add_headers)
    app.on_shutdown.append(broadcast.close)
    app.cleanup_ctx.append(background)
    return app


def _file(path: Path) -> Handler:
    async def handle(_: web.Request) -> web.FileResponse:
        return web.FileResponse(path)

    return handle


def _plotly_script() -> Path:
    """Found without importing plotly, of which only this file is used."""
    spec = importlib.util.find_spec("plotly")
    assert spec is not None
    return Path(str(spec.origin)).with_name("package_data") / "plotly.min.js"


def _safety_headers(map_tiles: str | None) -> dict[str, str]:
    """The page runs only its own scripts, and asks no other server but one for tiles."""
    tile_server = "/".join(map_tiles.split("/")[:3]) if map_tiles else ""
    policy = (
        f"default-src 'self'; img-src 'self' data: blob: {tile_server}; "
        "style-src 'self' 'unsafe-inline'; frame-ancestors 'self'; base-uri 'none'"
    )
    return {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-cache",
    }
