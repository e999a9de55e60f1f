"""Reads each kind of input, telling its format from its content and never from its name."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import DifferentialTime, Event
from kawah.processing.errors import InputError
from kawah.processing.formats import foreign, geojson, headings, hypodd, lotos, nonlinloc, velest
from kawah.processing.formats.catalogue_table import CATALOGUE_COLUMNS, parse_catalogue_table
from kawah.processing.formats.events import listed_events
from kawah.processing.formats.models import MODEL_COLUMNS, parse_model_table
from kawah.processing.formats.stations import (
    STATION_COLUMNS,
    Listing,
    listed_stations,
    parse_station_table,
)
from kawah.processing.formats.table import find_table
from kawah.processing.formats.terrain import Terrain, parse_terrain
from kawah.processing.formats.text import Source
from kawah.processing.formats.values import split_station_name
from kawah.processing.network import Network, Station
from kawah.processing.screening import sound
from kawah.processing.traveltime.model import Model1D

_log = logging.getLogger(__name__)

_CORRECTION_COLUMNS = {
    "station": headings.STATION,
    "network": headings.NETWORK,
    "p_correction": "correction_p p_delay p",
    "s_correction": "correction_s s_delay s",
    "start_time": "",
}


def read_stations(path: Path | str, *, keep_faulty: bool = False) -> list[Station]:
    """The stations in a file, in its order.

    With `keep_faulty`, a station's bad values are an error only once `screen` finds it in use.
    """
    source = Source.read(path)
    stations = listed_stations(source, _parse_stations(source))
    return stations if keep_faulty else sound(stations)


def read_model(path: Path | str) -> Model1D:
    """The 1-D model in a file, named after it."""
    source = Source.read(path)
    for program in (lotos, velest, nonlinloc):
        if program.has_model(source):
            model: Model1D = program.parse_model(source)
            return model
    if (table := find_table(source, MODEL_COLUMNS)) is None:
        raise InputError(
            "is not a velocity model: a table headed top_depth_km (layers) or depth_km (nodes),"
            " vp_km_s and vs_km_s, or a file of VELEST, LOTOS or NonLinLoc",
            path,
        )
    return parse_model_table(table)


def read_events(path: Path | str, stations: Sequence[Station] = ()) -> list[Event]:
    """The events in a file, or in the `events.csv` and `picks.csv` of a command's folder.

    Picks with no event ids come as one event whose id is empty.
    """
    path = Path(path)
    events = _join_results(path) if path.is_dir() else _parse_events(Source.read(path), stations)
    return listed_events(events, path)


def read_differential_times(path: Path | str) -> list[DifferentialTime]:
    """The delays in hypoDD's `dt.cc` or `dt.ct`."""
    source = Source.read(path)
    if not hypodd.has_differential_times(source):
        raise InputError("is not a dt.cc or dt.ct: pairs of events, each with its delays", path)
    return list(hypodd.parse_differential_times(source))


def read_terrain(path: Path | str) -> Terrain:
    """The latitudes, longitudes and elevations in metres of points on the ground."""
    return parse_terrain(Source.read(path))


def read_corrections(path: Path | str, network: Network) -> FloatArray:
    """P and S corrections in seconds for the network's stations: zero where the file has none."""
    corrections_s = np.full((len(network), 2), np.nan)
    # In order of time, so that each place of a moved station ends with its own row.
    listed = sorted(_parse_corrections(Source.read(path)), key=lambda row: row[0].start_s)
    for listing, *delays_s in listed:
        network_code, code, _, _ = split_station_name(listing.name.upper())
        for index, station in enumerate(network.stations):
            networks = {network_code, station.network.upper()} - {""}
            if (
                station.code.upper() == code
                and len(networks) < 2
                and listing.start_s < station.end_s
            ):
                corrections_s[index] = delays_s
    rows = zip(network.stations, corrections_s[:, 0], strict=True)
    if lacking := [station.name for station, p_s in rows if math.isnan(p_s)]:
        examples = ", ".join(lacking[:5])
        _log.warning("%s: has no corrections for %d stations: %s", path, len(lacking), examples)
    return np.where(np.isnan(corrections_s), 0.0, corrections_s)


def _parse_stations(source: Source) -> Iterable[Station]:
    if foreign.is_foreign(source):
        return foreign.parse_stations(source)
    if nonlinloc.has_stations(source):
        return nonlinloc.parse_stations(source)
    if velest.has_stations(source):
        return velest.parse_stations(source)
    if (table := find_table(source, STATION_COLUMNS)) is not None:
        return parse_station_table(table)
    if lotos.has_stations(source):
        return lotos.parse_stations(source)
    if hypodd.has_stations(source):
        return hypodd.parse_stations(source)
    return foreign.parse_stations(source)


def _parse_events(source: Source, stations: Sequence[Station]) -> Iterable[Event]:
    if geojson.has_events(source):
        return parse_catalogue_table(geojson.parse_table(source))
    if not foreign.is_foreign(source) and (events := _parse_text(source, stations)) is not None:
        return events
    from kawah.processing.formats import quakeml  # ObsPy takes a second to import.

    return quakeml.parse_events(source)


def _parse_text(source: Source, stations: Sequence[Station]) -> Iterable[Event] | None:
    if hypodd.has_phases(source):
        return hypodd.parse_phases(source)
    if velest.has_events(source):
        return velest.parse_events(source, stations)
    if nonlinloc.has_events(source):
        return nonlinloc.parse_events(source)
    if lotos.has_rays(source):
        return lotos.parse_rays(source, stations)
    if hypodd.has_hypocentres(source):
        return hypodd.parse_hypocentres(source)
    if hypodd.has_differential_times(source):
        raise InputError("holds differential times, not picks: give it to --cc", source.path)
    table = find_table(source, CATALOGUE_COLUMNS, least_columns=3)
    return None if table is None else parse_catalogue_table(table)


def _join_results(folder: Path) -> list[Event]:
    if not ((folder / "events.csv").is_file() and (folder / "picks.csv").is_file()):
        raise InputError("is a folder, and lacks events.csv or picks.csv", folder)
    described, picked = (
        _parse_events(Source.read(folder / name), ()) for name in ("events.csv", "picks.csv")
    )
    picks_by_id = {event.id: event.picks for event in picked}
    events = [replace(event, picks=picks_by_id.pop(event.id, ())) for event in described]
    return events + [Event(name, picks) for name, picks in picks_by_id.items()]


def _parse_corrections(source: Source) -> Iterator[tuple[Listing, float, float]]:
    if velest.has_stations(source):
        yield from velest.parse_corrections(source)
        return
    if (table := find_table(source, _CORRECTION_COLUMNS)) is None:
        raise InputError(
            "is not a table of station, p_correction_s and s_correction_s", source.path
        )
    for network, code, start_s, p_s, s_s in zip(
        table.texts("network"),
        table.values("station", str),
        table.optional("start_time", table.time_parser("start_time")),
        table.values("p_correction", table.number),
        table.optional("s_correction", table.number),
        strict=True,
    ):
        name = f"{network.strip('.')}.{code}" if network else code
        yield Listing(name, source.path, start_s=start_s or -math.inf), p_s, s_s or 0.0
