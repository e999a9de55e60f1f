"""The OpenAPI description, made from the routes themselves so that it cannot fall behind them."""

import inspect
import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, get_type_hints

from pydantic import BaseModel

from kawah.service.context import Context
from kawah.service.web.routing import Document, Route

_REFERENCE = "#/components/schemas/{model}"
_ERROR = {"type": "object", "properties": {"error": {"type": "string"}}, "required": ["error"]}
_STREAM = {
    "summary": "Server-sent events: `event` with a summary, `catalogue` after many, and `alerts`.",
    "responses": {
        "200": {"description": "An endless stream", "content": {"text/event-stream": {}}}
    },
}


def route_describing(routes: Sequence[Route]) -> Route:
    """The route that serves the description of these."""

    def describe(_: Context) -> dict[str, Any]:
        schemas: dict[str, Any] = {}
        paths: dict[str, dict[str, Any]] = {"/api/stream": {"get": _STREAM}}
        for route in routes:
            paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
        security = {"token": {"type": "http", "scheme": "bearer"}}
        return {
            "openapi": "3.1.0",
            "info": {"title": "Kawah", "version": version("kawah")},
            "paths": paths,
            "components": {"schemas": schemas, "securitySchemes": security},
        }

    return Route("GET", "/api/openapi.json", describe)


def _operation(route: Route, schemas: dict[str, Any]) -> dict[str, Any]:
    given = _schema(route.arguments, schemas) if route.arguments else {}
    properties, required = given.get("properties", {}), given.get("required", [])
    in_path = re.findall(r"{(\w+)}", route.path)
    in_url = list(properties) if route.method == "GET" else in_path
    operation: dict[str, Any] = {
        "operationId": route.handler.__name__,
        "summary": inspect.getdoc(route.handler),
        "parameters": [
            {
                "name": name,
                "in": "path" if name in in_path else "query",
                "required": name in required,
                "schema": properties.pop(name),
            }
            for name in in_url
        ],
        "responses": {
            "200": {"description": "Done", "content": _content(route, schemas)},
            "default": {"description": "Refused", "content": _json(_ERROR)},
        },
    }
    if route.method != "GET":
        body = given | {"required": [name for name in required if name not in in_path]}
        operation |= {"security": [{"token": []}], "requestBody": {"content": _json(body)}}
    return operation


def _content(route: Route, schemas: dict[str, Any]) -> dict[str, Any]:
    result = get_type_hints(route.handler)["return"]
    if result is Document:
        return {"*/*": {}}
    is_model = inspect.isclass(result) and issubclass(result, BaseModel)
    return _json(_schema(result, schemas) if is_model else {"type": "object"})


def _json(schema: dict[str, Any]) -> dict[str, Any]:
    return {"application/json": {"schema": schema}}


def _schema(model: type[BaseModel], schemas: dict[str, Any]) -> dict[str, Any]:
    schema = model.model_json_schema(ref_template=_REFERENCE)
    schemas.update(schema.pop("$defs", {}))
    return schema
