"""Terrain: a table, GMT's rows of longitude, latitude and height, or an ESRI ASCII grid."""

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.errors import InputError
from kawah.processing.formats import headings
from kawah.processing.formats.limits import MAX_TERRAIN_POINTS
from kawah.processing.formats.stations import metres_per_unit
from kawah.processing.formats.table import find_table
from kawah.processing.formats.text import Source
from kawah.processing.formats.values import (
    checked_place,
    parse_count,
    parse_latitude,
    parse_longitude,
    parse_number,
)

Terrain = tuple[FloatArray, FloatArray, FloatArray]
"""The latitudes, longitudes and elevations in metres of points on the ground."""

_COLUMNS = {
    "latitude": f"{headings.LATITUDE} y",
    "longitude": f"{headings.LONGITUDE} x",
    "elevation": headings.ELEVATION,
}
_NO_DATA_M = (-9_999, -32_768)
_TOO_MANY = f"has more points than the limit of {MAX_TERRAIN_POINTS:,}: crop or coarsen it"


def parse_terrain(source: Source) -> Terrain:
    """The points that have a height."""
    if source.text[:100].lstrip().lower().startswith("ncols"):
        latitudes, longitudes, elevations_m = _parse_grid(source)
    elif source.text.count("\n") > MAX_TERRAIN_POINTS + 1:
        raise InputError(_TOO_MANY, source.path)
    else:
        latitudes, longitudes, elevations_m = _parse_points(source)
    known = np.isfinite(latitudes + longitudes + elevations_m) & ~np.isin(elevations_m, _NO_DATA_M)
    if known.sum() < 3:
        raise InputError("terrain needs at least three points with a height", source.path)
    try:
        for extreme in (np.min, np.max):
            checked_place(float(extreme(latitudes[known])), float(extreme(longitudes[known])))
    except ValueError as error:
        raise InputError(str(error), source.path) from None
    return latitudes[known], longitudes[known], elevations_m[known]


def _parse_points(source: Source) -> Terrain:
    if (table := find_table(source, _COLUMNS)) is not None:
        table.require(*_COLUMNS)
        heights = np.array(table.optional("elevation", table.number), dtype=float)
        return (
            np.array(table.values("latitude", parse_latitude)),
            np.array(table.values("longitude", parse_longitude)),
            heights * metres_per_unit(table, "elevation"),
        )
    with source.lines() as lines:
        points = [_point(line) for line in lines.filled() if not line.startswith("#")]
    longitudes, latitudes, elevations_m = np.reshape(points, (-1, 3)).T
    return latitudes, longitudes, elevations_m


def _point(line: str) -> list[float]:
    words = line.split() if len(line.split()) == 3 else line.split(",")
    if len(words) != 3:
        raise ValueError("expected a longitude, a latitude and an elevation in metres")
    return [np.nan if word.lower() == "nan" else parse_number(word.rstrip(",")) for word in words]


def _parse_grid(source: Source) -> Terrain:
    header: dict[str, str] = {}
    heights: list[float] = []
    with source.lines() as lines:
        for words in lines.words():
            if len(words) == 2 and words[0][0].isalpha():
                header[words[0].lower()] = words[1]
                continue
            heights.extend(np.nan if word == "nan" else parse_number(word) for word in words)
            if len(heights) > MAX_TERRAIN_POINTS:
                raise ValueError(_TOO_MANY)
        columns, rows = (parse_count(header.get(name, "0")) for name in ("ncols", "nrows"))
        if not 0 < len(heights) == columns * rows:
            raise ValueError(f"has {len(heights):,} heights for {columns:,} × {rows:,} cells")
        longitudes, latitudes = np.meshgrid(
            _axis(header, "x", columns), _axis(header, "y", rows)[::-1]
        )
        elevations_m = np.array(heights)
        if (no_data := header.get("nodata_value", "nan")) != "nan":
            elevations_m[elevations_m == parse_number(no_data)] = np.nan
    return latitudes.ravel(), longitudes.ravel(), elevations_m


def _axis(header: dict[str, str], name: str, count: int) -> FloatArray:
    step, corner = header.get("cellsize") or header.get(f"d{name}"), header.get(f"{name}llcorner")
    start = corner or header.get(f"{name}llcenter")
    if not (step and start):
        raise ValueError(f"the grid's header lacks cellsize or {name}llcorner")
    return parse_number(start) + (np.arange(count) + (0.5 if corner else 0.0)) * parse_number(step)
