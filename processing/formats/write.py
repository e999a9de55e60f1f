"""Writes Kawah's own tables and summaries, and a catalogue in any `Format`."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Event, Pick
from kawah.processing.formats import geojson, programs
from kawah.processing.formats.names import FILE_NAMES, Format
from kawah.processing.formats.table import safe_cell, write_safe_rows, write_table
from kawah.processing.network import Network, Station
from kawah.processing.times import format_time
from kawah.processing.traveltime.model import Model1D

_safe_text = lru_cache(maxsize=4_096)(safe_cell)

EVENT_FIELDS = (
    "event_id",
    "time",
    "latitude",
    "longitude",
    "depth_km",
    "magnitude",
    "magnitude_type",
    "class",
    "rms_s",
    "gap_deg",
    "phase_count",
    "horizontal_error_km",
    "depth_error_km",
    "method",
    "model",
    "nearest_station_km",
    "on_boundary",
)
PICK_FIELDS = (
    "event_id",
    "station",
    "phase",
    "time",
    "network",
    "uncertainty_s",
    "residual_s",
    "weight",
    "quality",
    "location",
    "channel",
    "snr",
    "polarity",
    "peak_frequency_hz",
    "picker",
)


def write_catalogue(
    events: Sequence[Event],
    network: Network,
    model: Model1D,
    folder: Path,
    format: str = Format.CSV,
    corrections_s: FloatArray | None = None,
) -> None:
    """The catalogue's files in one `Format`."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in FILE_NAMES[Format(format)]]
    match Format(format):
        case Format.CSV:
            write_events_csv(events, paths[0])
            write_picks_csv(events, paths[1])
        case Format.QUAKEML:
            from kawah.processing.formats.quakeml import to_quakeml  # ObsPy is slow to import.

            paths[0].write_bytes(to_quakeml(events))
        case Format.GEOJSON:
            collection = geojson.feature_collection(map(event_row, events))
            write_summary(collection, paths[0])
        case Format.HYPODD:
            programs.write_hypodd(events, network, folder)
        case Format.VELEST:
            programs.write_velest(events, network, model, corrections_s, folder)
        case Format.LOTOS:
            programs.write_lotos(events, network, model, folder)


def event_row(event: Event) -> dict[str, object]:
    """The fields of `events.csv`, with None for what is unknown."""
    row: dict[str, object] = dict.fromkeys(EVENT_FIELDS)
    row |= {"event_id": event.id, "time": format_time(event.time_s)}
    if origin := event.origin:
        row |= {
            "latitude": _rounded(origin.latitude, 6),
            "longitude": _rounded(origin.longitude, 6),
            "depth_km": _rounded(origin.depth_km, 4),
            "rms_s": _rounded(origin.rms_s, 4),
            "gap_deg": _rounded(origin.gap_deg, 1),
            "phase_count": origin.phase_count,
            "horizontal_error_km": _rounded(origin.horizontal_error_km, 4),
            "depth_error_km": _rounded(origin.depth_error_km, 4),
            "method": origin.method,
            "model": origin.model or None,
            "nearest_station_km": _rounded(origin.nearest_station_km, 3),
            "on_boundary": origin.on_boundary,
        }
    if magnitude := event.magnitude:
        row |= {"magnitude": _rounded(magnitude.value, 2), "magnitude_type": magnitude.type or None}
    if event.classification:
        row["class"] = event.classification.label
    return row


def pick_cells(event_id: str, pick: Pick) -> tuple[object, ...]:
    """A row of `picks.csv`, in the order of `PICK_FIELDS`."""
    return (
        _safe_text(event_id),
        _safe_text(pick.station),
        pick.phase.name,
        format_time(pick.time_s),
        _safe_text(pick.network),
        _rounded(pick.uncertainty_s, 5),
        _rounded(pick.residual_s, 5),
        _rounded(pick.weight, 3),
        _rounded(pick.quality, 4),
        _safe_text(pick.location),
        _safe_text(pick.channel),
        _rounded(pick.snr, 2),
        pick.polarity or None,
        _rounded(pick.peak_frequency_hz, 3),
        _safe_text(pick.picker),
    )


def write_events_csv(events: Iterable[Event], path: Path) -> None:
    """A row for each event, located or not."""
    write_table(path, EVENT_FIELDS, (event_row(event).values() for event in events))


def write_picks_csv(events: Iterable[Event], path: Path) -> None:
    """A row for each pick, whatever its weight."""
    rows = (pick_cells(event.id, pick) for event in events for pick in event.picks)
    write_safe_rows(path, PICK_FIELDS, rows)


def write_model_csv(model: Model1D, path: Path) -> None:
    """A row for each layer or node."""
    header = ("top_depth_km" if model.layered else "depth_km", "vp_km_s", "vs_km_s")
    rows = np.column_stack([model.depths_km, model.vp_km_s, model.vs_km_s])
    write_table(path, header, rows.round(5).tolist())


def write_stations_csv(stations: Iterable[Station], path: Path) -> None:
    """A row for each station and place, with the spans of time if any station has one."""
    header = [
        "network",
        "station",
        "latitude",
        "longitude",
        "elevation_m",
        "start_time",
        "end_time",
    ]
    rows = [
        [s.network, s.code, s.latitude, s.longitude, s.elevation_m, *_span(s)] for s in stations
    ]
    width = None if any(row[-2] or row[-1] for row in rows) else -2
    write_table(path, header[:width], (row[:width] for row in rows))


def write_corrections_csv(corrections_s: FloatArray, network: Network, path: Path) -> None:
    """Each station's P and S corrections: what is added to computed travel times."""
    rows = (
        (station.network, station.code, _rounded(p_s, 5), _rounded(s_s, 5), _span(station)[0])
        for station, (p_s, s_s) in zip(network.stations, corrections_s, strict=True)
    )
    header = ("network", "station", "p_correction_s", "s_correction_s", "start_time")
    write_table(path, header, rows)


def write_summary(summary: Mapping[str, object], path: Path) -> None:
    """Strict JSON: NumPy's values become plain ones, and NaN becomes null."""
    text = json.dumps(plain(summary), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def plain(value: object) -> object:
    """The value in the types that strict JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def _rounded(value: float | None, decimals: int) -> float | None:
    return (
        None if value is None or not math.isfinite(value) else round(float(value), decimals) + 0.0
    )


def _span(station: Station) -> list[str]:
    return [
        format_time(time_s) if math.isfinite(time_s) else ""
        for time_s in (station.start_s, station.end_s)
    ]
