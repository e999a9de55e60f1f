"""hypoDD's files: `station.dat`, `phase.dat`, `event.dat`, `.reloc`, `dt.ct` and `dt.cc`."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kawah.processing.catalogue import DifferentialTime, Event, Magnitude, Origin, Pick
from kawah.processing.formats.dates import (
    calendar_time_s,
    checked_time,
    clock_time_s,
    split_minute,
)
from kawah.processing.formats.events import checked_origin, report_other_phases
from kawah.processing.formats.stations import Listing, Place
from kawah.processing.formats.table import is_missing
from kawah.processing.formats.text import Source
from kawah.processing.formats.values import (
    parse_count,
    parse_latitude,
    parse_longitude,
    parse_number,
    parse_phase,
    split_station_name,
)
from kawah.processing.network import Station
from kawah.processing.projection import Projection

_log = logging.getLogger(__name__)

CODE_LENGTH = 7

_NUMBER = r"\s+[-+]?[\d.,]+(?:[eE][-+]?\d+)?"
_EVENT_HEADER = re.compile(rf"\s*#\s*\d{{2,4}}(?:{_NUMBER}){{8}}")
_PAIR_HEADER = re.compile(rf"\s*#\s*\S+\s+\S+(?:{_NUMBER})?")
_PAIR_ROW = re.compile(rf"\s*\S+(?:{_NUMBER}){{2,3}}\s+[PSps]\w?")
_STATION_ROW = re.compile(rf"\s*[^\s#,;]+(?:{_NUMBER}){{2}}(?:\s|$)")
_RELOC_ROW = re.compile(rf"\s*\d+(?:{_NUMBER}){{9}}\s+\d{{4}}(?:{_NUMBER}){{6}}")
_EVENT_ROW = re.compile(rf"\s*\d{{8}}\s+\d{{1,8}}(?:{_NUMBER}){{8}}")
_UNKNOWN_CORRECTION_S = -999.0
_SPACE = "%20"
"""Stands for a space in an id, which would otherwise part it in two."""
_INTEGER_ID = re.compile(r"0|[1-9][0-9]{0,8}")


def has_stations(source: Source) -> bool:
    """Whether this is a `station.dat`."""
    rows = [line for line in source.head if not line.lstrip().startswith("#")]
    return 2 * sum(bool(_STATION_ROW.match(row)) for row in rows) > len(rows)


def parse_stations(source: Source) -> Iterator[Station]:
    """Rows of name, latitude, longitude and, optionally, elevation in metres."""
    with source.lines() as lines:
        for name, *values in lines.words():
            if not name.startswith("#"):
                yield Listing(name, source.path, lines.number).station(_place, values)


def has_phases(source: Source) -> bool:
    """Whether this is a `phase.dat`."""
    return any(map(_EVENT_HEADER.match, source.head))


def parse_phases(source: Source) -> Iterator[Event]:
    """Each event's header, then rows of station, travel time, weight and phase."""
    event, start_s, count = None, 0.0, 0
    picks: list[Pick] = []
    other_phases: Counter[str] = Counter()
    with source.lines() as lines:
        for words in lines.words():
            if words[0][0] == "#":
                if not _is_comment(header := " ".join(words)[1:].split()):
                    if event:
                        yield replace(event, picks=tuple(picks))
                    count += 1
                    event, picks = _event(header, count), []
                    start_s = event.time_s
            elif event is None or len(words) < 4:
                raise ValueError("expected station, travel time, weight and phase, under an event")
            elif (phase := parse_phase(words[3])) is None:
                other_phases[words[3]] += 1
            else:
                network, station, _, _ = split_station_name(words[0])
                time_s = checked_time(start_s + parse_number(words[1]))
                picks.append(Pick(station, phase, time_s, network, None, _quality(words[2])))
    if event:
        yield replace(event, picks=tuple(picks))
    report_other_phases(other_phases, source.path)


def has_hypocentres(source: Source) -> bool:
    """Whether this is an `event.dat`, a `.loc` or a `.reloc`."""
    return any(_RELOC_ROW.match(line) or _EVENT_ROW.fullmatch(line) for line in source.head[:1])


def parse_hypocentres(source: Source) -> Iterator[Event]:
    """Events with no picks."""
    with source.lines() as lines:
        for count, words in enumerate(lines.words(), start=1):
            if len(words) >= 17:
                name, place, when, magnitude = words[0], words[1:4], words[10:16], words[16]
                yield _event([*when, *place, magnitude, "0", "0", "0", name], count)
            else:
                date, clock = words[0], "".join(words[1:2]).zfill(8)
                when = [date[:4], date[4:6], date[6:], clock[:2], clock[2:4]]
                yield _event([*when, f"{clock[4:6]}.{clock[6:]}", *words[2:]], count)


def has_differential_times(source: Source) -> bool:
    """Whether this is a `dt.cc` or a `dt.ct`."""
    return any(map(_PAIR_HEADER.fullmatch, source.head)) and any(
        map(_PAIR_ROW.fullmatch, source.head)
    )


def parse_differential_times(source: Source) -> Iterator[DifferentialTime]:
    """Each pair's header, then rows of station, a delay or two travel times, weight and phase."""
    pair: tuple[str, str] | None = None
    correction_s, skipped = 0.0, 0
    with source.lines() as lines:
        for words in lines.words():
            if words[0][0] == "#":
                pair, correction_s = _pair(" ".join(words)[1:].split())
                skipped += correction_s == _UNKNOWN_CORRECTION_S
                continue
            phase = parse_phase(words[-1])
            if pair is None or phase is None or len(words) not in (4, 5):
                raise ValueError("expected station, time, weight and P or S, under a pair")
            if correction_s != _UNKNOWN_CORRECTION_S:
                network, station, _, _ = split_station_name(words[0])
                less_s = parse_number(words[2]) if len(words) == 5 else correction_s
                delay_s = parse_number(words[1]) - less_s
                yield DifferentialTime(*pair, station, phase, delay_s, _quality(words[-2]), network)
    if skipped:
        _log.warning("%s: set aside %d pairs with no origin-time correction", source.path, skipped)


def write_stations(stations: Sequence[Station], codes: Sequence[str], path: Path) -> None:
    """A `station.dat`, with the stations under these codes."""
    rows = (
        f"{code:<7} {station.latitude:10.6f} {station.longitude:11.6f} {station.elevation_m:7.1f}\n"
        for station, code in zip(stations, codes, strict=True)
    )
    path.write_text("".join(rows), encoding="utf-8")


def numbered(events: Sequence[Event]) -> Sequence[Event]:
    """The events under their own ids if hypoDD can hold them all, or else numbered from 1."""
    if all(_INTEGER_ID.fullmatch(event.id) for event in events):
        return events
    return [replace(event, id=str(number)) for number, event in enumerate(events, start=1)]


def write_phases(events: Sequence[Event], path: Path) -> None:
    """A `phase.dat` of located events."""
    with path.open("w", encoding="utf-8") as file:
        for event in events:
            if origin := event.origin:
                file.write(f"# {_header(origin, event.magnitude)} {event.id:>9}\n")
                start_s = round(origin.time_s, 4)
                file.writelines(
                    f"{pick.station:<7} {pick.time_s - start_s:9.4f} {pick.quality:6.3f}"
                    f" {pick.phase.name}\n"
                    for pick in event.picks
                )


def write_differential_times(delays: Iterable[DifferentialTime], path: Path) -> None:
    """A `dt.cc`, with no origin-time corrections."""
    rows_by_pair: dict[tuple[str, str], list[str]] = {}
    for first, second, station, phase, delay_s, quality, _ in delays:
        row = f"{station:<7} {delay_s:10.5f} {quality:6.4f} {phase.name}\n"
        rows_by_pair.setdefault((first, second), []).append(row)
    with path.open("w", encoding="utf-8") as file:
        for (first, second), rows in rows_by_pair.items():
            file.writelines([f"# {_one_word(first):>9} {_one_word(second):>9} 0.0\n", *rows])


def write_hypocentres(events: Sequence[Event], path: Path) -> None:
    """A `.reloc` of located events, with offsets and errors in metres, for hypoDD's plotters."""
    origins = [event.origin for event in events if event.origin]
    places = np.reshape([(o.latitude, o.longitude, o.depth_km) for o in origins], (-1, 3)).T
    offsets_m = np.zeros((0, 3))
    if origins:
        offsets_m = 1000 * Projection.centred_on(*places[:2]).to_local(*places)
        offsets_m -= offsets_m.mean(axis=0)
    with path.open("w", encoding="utf-8") as file:
        for event, origin, (x_m, y_m, z_m) in zip(events, origins, offsets_m, strict=True):
            minute, second = split_minute(origin.time_s, 3)
            across_m = 1000 * (origin.horizontal_error_km or 0)
            s_count = sum(pick.phase for pick in event.picks)
            file.write(
                f"{event.id:>9} {origin.latitude:10.6f} {origin.longitude:11.6f}"
                f" {origin.depth_km:9.4f} {x_m:10.1f} {y_m:10.1f} {z_m:10.1f} {across_m:8.1f}"
                f" {across_m:8.1f} {1000 * (origin.depth_error_km or 0):8.1f}"
                f" {minute:%Y %m %d %H %M} {second:6.3f}"
                f" {event.magnitude.value if event.magnitude else 0:5.2f}     0     0"
                f" {len(event.picks) - s_count:5d} {s_count:5d} -9.000"
                f" {origin.rms_s or 0:6.3f}   1\n"
            )


def _place(values: list[str]) -> Place:
    if len(values) < 2:
        raise ValueError("expected a latitude and a longitude")
    elevation_m = parse_number(values[2]) if len(values) > 2 else 0.0
    return parse_latitude(values[0]), parse_longitude(values[1]), elevation_m


def _is_comment(header: list[str]) -> bool:
    return not header or not header[0].isdecimal()


def _event(words: list[str], count: int) -> Event:
    if len(words) < 9:
        raise ValueError("expected an event's date, time, latitude, longitude and depth")
    year, month, day = map(parse_count, words[:3])
    hour, minute, second, *place = map(parse_number, words[3:9])
    time_s = calendar_time_s(year, month, day, clock_time_s(hour, minute, second))
    # hypoDD has no mark for an unknown value but zero.
    magnitude, horizontal_km, vertical_km, rms_s = (
        None if is_missing(word) or "*" in word else parse_number(word) or None
        for word in [*words[9:13], "0", "0", "0", "0"][:4]
    )
    origin = replace(
        checked_origin(time_s, *place),
        horizontal_error_km=horizontal_km,
        depth_error_km=vertical_km,
        rms_s=rms_s,
    )
    name = words[13] if len(words) > 13 else str(count)
    return Event(name, (), origin, None if magnitude is None else Magnitude(magnitude))


def _header(origin: Origin, magnitude: Magnitude | None) -> str:
    minute, second = split_minute(origin.time_s, 4)
    return (
        f"{minute:%Y %m %d %H %M} {second:7.4f} {origin.latitude:10.6f} {origin.longitude:11.6f}"
        f" {origin.depth_km:8.4f} {magnitude.value if magnitude else 0:5.2f}"
        f" {origin.horizontal_error_km or 0:7.4f} {origin.depth_error_km or 0:7.4f}"
        f" {origin.rms_s or 0:7.4f}"
    )


def _pair(words: list[str]) -> tuple[tuple[str, str], float]:
    if len(words) not in (2, 3):
        raise ValueError("expected two event ids and, optionally, an origin-time correction")
    first, second = (word.replace(_SPACE, " ") for word in words[:2])
    return (first, second), parse_number(words[2]) if len(words) == 3 else 0.0


def _one_word(event_id: str) -> str:
    return event_id.replace(" ", _SPACE)


def _quality(word: str) -> float:
    """A negative weight marks a pick that is preferred."""
    return 1.0 if word in ("1", "1.0") else min(abs(parse_number(word)), 1.0)
