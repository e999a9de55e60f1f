"""Tables of picks and of events."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from statistics import median
from typing import TypeVar

from kawah.processing.catalogue import Classification, Event, Magnitude, Origin, Phase, Pick
from kawah.processing.errors import InputError
from kawah.processing.formats import headings
from kawah.processing.formats.dates import checked_time
from kawah.processing.formats.events import checked_origin, class_quality, report_other_phases
from kawah.processing.formats.table import Table, filled_down, is_missing
from kawah.processing.formats.time_columns import CALENDAR_COLUMNS, check_precision, times_s
from kawah.processing.formats.values import (
    parse_count,
    parse_latitude,
    parse_longitude,
    parse_phase,
    split_station_name,
)

_log = logging.getLogger(__name__)
_Value = TypeVar("_Value")

CATALOGUE_COLUMNS = {
    "event_id": "eventid event evid ev_id event_index event_idx event_no event_number no_event"
    " id_event id_gempa no_gempa gempa evento",
    "station": f"{headings.STATION} {headings.STATION_NAME}",
    "network": headings.NETWORK,
    "location": "location_code loc",
    "channel": "channel_code cha chan",
    "phase": headings.PHASE,
    "time": "pick_time phase_time peak_time arrival_time arrival datetime date_time timestamp"
    " waktu_tiba waktu jam hora",
    **CALENDAR_COLUMNS,
    "travel_time": "traveltime tt",
    "p_time": "tp t_p arrival_p time_p p_arrival_time p_arrival p_pick waktu_p p",
    "s_time": "ts t_s s_arrival_time s_arrival s_pick s",
    "uncertainty": "time_uncertainty pick_error sigma",
    "quality": "probability prob phase_score score",
    "weight": "bobot",
    "residual": "",
    "snr": "",
    "polarity": "first_motion",
    "peak_frequency": "",
    "picker": "",
    "origin_time": "event_time ot",
    "latitude": f"event_latitude {headings.LATITUDE}",
    "longitude": f"event_longitude {headings.LONGITUDE}",
    "depth": f"event_depth {headings.DEPTH}",
    "magnitude": "mag magnitudo",
    "magnitude_type": "mag_type magtype",
    "class": "kelas jenis",
    "rms": "",
    "gap": "",
    "phase_count": "",
    "horizontal_error": "",
    "depth_error": "",
    "method": "",
    "model": "",
    "nearest_station": "",
    "on_boundary": "",
    "id": "",
    "number": "no nomor",
}
_POLARITIES = {"1": 1, "+1": 1, "+": 1, "u": 1, "c": 1, "up": 1, "positive": 1}
_POLARITIES |= {"-1": -1, "-": -1, "d": -1, "down": -1, "negative": -1}
_WHOLE_FLOAT = re.compile(r"-?\d+\.0")


def parse_catalogue_table(table: Table) -> list[Event]:
    """Events from a row for each pick, for each station with its P and S, or for each event."""
    if "station" not in table and "id" in table and "phase" in table and "latitude" not in table:
        # As neural pickers head it.
        cells = {"station" if name == "id" else name: cells for name, cells in table.cells.items()}
        table = replace(table, cells=cells, headings={**table.headings, "station": "id"})
    if "station" not in table and "latitude" in table:
        return list(_listed_events(table))
    ids = _event_ids(table)
    picks_by_id: dict[str, list[Pick]] = {}
    for row, pick in _picks(table):
        picks_by_id.setdefault(ids[row], []).append(pick)
    placed = all(name in table for name in ("origin_time", "latitude", "longitude", "depth"))
    origins = _by_event(ids, _origins(table, "origin_time")) if placed else {}
    magnitudes, classes = _by_event(ids, _magnitudes(table)), _by_event(ids, _classes(table))
    # Under this heading, a table of picks may instead grade each pick, or name its phase.
    if any(len(set(own)) > 1 or own[0].label.isdecimal() for own in classes.values()):
        _log.warning(
            "%s: %s is ignored: it is not of whole events", table.path, table.headings["class"]
        )
        classes = {}
    return [
        Event(
            name,
            tuple(picks),
            origins[name][0] if name in origins else None,
            _middle(magnitudes[name]) if name in magnitudes else None,
            classes[name][0] if name in classes else None,
        )
        for name, picks in picks_by_id.items()
    ]


def _by_event(ids: Sequence[str], values: Iterable[_Value | None]) -> dict[str, list[_Value]]:
    """What each event's rows give. It may stand in one of them, or in all."""
    given: dict[str, list[_Value]] = {}
    for name, value in zip(ids, values, strict=True):
        if name and value is not None:
            given.setdefault(name, []).append(value)
    return given


def _middle(magnitudes: Sequence[Magnitude]) -> Magnitude:
    """Where an event's rows differ, each is a station's."""
    return replace(magnitudes[0], value=median(magnitude.value for magnitude in magnitudes))


def _event_ids(table: Table) -> list[str]:
    column = next((name for name in ("event_id", "id") if name in table), "number")
    ids = ["" if is_missing(name) else name for name in table.texts(column)]
    given = [name for name in ids if name]
    distinct = set(given)
    if all(map(_WHOLE_FLOAT.fullmatch, distinct)):
        ids = [name.removesuffix(".0") for name in ids]
    if table.headings.get(column, "").lower() in ("event_index", "event_idx"):
        return ["" if name == "-1" else name for name in ids]  # Associators' mark for no event.
    if "station" not in table:
        return ids
    if column == "number" and len(list(groupby(given))) > len(distinct):
        return [""] * len(ids)  # It counts from 1 again within each event.
    if len(distinct) < len(given):
        return ids
    if "event_id" not in table and len(given) == len(ids):
        return [""] * len(ids)  # It numbers the picks.
    # No id comes twice: each stands in its event's first row.
    return filled_down(ids)


def _arrivals(table: Table) -> Iterator[tuple[int, Phase, float]]:
    if "phase" not in table and ("p_time" in table or "s_time" in table):
        columns = {phase: f"{phase.name.lower()}_time" for phase in Phase}
        if "s_time" not in table and table.units.get("time") == "s":
            columns[Phase.S] = "time"  # In `Arrival S`, the S was taken for a unit.
        found_s = {phase: times_s(table, name) for phase, name in columns.items() if name in table}
        for row in range(len(table)):
            for phase, column in found_s.items():
                if (time_s := column[row]) is not None:
                    yield row, phase, time_s
        return
    other_phases: Counter[str] = Counter()
    timeless = []
    rows = zip(table.values("phase", str), _arrival_times_s(table), strict=True)
    for row, (name, time_s) in enumerate(rows):
        if time_s is None:
            timeless.append(table.line_numbers[row])
        elif (first_arrival := parse_phase(name)) is None:
            other_phases[name] += 1
        else:
            yield row, first_arrival, time_s
    report_other_phases(other_phases, table.path)
    if timeless:
        count, line = len(timeless), timeless[0]
        _log.warning("%s, line %d: set aside %d picks with no time", table.path, line, count)


def _arrival_times_s(table: Table) -> Sequence[float | None]:
    if "time" in table or "travel_time" not in table:
        return times_s(table, "time")
    ids, origins_s = _event_ids(table), times_s(table, "origin_time")
    # An event's origin time may stand in one of its rows only.
    known_s = {name: at for name, at in zip(ids, origins_s, strict=True) if name and at is not None}
    starts_s = (known_s.get(n) if at is None else at for n, at in zip(ids, origins_s, strict=True))
    rows = zip(starts_s, table.values("travel_time", table.number), strict=True)
    arrivals_s: list[float | None] = []
    for row, (start_s, travel_s) in enumerate(rows):
        try:
            arrivals_s.append(None if start_s is None else checked_time(start_s + travel_s))
        except ValueError as error:
            raise table.error(row, f"{table.headings['travel_time']}: {error}") from None
    return arrivals_s


def _picks(table: Table) -> Iterator[tuple[int, Pick]]:
    names = table.values("station", split_station_name)
    networks, locations, channels, pickers = (
        table.texts(name) for name in ("network", "location", "channel", "picker")
    )
    uncertainties, residuals_s, snrs, frequencies_hz = (
        table.optional(name, table.number)
        for name in ("uncertainty", "residual", "snr", "peak_frequency")
    )
    scale_s = 1e-3 if table.units.get("uncertainty") == "ms" else 1
    # Beside a residual, a weight is what a fit made of the pick; alone, it is the picker's.
    fitted = "residual" in table
    qualities = _qualities(table, "quality" if fitted or "quality" in table else "weight")
    weights = table.optional("weight", table.number) if fitted else [None] * len(table)
    polarities = [_POLARITIES.get(text.lower(), 0) for text in table.texts("polarity")]
    arrivals = list(_arrivals(table))
    check_precision(table, [time_s for _, _, time_s in arrivals])
    for row, phase, time_s in arrivals:
        network, station, location, channel = names[row]
        uncertainty = uncertainties[row]
        yield (
            row,
            Pick(
                station,
                phase,
                time_s,
                networks[row] or network,
                uncertainty * scale_s if uncertainty and uncertainty > 0 else None,
                qualities[row],
                residuals_s[row],
                weights[row],
                locations[row] or location,
                channels[row] or channel,
                snrs[row],
                polarities[row],
                frequencies_hz[row],
                pickers[row],
            ),
        )


def _qualities(table: Table, name: str) -> list[float]:
    try:
        given = table.optional(name, table.number)
    except InputError as error:
        _log.warning("%s, so that column is ignored", error)
        return [1.0] * len(table)
    distinct = {value for value in given if value is not None}
    largest = max(map(abs, distinct), default=1)
    mostly_zero = 2 * given.count(0) > len(given) and "residual" not in table
    if (largest > 1 or mostly_zero) and distinct <= set(range(10)):
        _log.warning(
            "%s: %s is read as classes from 0 (best) to 4", table.path, table.headings[name]
        )
        return [class_quality(value or 0) for value in given]
    return [1.0 if value is None else abs(value) / max(largest, 1) for value in given]


def _listed_events(table: Table) -> Iterator[Event]:
    """An event with no picks for each row. Those with no place get no origin."""
    origins = _origins(table, "origin_time" if "origin_time" in table else "time")
    rows = zip(_event_ids(table), origins, _magnitudes(table), _classes(table), strict=True)
    for number, (name, origin, magnitude, kind) in enumerate(rows, start=1):
        yield Event(name or str(number), (), origin, magnitude, kind)


def _magnitudes(table: Table) -> Iterator[Magnitude | None]:
    rows = zip(
        table.optional("magnitude", table.number), table.texts("magnitude_type"), strict=True
    )
    return (None if value is None else Magnitude(value, kind) for value, kind in rows)


def _classes(table: Table) -> list[Classification | None]:
    return table.optional("class", Classification)


def _origins(table: Table, time_column: str) -> Iterator[Origin | None]:
    table.require("longitude", "depth")
    km_per_unit = headings.METRES.get(table.units["depth"], 1000) / 1000
    rms_s, gaps_deg, horizontal_km, vertical_km, nearest_km = (
        table.optional(name, table.number)
        for name in ("rms", "gap", "horizontal_error", "depth_error", "nearest_station")
    )
    counts = table.optional("phase_count", parse_count)
    methods, models, flags = (table.texts(name) for name in ("method", "model", "on_boundary"))
    rows = zip(
        times_s(table, time_column),
        table.optional("latitude", parse_latitude),
        table.optional("longitude", parse_longitude),
        table.optional("depth", table.number),
        strict=True,
    )
    for row, (time_s, latitude, longitude, depth) in enumerate(rows):
        if time_s is None or latitude is None or longitude is None or depth is None:
            yield None
            continue
        try:
            origin = checked_origin(
                time_s,
                headings.signed(latitude, table.units["latitude"]),
                headings.signed(longitude, table.units["longitude"]),
                depth * km_per_unit,
            )
        except ValueError as error:
            raise table.error(row, str(error)) from None
        yield replace(
            origin,
            method=methods[row] or origin.method,
            model=models[row],
            rms_s=rms_s[row],
            gap_deg=gaps_deg[row],
            phase_count=counts[row],
            horizontal_error_km=horizontal_km[row],
            depth_error_km=vertical_km[row],
            nearest_station_km=nearest_km[row],
            on_boundary=flags[row].lower() in ("true", "1"),
        )
