"""Stored models and the change test: lists, slices and sections."""

from pathlib import Path
from typing import Any

from pydantic import Field

from kawah.processing.times import format_time
from kawah.service.context import Context
from kawah.service.store import models
from kawah.service.store.change_test import change_test
from kawah.service.web.routing import Arguments, Document, Routes, found

routes = Routes()

_CHANGE_MAP = "change"
_NEWEST_MODELS = 200


class Grid(Arguments):
    """Names a 3-D model, or with `change` the last test's map."""

    name: str


class Slice(Grid):
    """A level cut."""

    depth_km: float | None = None
    """The nearest level is given. Default: the best resolved."""


class Section(Grid):
    """An upright cut between two points."""

    from_latitude: float = Field(ge=-90, le=90)
    from_longitude: float = Field(ge=-360, le=360)
    to_latitude: float = Field(ge=-90, le=90)
    to_longitude: float = Field(ge=-360, le=360)


class Choice(Arguments):
    """The model to locate live in."""

    name: str | None = None
    """A stored model, or null for the one in the settings."""
    pinned: bool = True
    """Keep the periodic job from replacing it."""


@routes.add("GET", "/api/models")
def list_models(context: Context) -> dict[str, Any]:
    """The stored 1-D and 3-D models, newest first, and which one locates live."""
    with context.store.read() as connection:
        rows, live = models.list_models(connection, _NEWEST_MODELS), models.live_model(connection)
    shown = ("name", "kind", "layers", "corrections_s", "summary")
    listed = [
        {name: row[name] for name in shown} | {"created": format_time(row["created_s"])}
        for row in rows
    ]
    return {"models": listed, "live": live}


@routes.add("PUT", "/api/models/live")
def choose_model(context: Context, arguments: Choice) -> dict[str, Any]:
    """Pin a model for live location, go back to an older one, or unpin."""
    choice = models.LiveModel(arguments.name, arguments.pinned)
    with context.store.write() as connection:
        models.choose_live_model(connection, choice)
    return {"live": choice}


@routes.add("GET", "/api/changes")
def show_changes(context: Context) -> dict[str, Any]:
    """The last test for a change in Vp/Vs, any alarm that stands, and each region's series."""
    with context.store.read() as connection:
        test = change_test(connection)
    return {
        "tested": test.tested_s and format_time(test.tested_s),
        "result": test.summary,
        "alarm": test.alarm,
        "has_map": test.file is not None,
        "series": test.series,
    }


@routes.add("GET", "/api/models/{name}/grid.nc")
def download_grid(context: Context, arguments: Grid) -> Document:
    """The NetCDF file."""
    path = _path(context, arguments.name)
    return Document(path.read_bytes(), "application/x-netcdf", path.name)


@routes.add("GET", "/api/models/{name}/slice")
def show_slice(context: Context, arguments: Slice) -> dict[str, Any]:
    """Every variable, the mask among them, by latitude and longitude at one depth."""
    from kawah.processing.formats.cuts import read_slice  # xarray is slow to import.

    return read_slice(_path(context, arguments.name), arguments.depth_km)


@routes.add("GET", "/api/models/{name}/section")
def show_section(context: Context, arguments: Section) -> dict[str, Any]:
    """Every variable, the mask among them, by depth and distance along a line."""
    from kawah.processing.formats.cuts import read_section

    start = arguments.from_latitude, arguments.from_longitude
    end = arguments.to_latitude, arguments.to_longitude
    return read_section(_path(context, arguments.name), start, end)


def _path(context: Context, name: str) -> Path:
    with context.store.read() as connection:
        if name == _CHANGE_MAP:
            file = change_test(connection).file
        else:
            file = found(models.model_named(connection, name), "model")["file"]
    path = context.config.data / found(file, "grid")
    return found(path if path.is_file() else None, "grid in the data folder")
