"""Station lists: the table, and the checks that every format shares."""

import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np
from pyproj import Proj

from kawah.processing.errors import InputError
from kawah.processing.formats import headings
from kawah.processing.formats.limits import MAX_STATIONS
from kawah.processing.formats.table import Table, is_missing
from kawah.processing.formats.text import Source
from kawah.processing.formats.values import (
    checked_place,
    parse_latitude,
    parse_longitude,
    quoted,
    split_station_name,
)
from kawah.processing.network import Station
from kawah.processing.projection import Projection
from kawah.processing.screening import FaultyStation

_log = logging.getLogger(__name__)

STATION_COLUMNS = {
    "station": f"{headings.STATION} code kode {headings.STATION_NAME} name nama id",
    "network": headings.NETWORK,
    "channel": "",
    "latitude": headings.LATITUDE,
    "longitude": headings.LONGITUDE,
    "latitude_minutes": "lat_min lat_minutes latitude_min",
    "latitude_seconds": "lat_sec lat_seconds latitude_sec",
    "latitude_side": "ns n_s lat_ns lat_hemisphere",
    "longitude_minutes": "lon_min lon_minutes longitude_min",
    "longitude_seconds": "lon_sec lon_seconds longitude_sec",
    "longitude_side": "ew e_w lon_ew lon_hemisphere",
    "elevation": headings.ELEVATION,
    "depth": "sensor_depth local_depth kedalaman",
    "easting": "east utm_x x",
    "northing": "north utm_y y",
    "utm_zone": "zone zona",
    "start_time": "start starttime start_date",
    "end_time": "end endtime end_date",
}
_ELEVATIONS_M = (-13_000, 9_000)
_UNKNOWN_ELEVATION_M = -9_999
_MOST_EPOCHS = 100
_SAME_PLACE_DEG = 1e-3
_OPEN_ENDED = re.compile(r"(?i)(?!1[89]|2[01])\d{4}-.*|open|present|now|sekarang")
"""Data centres end a running station in a year such as 2599."""

Place = tuple[float, float, float]
"""Latitude, longitude and elevation in metres."""


@dataclass(frozen=True)
class Listing:
    """Where a file lists a station, under what name, and for which span of time."""

    name: str
    path: Path | str
    line: int | None = None
    start_s: float = -math.inf
    end_s: float = math.inf

    def station(self, parse_place: Callable[..., Place], *values: object) -> Station:
        """The station at `parse_place(*values)`, or one that carries the fault in those values."""
        try:
            latitude, longitude, elevation_m = parse_place(*values)
            return self._at(*checked_place(latitude, longitude), _checked_elevation_m(elevation_m))
        except ValueError as error:
            return self.faulty(error)

    def faulty(self, error: ValueError) -> Station:
        """The station with a fault, which is raised if it is used."""
        fault = InputError(f"station {quoted(self.name)}: {error}", self.path, self.line)
        return FaultyStation.like(self._at(0, 0, 0), fault)

    def _at(self, latitude: float, longitude: float, elevation_m: float) -> Station:
        network, code, _, _ = split_station_name(self.name)
        return Station(code, latitude, longitude, elevation_m, network, self.start_s, self.end_s)


def listed_stations(source: Source, stations: Iterable[Station]) -> list[Station]:
    """The stations, each once, with a fault on each that is listed at two places at once."""
    checked: list[Station] = []
    indices_by_name: dict[str, list[int]] = {}
    for station in stations:
        if len(checked) >= MAX_STATIONS:
            raise InputError(f"lists more stations than the limit of {MAX_STATIONS:,}", source.path)
        namesakes = indices_by_name.setdefault(station.name.upper(), [])
        if any(checked[index] == station for index in namesakes[-_MOST_EPOCHS:]):
            continue
        for index in namesakes[-_MOST_EPOCHS:]:
            if _conflict(checked[index], station):
                cause = f"station {quoted(station.name)} is listed at two places for the same time"
                checked[index] = FaultyStation.like(checked[index], InputError(cause, source.path))
        namesakes.append(len(checked))
        checked.append(station)
    if not checked:
        raise InputError("lists no stations", source.path)
    if _look_like_kilometres([station.elevation_m for station in checked]):
        _log.warning("%s: elevations are read as metres, but look like kilometres", source.path)
    return checked


def parse_station_table(table: Table) -> Iterator[Station]:
    """Stations by latitude and longitude, or by easting and northing."""
    places = _Places(table)
    parse_start, parse_end = (_limit_parser(table, name) for name in ("start_time", "end_time"))
    others = (table.texts(name) for name in ("network", "start_time", "end_time"))
    rows = zip(table.values("station", str), *others, strict=True)
    for row, (code, network, start, end) in enumerate(rows):
        name = f"{network.strip('.')}.{code}" if network and "." not in code else code
        listing = Listing(name, table.path, table.line_numbers[row])
        try:
            listing = replace(listing, start_s=parse_start(start), end_s=parse_end(end))
        except ValueError as error:
            yield listing.faulty(error)
        else:
            yield listing.station(places.of_row, row)


def short_codes(stations: Sequence[Station], length: int) -> list[str]:
    """A distinct code for each station that a format can hold: its own wherever possible."""
    taken: set[str] = set()
    codes = [""] * len(stations)
    for index in sorted(range(len(stations)), key=lambda i: len(stations[i].code) > length):
        code = re.sub(r"[^!$-\-/-~]", "_", stations[index].code)
        numbered = (code[: max(length - len(str(n)), 0)] + str(n) for n in count(2))
        candidate = code[-length:]
        while candidate.upper() in taken:
            candidate = next(numbered)
        taken.add(candidate.upper())
        codes[index] = candidate
    return codes


def metres_per_unit(table: Table, name: str) -> float:
    """The unit of a column of heights: as its heading says, or metres where no doubt arises."""
    if table.units.get(name) in headings.METRES:
        return headings.METRES[table.units[name]]
    if _look_like_kilometres(_readable_numbers(table, name)):
        raise InputError(
            f"{table.headings[name]} may be in metres or kilometres:"
            f" head the column {name}_m or {name}_km",
            table.path,
        )
    return 1.0


class _Places:
    """Reads each row's place alone, so that a fault in one leaves the others sound."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._on_grid = "latitude" not in table and "easting" in table and "northing" in table
        if not self._on_grid:
            table.require("latitude", "longitude")
        elif not table.units["easting"] and _could_be_degrees(table):
            raise InputError(
                f"{table.headings['easting']} and {table.headings['northing']} may be in degrees,"
                " kilometres or metres: head them longitude and latitude, or x_km and y_km",
                table.path,
            )
        elif "utm_zone" not in table:
            _log.warning(
                "%s: has eastings and northings but no utm_zone column, so the network is placed"
                " around 0° N, 0° E: only distances and depths will be true",
                table.path,
            )
        if "elevation" not in table and "depth" not in table:
            _log.warning("%s: has no elevation_m column: stations are at sea level", table.path)
        # In an FDSN list of channels, the elevation is already the sensor's.
        heights = ("elevation",) if "channel" in table else ("elevation", "depth")
        axes = ("easting", "northing") if self._on_grid else ()
        self._scales_m = {n: metres_per_unit(table, n) for n in heights + axes if n in table}
        self._centre_m = [
            np.median(_readable_numbers(table, name) or 0) * self._scales_m[name] for name in axes
        ]

    def of_row(self, row: int) -> Place:
        elevation_m = self._length_m("elevation", row) - self._length_m("depth", row)
        if self._on_grid:
            return (*self._grid_place(row), elevation_m)
        latitude, longitude = (
            headings.signed(parse(self._angle(name, row)), self._table.units[name])
            for name, parse in (("latitude", parse_latitude), ("longitude", parse_longitude))
        )
        return latitude, longitude, elevation_m

    def _angle(self, name: str, row: int) -> str:
        parts = (name, f"{name}_minutes", f"{name}_seconds", f"{name}_side")
        return " ".join(self._table.cells[part][row] for part in parts if part in self._table)

    def _length_m(self, name: str, row: int) -> float:
        if name not in self._scales_m:
            return 0.0
        text = self._table.cells[name][row]
        if is_missing(text):
            if name == "depth":
                return 0.0
            raise ValueError(f"{self._table.headings[name]} is missing")
        if text.endswith("km"):
            return self._table.number(text.removesuffix("km").strip()) * 1000
        scale_m = 1.0 if text.endswith("m") else self._scales_m[name]
        return round(self._table.number(text.removesuffix("m").strip()) * scale_m, 6)

    def _grid_place(self, row: int) -> tuple[float, float]:
        east_m, north_m = self._length_m("easting", row), self._length_m("northing", row)
        if "utm_zone" not in self._table:
            offset_km = (np.array([east_m, north_m]) - self._centre_m) / 1000
            latitude, longitude, _ = Projection(0, 0).to_geographic([*offset_km, 0])
            return float(latitude), float(longitude)
        zone = self._table.cells["utm_zone"][row].upper().replace(" ", "")
        if zone[-1:] not in ("N", "S") or zone[:-1] not in map(str, range(1, 61)):
            raise ValueError(f"{quoted(zone)} is not a UTM zone with its hemisphere, such as 48S")
        grid = Proj(proj="utm", zone=int(zone[:-1]), south=zone[-1] == "S", ellps="WGS84")
        longitude, latitude = grid(east_m, north_m, inverse=True)
        return float(latitude), float(longitude)


def _limit_parser(table: Table, name: str) -> Callable[[str], float]:
    parse, unbounded_s = table.time_parser(name), math.inf if name == "end_time" else -math.inf
    return lambda text: (
        unbounded_s if is_missing(text) or _OPEN_ENDED.fullmatch(text) else parse(text)
    )


def _readable_numbers(table: Table, name: str) -> list[float]:
    numbers = []
    for text in table.texts(name):
        try:
            numbers.append(table.number(text))
        except ValueError:
            continue
    return numbers


def _could_be_degrees(table: Table) -> bool:
    values = _readable_numbers(table, "easting") + _readable_numbers(table, "northing")
    return all(abs(value) <= 360 for value in values)


def _look_like_kilometres(heights: Sequence[float]) -> bool:
    """Nobody gives a station's height to the centimetre, and few networks are all on the beach."""
    known = [height for height in heights if not math.isnan(height)]
    return all(abs(height) < 9 for height in known) and any(
        height != round(height, 1) for height in known
    )


def _checked_elevation_m(elevation_m: float) -> float:
    if elevation_m == _UNKNOWN_ELEVATION_M:
        return 0.0
    if not _ELEVATIONS_M[0] <= elevation_m <= _ELEVATIONS_M[1]:
        raise ValueError(
            f"an elevation of {elevation_m:g} m is not on Earth: metres or kilometres?"
        )
    return elevation_m + 0.0


def _conflict(first: Station, second: Station) -> bool:
    at_once = first.start_s < second.end_s and second.start_s < first.end_s
    apart_deg = abs(first.latitude - second.latitude) + abs(first.longitude - second.longitude)
    return at_once and apart_deg > _SAME_PLACE_DEG
