"""Routes as plain functions of checked arguments, from which the OpenAPI description follows."""

import asyncio
import json
import threading
from collections.abc import Awaitable, Callable, Hashable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Annotated, Any, NamedTuple, TypeVar, get_type_hints

from aiohttp import web
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema

from kawah.processing.errors import InputError
from kawah.processing.formats.dates import parse_time
from kawah.processing.times import to_seconds
from kawah.service.context import Context
from kawah.service.store.store import to_json

_Handler = TypeVar("_Handler", bound=Callable[..., object])
_SHARED_ANSWERS = 16


class Arguments(BaseModel):
    """What a route takes from its path, its query and its JSON body. Unknown names are refused."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def _instant_s(text: object) -> float:
    return parse_time(str(text))


def _bound_s(text: object) -> float:
    """A limit on a search may be of any year: FDSN clients write 2599 for "no end"."""
    try:
        return _instant_s(text)
    except ValueError:
        with suppress(ValueError):
            return to_seconds(datetime.fromisoformat(str(text)))
        raise


_AS_TIME = WithJsonSchema({"type": "string", "format": "date-time"})
Instant = Annotated[float, BeforeValidator(_instant_s), _AS_TIME]
TimeBound = Annotated[float, BeforeValidator(_bound_s), _AS_TIME]


class Document(NamedTuple):
    """An answer as it is sent. With a file name, a browser saves it."""

    body: bytes
    content_type: str
    file_name: str | None = None


@dataclass(frozen=True)
class Route:
    """A function of the context and, if it takes any, its `Arguments`."""

    method: str
    path: str
    handler: Callable[..., object]
    stamp: Callable[[Context], Hashable] | None = None
    """While this stays the same, viewers who ask the same question share one answer."""

    @property
    def arguments(self) -> type[Arguments] | None:
        """The model of the handler's second parameter."""
        return get_type_hints(self.handler).get("arguments")

    def bound(
        self, context: Context, threads: Executor
    ) -> Callable[[web.Request], Awaitable[web.Response]]:
        """The aiohttp handler. It does the work, and makes the JSON, off the event loop."""
        model = self.arguments

        def fresh(_: Hashable, *arguments: Arguments) -> Document:
            return _as_document(self.handler(context, *arguments))

        shared = lru_cache(_SHARED_ANSWERS)(fresh)
        # Those who ask while the answer is being made wait for it, and do not make it again.
        turn_for = lru_cache(_SHARED_ANSWERS)(lambda *_: threading.Lock())

        def answer(given: dict[str, Any]) -> web.Response:
            arguments = [checked(model, given)] if model else []
            if self.stamp is None:
                return _response(fresh(None, *arguments))
            question = self.stamp(context), *arguments
            with turn_for(*question):
                return _response(shared(*question))

        async def handle(request: web.Request) -> web.Response:
            given = {**request.query, **await _body(request), **request.match_info}
            return await asyncio.get_running_loop().run_in_executor(threads, answer, given)

        return handle


class Routes(list[Route]):
    """One module's routes."""

    def add(
        self, method: str, path: str, stamp: Callable[[Context], Hashable] | None = None
    ) -> Callable[[_Handler], _Handler]:
        """Register the decorated function."""

        def register(handler: _Handler) -> _Handler:
            self.append(Route(method, path, handler, stamp))
            return handler

        return register


_Model = TypeVar("_Model", bound=Arguments)
_Found = TypeVar("_Found")


def checked(model: type[_Model], given: dict[str, Any]) -> _Model:
    """The arguments, or an error that names the first wrong one."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            cause = "there is no such parameter"
        name = ".".join(str(part)[:80] for part in fault["loc"])
        raise InputError(f"{name}: {cause}" if name else cause) from None


def found(value: _Found | None, what: str) -> _Found:
    """The value, or a 404."""
    if value is None:
        raise web.HTTPNotFound(text=f"there is no such {what}")
    return value


async def _body(request: web.Request) -> dict[str, Any]:
    content = await request.read()
    try:
        body = json.loads(content or "{}")
        json.dumps(body, ensure_ascii=False).encode()  # Half a surrogate pair cannot be stored.
    except (ValueError, RecursionError):
        raise InputError("the body is not valid JSON, or is nested too deeply") from None
    if not isinstance(body, dict):
        raise InputError("the body must be a JSON object")
    return body


def _as_document(result: object) -> Document:
    if isinstance(result, Document):
        return result
    return Document(to_json(result).encode(), "application/json; charset=utf-8")


def _response(result: Document) -> web.Response:
    headers = {"Content-Type": result.content_type}
    if result.file_name:
        headers["Content-Disposition"] = f'attachment; filename="{result.file_name}"'
    return web.Response(body=result.body, headers=headers)
