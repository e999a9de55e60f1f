"""Tables of picks and of events, and the checks that every catalogue format shares."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from kawah.processing.catalogue import Classification, Event, Magnitude, Origin, Phase, Pick
from kawah.processing.errors import InputError
from kawah.processing.formats import headings
from kawah.processing.formats.dates import calendar_time_s, clock_time_s
from kawah.processing.formats.table import Table
from kawah.processing.formats.values import (
    checked_place,
    parse_count,
    parse_latitude,
    parse_longitude,
    parse_phase,
    quoted,
    split_station_name,
)

_log = logging.getLogger(__name__)

CATALOGUE_COLUMNS = {
    "event_id": "eventid event evid ev_id event_index event_idx event_no id_event id_gempa gempa",
    "station": headings.STATION,
    "network": headings.NETWORK,
    "location": "location_code loc",
    "channel": "channel_code cha chan",
    "phase": headings.PHASE,
    "time": "pick_time phase_time arrival_time arrival datetime date_time timestamp waktu_tiba"
    " waktu jam hora",
    "date": "tanggal tgl fecha",
    "year": "yr tahun",
    "month": "bulan",
    "day": "hari",
    "hour": "hr",
    "minute": "min menit",
    "second": "sec detik",
    "p_time": "tp t_p p_arrival p_pick waktu_p p",
    "s_time": "ts t_s s_arrival s_pick waktu_s s",
    "uncertainty": "time_uncertainty pick_error sigma",
    "quality": "probability prob phase_score score",
    "weight": "bobot",
    "residual": "",
    "snr": "",
    "polarity": "first_motion",
    "peak_frequency": "",
    "picker": "",
    "origin_time": "event_time",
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
    "id": "",
}
_TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
_DEPTHS_KM = (-100.0, 1_000.0)
_POLARITIES = {"1": 1, "+1": 1, "+": 1, "u": 1, "c": 1, "up": 1, "positive": 1}
_POLARITIES |= {"-1": -1, "-": -1, "d": -1, "down": -1, "negative": -1}
_WORST_CLASS = 4
_WHOLE_FLOAT = re.compile(r"-?\d+\.0")


def checked_origin(time_s: float, latitude: float, longitude: float, depth_km: float) -> Origin:
    """A file's hypocentre, if it is in the Earth."""
    if not _DEPTHS_KM[0] <= depth_km <= _DEPTHS_KM[1]:
        raise ValueError(f"a depth of {depth_km:g} seems to be in metres, not kilometres")
    return Origin(time_s, *checked_place(latitude, longitude), depth_km)


def class_quality(weight_class: float) -> float:
    """The weight of a pick of class 0 (best) to 4 (unused), halving at each step."""
    return 0.5**weight_class if 0 <= weight_class < _WORST_CLASS else 0.0


def listed_events(events: Iterable[Event], path: Path | str) -> list[Event]:
    """The events, with a suffix on each id that the file uses again."""
    distinct = []
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    timeless = 0
    for event in events:
        if not (event.picks or event.origin):
            timeless += 1
            continue
        name = event.id
        while name in taken:
            repeats[event.id] += 1
            name = f"{event.id}-{repeats[event.id] + 1}"
        taken.add(name)
        distinct.append(event if name == event.id else replace(event, id=name))
    if not distinct:
        raise InputError("holds no picks or located events", path)
    if timeless:
        _log.warning("%s: set aside %d events that have neither picks nor a place", path, timeless)
    if repeats:
        example = quoted(next(iter(repeats)))
        _log.warning(
            "%s: %d repeated event ids, such as %s, get a suffix", path, len(repeats), example
        )
    return distinct


def report_other_phases(names: Counter[str], path: Path | str) -> None:
    """Warn of picks that were left out because they are not first arrivals."""
    if names:
        listed = ", ".join(f"{quoted(name)} ({count})" for name, count in names.most_common(5))
        _log.warning("%s: set aside %d picks that are not P or S: %s", path, names.total(), listed)


def parse_catalogue_table(table: Table) -> list[Event]:
    """Events from a row for each pick, for each station with its P and S, or for each event."""
    if "station" not in table and "latitude" in table:
        return list(_described_events(table, "origin_time" if "origin_time" in table else "time"))
    ids = _event_ids(table)
    picks_by_id: dict[str, list[Pick]] = {}
    for row, pick in _picks(table):
        picks_by_id.setdefault(ids[row], []).append(pick)
    events = [Event(name, tuple(picks)) for name, picks in picks_by_id.items()]
    if all(name in table for name in ("origin_time", "latitude", "longitude", "depth")):
        described = {event.id: event for event in _described_events(table, "origin_time")}
        return [replace(described.get(event.id, event), picks=event.picks) for event in events]
    return events


def _event_ids(table: Table) -> list[str]:
    ids = table.texts("event_id" if "event_id" in table else "id")
    given = [name for name in ids if name]
    distinct = set(given)
    if all(map(_WHOLE_FLOAT.fullmatch, distinct)):
        ids = [name.removesuffix(".0") for name in ids]
    if "station" not in table or len(distinct) < len(given):
        return ids
    if "event_id" not in table and len(given) == len(ids):
        return [""] * len(ids)  # It numbers the picks.
    # No id comes twice: each stands in its event's first row, as under a merged cell.
    return list(accumulate(ids, lambda above, name: name or above))


def _times_s(table: Table, name: str) -> list[float | None]:
    """A column of times, with the dates from their own column where it has only the clock."""
    if name not in table and all(part in table for part in _TIME_PARTS):
        return list(_assembled_times_s(table))
    if "date" in table and not (name in table and _has_dates(table.cells[name])):
        clocks = table.texts(name)
        joined = [
            f"{date} {clock}" if clock or name not in table else ""
            for date, clock in zip(table.cells["date"], clocks, strict=True)
        ]
        heading = table.headings.get(name, table.headings["date"])
        table = replace(table, cells={name: joined}, headings={name: heading})
    table.require(name)
    return table.optional(name, table.time_parser(name))


def _assembled_times_s(table: Table) -> Iterator[float]:
    dates = zip(*(table.values(part, parse_count) for part in _TIME_PARTS[:3]), strict=True)
    clocks = zip(*(table.values(part, table.number) for part in _TIME_PARTS[3:]), strict=True)
    for row, ((year, month, day), clock) in enumerate(zip(dates, clocks, strict=True)):
        try:
            yield calendar_time_s(year, month, day, clock_time_s(*clock))
        except ValueError as error:
            raise table.error(row, str(error)) from None


def _has_dates(texts: Sequence[str]) -> bool:
    return any(mark in text[1:8] for text in texts[:100] for mark in "-/")


def _arrivals(table: Table) -> Iterator[tuple[int, Phase, float]]:
    if "phase" not in table and ("p_time" in table or "s_time" in table):
        columns = {phase: f"{phase.name.lower()}_time" for phase in Phase}
        times_s = {phase: _times_s(table, name) for phase, name in columns.items() if name in table}
        for row in range(len(table)):
            for phase, column in times_s.items():
                if (time_s := column[row]) is not None:
                    yield row, phase, time_s
        return
    other_phases: Counter[str] = Counter()
    for row, (name, time_s) in enumerate(
        zip(table.values("phase", str), _times_s(table, "time"), strict=True)
    ):
        if time_s is None:
            raise table.error(row, "the time is missing")
        if (first_arrival := parse_phase(name)) is None:
            other_phases[name] += 1
        else:
            yield row, first_arrival, time_s
    report_other_phases(other_phases, table.path)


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
    for row, phase, time_s in _arrivals(table):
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
    if largest > 1 and distinct <= set(range(10)):
        _log.warning(
            "%s: %s is read as classes from 0 (best) to 4", table.path, table.headings[name]
        )
        return [class_quality(value or 0) for value in given]
    return [1.0 if value is None else abs(value) / max(largest, 1) for value in given]


def _described_events(table: Table, time_column: str) -> Iterator[Event]:
    """An event with no picks for each row. Those with no place get no origin."""
    ids = _event_ids(table)
    magnitudes = table.optional("magnitude", table.number)
    types, labels = table.texts("magnitude_type"), table.texts("class")
    for row, origin in enumerate(_origins(table, time_column)):
        magnitude = magnitudes[row]
        yield Event(
            ids[row] or str(row + 1),
            (),
            origin,
            None if magnitude is None else Magnitude(magnitude, types[row]),
            Classification(labels[row]) if labels[row] else None,
        )


def _origins(table: Table, time_column: str) -> Iterator[Origin | None]:
    table.require("longitude", "depth")
    km_per_unit = headings.METRES.get(table.units["depth"], 1000) / 1000
    rms_s, gaps_deg, horizontal_km, vertical_km = (
        table.optional(name, table.number)
        for name in ("rms", "gap", "horizontal_error", "depth_error")
    )
    counts = table.optional("phase_count", parse_count)
    methods, models = table.texts("method"), table.texts("model")
    rows = zip(
        _times_s(table, time_column),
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
        )
