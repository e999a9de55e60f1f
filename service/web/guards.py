"""What every request passes through: the token, the rate limit, and errors put into words."""

import base64
import hmac
import logging
import os
import secrets
import time
from http import HTTPStatus
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from kawah.processing.errors import InputError, KawahError
from kawah.service.store.store import StoreError
from kawah.service.web.fdsn import error_text
from kawah.service.web.settings import WebSettings

TOKEN_FILE = "token"
_BURST_S = 10
_MOST_ADDRESSES = 10_000
# These show nothing of the site: the page must load before it can ask for the token.
_ALWAYS_READABLE = ("/", "/healthz", "/readyz")

_log = logging.getLogger(__name__)


def load_token(folder: Path) -> str:
    """The data folder's token, made now if there is none. Only its owner can read the file."""
    path = folder / TOKEN_FILE
    if not path.exists() or not path.read_bytes().strip():
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            file.write(secrets.token_urlsafe(32) + "\n")
    return path.read_text(encoding="utf-8-sig").strip()


def _has_token(request: web.Request, token: str) -> bool:
    """As a bearer token, or for reading also as a basic password, which more clients can send."""
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    given = offered.strip().encode(errors="replace")
    if scheme.lower() == "basic" and request.method == "GET":
        try:
            given = base64.b64decode(given).partition(b":")[2]
        except ValueError:
            return False
    elif scheme.lower() != "bearer":
        return False
    return hmac.compare_digest(given, token.encode())


def token_guard(token: str, settings: WebSettings) -> Middleware:
    """Every write needs the token, and so does reading where it is protected."""

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        is_open = request.path in _ALWAYS_READABLE or request.path.startswith("/static/")
        may_read = request.method in ("GET", "HEAD") and (is_open or not settings.protect_reading)
        if not may_read and not _has_token(request, token):
            raise web.HTTPUnauthorized(
                text=f"send `Authorization: Bearer …` with the data folder's `{TOKEN_FILE}` file",
                headers={"WWW-Authenticate": "Bearer"},
            )
        return await handler(request)

    return guard


def rate_guard(most_per_s: float) -> Middleware:
    """A leaky bucket for each address."""
    empty_at_s: dict[str | None, float] = {}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        now_s = time.monotonic()
        if len(empty_at_s) > _MOST_ADDRESSES:
            empty_at_s.clear()
        backlog_s = max(empty_at_s.get(request.remote, 0) - now_s, 0)
        if backlog_s > _BURST_S:
            cause = f"over {most_per_s:g} requests a second (web.max_requests_per_s)"
            raise web.HTTPTooManyRequests(text=cause, headers={"Retry-After": "1"})
        empty_at_s[request.remote] = now_s + backlog_s + 1 / most_per_s
        return await handler(request)

    return guard


@web.middleware
async def error_guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Answer every failure with its status and cause."""
    try:
        return await handler(request)
    except web.HTTPError as error:
        kept = {k: v for k, v in error.headers.items() if not k.startswith("Content-")}
        return _failure(request, error.status, error.text or error.reason, kept)
    except StoreError as error:
        _log.warning("%s", error)
        return _failure(request, 503, "the store is busy or full, and nothing was changed", {})
    except KawahError as error:
        return _failure(request, 400 if isinstance(error, InputError) else 422, str(error), {})


def _failure(
    request: web.Request, status: int, cause: str, headers: dict[str, str]
) -> web.Response:
    if request.path.startswith("/fdsnws/"):
        text = error_text(HTTPStatus(status), cause, request)
        return web.Response(status=status, text=text, headers=headers)
    return web.json_response({"error": cause}, status=status, headers=headers)
