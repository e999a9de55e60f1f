"""VELEST's files: `.sta`, `.cnv` and `.mod`, in fixed columns that touch."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice, pairwise
from math import ceil, log2
from pathlib import Path

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Event, Magnitude, Origin, Phase, Pick
from kawah.processing.formats.dates import calendar_time_s, checked_time, clock_time_s, split_minute
from kawah.processing.formats.events import checked_origin, class_quality, report_other_phases
from kawah.processing.formats.models import ModelRow, checked_model
from kawah.processing.formats.stations import Listing, Place, short_codes
from kawah.processing.formats.text import Lines, Source
from kawah.processing.formats.values import (
    parse_count,
    parse_latitude,
    parse_longitude,
    parse_number,
    parse_phase,
    quoted,
)
from kawah.processing.network import Station
from kawah.processing.traveltime.model import Model1D

CODE_LENGTH = 4

_STATION_FORMAT = "(a4,f7.4,a1,1x,f8.4,a1,1x,i5,1x,i1,1x,i3,1x,f5.2,2x,f5.2)"
_NAME_WIDTH = re.compile(r"\s*\(a(\d)\s*,", re.IGNORECASE)
_PLACE = r" *(?P<latitude>\d{0,2}\.\d+[NS]) *(?P<longitude>\d{0,3}\.\d+[EW])"
_STATION_ROW = re.compile(rf"{_PLACE} *(?P<elevation>-?\d+)(?P<rest>.*?)(?: name=(?P<name>\S+))?")
_EVENT_HEADER = re.compile(
    r"([ \d]\d)([ \d]\d)([ \d]\d) ([ \d]\d)([ \d]\d) *(-?\d*\.\d+)"
    rf"{_PLACE} *(?P<depth>-?\d*\.\d\d)\d*(?: *(?P<magnitude>-?\d*\.\d+))?"
)
_EVENT_ID = re.compile(r"EVID: *(.+)")
# Variants of VELEST allow longer names, so the widths follow from the phase and the time.
_PICK = re.compile(r"(.{1,8}?)([A-Za-z])(\d)((?=[ \d-]{3}\.) *-?\d*\.\d\d|\*{6})")
_LONE_PICK = re.compile(r" *(\S+) +([A-Za-z]) +(\d) +(-?\d*\.\d+)$")
_COUNT_ROW = re.compile(r"\s*\d+(?:\s+[^-+.\d\s].*)?")
_LAYER_ROW = re.compile(r"\s*(\d*\.\d+)\s+(-?\d*\.?\d+)(?:\s.*)?")
_PICKS_IN_A_ROW = 6
_LONGEST_TRAVEL_S = 999.99
_MOST_LAYERS = 100
_LAYERS_IN_A_GRADIENT = 10


def has_stations(source: Source) -> bool:
    """Whether this is a `.sta`."""
    return any(
        _NAME_WIDTH.match(line) or _STATION_ROW.fullmatch(line, CODE_LENGTH)
        for line in source.head[:1]
    )


def parse_stations(source: Source) -> Iterator[Station]:
    """A Fortran format, then rows of name, latitude, longitude and elevation in metres."""
    for listing, row in _station_rows(source):
        yield listing.station(_place, row)


def parse_corrections(source: Source) -> Iterator[tuple[Listing, float, float]]:
    """Each station's P and S delays, which follow its model's and its own number."""
    for listing, row in _station_rows(source):
        delays_s = re.findall(r"-?\d{0,3}\.\d\d", row["rest"]) if row else []
        p_s, s_s = map(float, [*delays_s, 0, 0][:2])
        yield listing, p_s, s_s


def has_events(source: Source) -> bool:
    """Whether this is a `.cnv`."""
    return any(map(_EVENT_HEADER.match, source.head))


def parse_events(source: Source, stations: Sequence[Station]) -> Iterator[Event]:
    """Each event's header, then rows of station, phase, weight class and travel time."""
    by_code = dict(zip(short_codes(stations, CODE_LENGTH), stations, strict=True))
    other_phases: Counter[str] = Counter()
    event, number = None, 0
    picks: list[Pick] = []
    with source.lines() as lines:
        for line in lines.filled():
            if header := _EVENT_HEADER.match(line):
                if event:
                    yield replace(event, picks=tuple(picks))
                number += 1
                event, picks = _event(header, number), []
            elif line.strip() not in ("9999", "0"):
                if event is None:
                    raise ValueError("expected an event's date, time and place")
                picks.extend(_picks(line, event.time_s, by_code, other_phases))
    if event:
        yield replace(event, picks=tuple(picks))
    report_other_phases(other_phases, source.path)


def has_model(source: Source) -> bool:
    """Whether this is a `.mod`."""
    return any(
        _COUNT_ROW.fullmatch(first) and _LAYER_ROW.fullmatch(second)
        for first, second in pairwise(source.head[:3])
    )


def parse_model(source: Source) -> Model1D:
    """A title, then a block of P layers and perhaps one of S layers, each with its own tops."""
    with source.lines() as lines:
        rows = lines.filled()
        blocks = (_layers(row, lines) for row in rows if _COUNT_ROW.fullmatch(row))
        p_layers, s_layers = next(blocks), next(blocks, [])
    if not s_layers or [row.depth_km for row in p_layers] == [row.depth_km for row in s_layers]:
        vs_km_s: Sequence[float | None] = [row.vp_km_s for row in s_layers]
        vs_km_s = vs_km_s or [None] * len(p_layers)
        merged = [row._replace(vs_km_s=vs) for row, vs in zip(p_layers, vs_km_s, strict=True)]
    else:
        tops = {row.depth_km: row.line for row in s_layers + p_layers}
        merged = [
            ModelRow(tops[top_km], top_km, _at(p_layers, top_km), _at(s_layers, top_km))
            for top_km in sorted(tops)
        ]
    return checked_model(merged, source.path, layered=True)


def write_stations(
    stations: Sequence[Station], codes: Sequence[str], corrections_s: FloatArray, path: Path
) -> None:
    """A `.sta`. A code that had to be changed is given in full where VELEST reads no more."""
    rows = [
        f"{code:<4}{_hemispheres(station.latitude, station.longitude)} {station.elevation_m:5.0f}"
        f" 1 {number % 1000:3d} {p_s:5.2f}  {s_s:5.2f}"
        + ("" if code == station.code else f" name={'_'.join(station.name.split())}")
        for number, station, code, (p_s, s_s) in zip(count(1), stations, codes, corrections_s)
    ]
    path.write_text("\n".join([_STATION_FORMAT, *rows, "", ""]), encoding="utf-8")


def write_events(events: Sequence[Event], path: Path) -> None:
    """A `.cnv` of located events."""
    with path.open("w", encoding="utf-8") as file:
        for event in events:
            if origin := event.origin:
                file.write(
                    f"{_header(origin, event.magnitude)}  EVID: {' '.join(event.id.split())}\n"
                )
                fields = [_pick_field(pick, round(origin.time_s, 2)) for pick in event.picks]
                for first in range(0, len(fields), _PICKS_IN_A_ROW):
                    file.write("".join(fields[first : first + _PICKS_IN_A_ROW]) + "\n")
                file.write("\n")


def write_model(model: Model1D, path: Path) -> None:
    """A `.mod`. It holds only layers, so each gradient becomes a staircase."""
    tops_km = middles_km = np.array(model.depths_km)
    if not model.layered:
        steps = max(min(_MOST_LAYERS // len(tops_km), _LAYERS_IN_A_GRADIENT), 1)
        nodes = np.arange(len(tops_km))
        tops_km = np.interp(np.arange(nodes[-1] * steps + 1) / steps, nodes, tops_km)
        tops_km = np.unique(tops_km.round(2))
        middles_km = (tops_km + np.append(tops_km[1:], tops_km[-1])) / 2
    rows = [" Kawah model: velocity, top depth, damping"]
    for phase in Phase:
        rows.append(f"{len(tops_km):3d}")
        layers = zip(model.velocity_km_s(middles_km, phase), tops_km, strict=True)
        rows.extend(f"{velocity:5.2f}     {top_km:7.2f}    1.000" for velocity, top_km in layers)
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")


def _station_rows(source: Source) -> Iterator[tuple[Listing, re.Match[str] | None]]:
    width = CODE_LENGTH
    with source.lines() as lines:
        for line in lines.filled():
            if fortran_format := _NAME_WIDTH.match(line):
                width = int(fortran_format[1])
                continue
            row = _STATION_ROW.fullmatch(line, width)
            name = (row and row["name"]) or line[:width].strip()
            yield Listing(name, source.path, lines.number), row


def _place(row: re.Match[str] | None) -> Place:
    if row is None:
        raise ValueError("expected a place such as `64.0488N  21.2669W   414`")
    latitude, longitude = parse_latitude(row["latitude"]), parse_longitude(row["longitude"])
    return latitude, longitude, parse_number(row["elevation"])


def _event(header: re.Match[str], number: int) -> Event:
    year, month, day, hour, minute = map(int, header.groups()[:5])
    origin = checked_origin(
        calendar_time_s(year, month, day, clock_time_s(hour, minute, float(header[6]))),
        parse_latitude(header["latitude"].zfill(8)),
        parse_longitude(header["longitude"].zfill(9)),
        parse_number(header["depth"]),
    )
    magnitude = parse_number(header["magnitude"] or "0")
    named = _EVENT_ID.search(header.string)
    name = named[1] if named else str(number)
    return Event(name, (), origin, Magnitude(magnitude) if magnitude else None)


def _picks(
    line: str, origin_s: float, by_code: dict[str, Station], other_phases: Counter[str]
) -> Iterator[Pick]:
    position = 0
    while position < len(line):
        if not (field := _PICK.match(line, position) or _LONE_PICK.match(line, position)):
            raise ValueError(f"{quoted(line[position:])} is not a pick such as `OL26P0  1.11`")
        position = field.end()
        code, name, weight_class, travel = field.groups()
        if (phase := parse_phase(name)) is None or "*" in travel:
            other_phases[name if phase is None else f"{name} with an overflowed time"] += 1
            continue
        station = by_code.get(code := code.strip())
        code, network = (station.code, station.network) if station else (code, "")
        time_s = checked_time(origin_s + parse_number(travel))
        yield Pick(code, phase, time_s, network, quality=class_quality(int(weight_class)))


def _layers(count_row: str, lines: Lines) -> list[ModelRow]:
    """One block, with its velocities in the place of Vp."""
    expected = parse_count(count_row.split()[0])
    layers = []
    for row in islice(lines.filled(), min(expected, 100 * _MOST_LAYERS)):
        if not (layer := _LAYER_ROW.fullmatch(row)):
            raise ValueError(f"expected a velocity and a depth for each of {expected} layers")
        layers.append(ModelRow(lines.number, parse_number(layer[2]), parse_number(layer[1]), None))
    if len(layers) < max(expected, 1):
        raise ValueError(f"the block has {len(layers)} of its {expected} layers")
    return layers


def _at(layers: Sequence[ModelRow], depth_km: float) -> float:
    return next((row for row in reversed(layers) if row.depth_km <= depth_km), layers[0]).vp_km_s


def _hemispheres(latitude: float, longitude: float) -> str:
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    return f"{abs(latitude):7.4f}{north} {abs(longitude):8.4f}{east}"


def _header(origin: Origin, magnitude: Magnitude | None) -> str:
    minute, second = split_minute(origin.time_s, 2)
    return (
        f"{minute:%y%m%d %H%M} {second:5.2f} {_hemispheres(origin.latitude, origin.longitude)}"
        f"{origin.depth_km:7.2f}{magnitude.value if magnitude else 0:7.2f}"
        f"{origin.gap_deg or 0:7.0f}{origin.rms_s or 0:10.2f}"
    )


def _pick_field(pick: Pick, origin_s: float) -> str:
    travel_s = pick.time_s - origin_s
    fitted_s = min(max(travel_s, -_LONGEST_TRAVEL_S // 10 + 1), _LONGEST_TRAVEL_S)
    usable = pick.quality > 0 and fitted_s == travel_s
    weight_class = min(max(ceil(-log2(pick.quality) - 0.5), 0), 3) if usable else 4
    return f"{pick.station:<4}{pick.phase.name}{weight_class}{fitted_s:6.2f}"
