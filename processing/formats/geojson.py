"""Catalogues as GeoJSON: a point for each event, with the fields of `events.csv`."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from kawah.processing.errors import InputError
from kawah.processing.formats.table import Table
from kawah.processing.formats.text import Source

_PROPERTIES = {
    "event_id": "event_id",
    "time": "time",
    "depth": "depth_km",
    "magnitude": "magnitude",
    "magnitude_type": "magnitude_type",
    "class": "class",
    "rms": "rms_s",
    "gap": "gap_deg",
    "phase_count": "phase_count",
    "horizontal_error": "horizontal_error_km",
    "depth_error": "depth_error_km",
    "method": "method",
    "model": "model",
    "nearest_station": "nearest_station_km",
    "on_boundary": "on_boundary",
}


def feature_collection(rows: Iterable[Mapping[str, Any]]) -> dict[str, object]:
    """The document for rows of `events.csv`. An unlocated event has no geometry."""
    features = [
        {"type": "Feature", "id": row["event_id"], "geometry": _point(row), "properties": row}
        for row in rows
    ]
    return {"type": "FeatureCollection", "features": features}


def has_events(source: Source) -> bool:
    """Whether this is JSON."""
    return source.text[:100].lstrip().startswith("{")


def parse_table(source: Source) -> Table:
    """The features as a table of events, with their numbers in the place of lines."""
    try:
        rows = [_row(feature) for feature in json.loads(source.text)["features"]]
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error.msg}", source.path, error.lineno) from None
    except RecursionError:
        raise InputError("JSON is nested too deeply", source.path) from None
    except (KeyError, TypeError, ValueError):
        cause = "is not a GeoJSON collection of points, each with a time and a depth_km"
        raise InputError(cause, source.path) from None
    names = [*_PROPERTIES, "longitude", "latitude"]
    cells = {name: ["" if row[name] is None else str(row[name]) for row in rows] for name in names}
    headings = {name: _PROPERTIES.get(name, name) for name in names}
    return Table(source.path, cells, headings, dict.fromkeys(names, ""), range(1, len(rows) + 1))


def _point(row: Mapping[str, Any]) -> dict[str, object] | None:
    """GeoJSON's third coordinate is a height in metres."""
    if row["latitude"] is None:
        return None
    height_m = round(-row["depth_km"] * 1000, 1)
    return {"type": "Point", "coordinates": [row["longitude"], row["latitude"], height_m]}


def _row(feature: Any) -> dict[str, object]:
    properties = {"time": feature["properties"]["time"], **feature["properties"]}
    row = {name: properties.get(key) for name, key in _PROPERTIES.items()}
    longitude = latitude = None
    if feature["geometry"]:
        longitude, latitude, *_ = feature["geometry"]["coordinates"]
        row["depth"] = properties["depth_km"]
    return row | {"longitude": longitude, "latitude": latitude}
