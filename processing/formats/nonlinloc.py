"""NonLinLoc's files: observations, `.hyp` solutions, and `GTSRCE` and `LAYER` statements."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from kawah.processing.catalogue import Event, Origin, Phase, Pick
from kawah.processing.formats.dates import calendar_time_s, clock_time_s
from kawah.processing.formats.events import checked_origin, report_other_phases
from kawah.processing.formats.models import ModelRow, checked_model
from kawah.processing.formats.stations import Listing, Place
from kawah.processing.formats.text import Source
from kawah.processing.formats.values import (
    parse_count,
    parse_latitude,
    parse_longitude,
    parse_number,
    parse_phase,
    quoted,
    split_station_name,
)
from kawah.processing.network import Station
from kawah.processing.traveltime.model import Model1D

_STATION_STATEMENT = re.compile(r"^[ \t]*(?:GT|LOC)SRCE[ \t]", re.MULTILINE)
_LAYER_STATEMENT = re.compile(r"^[ \t]*LAYER[ \t]+[-\d.]", re.MULTILINE)
_OBSERVATION = re.compile(r"\s*(?:\S+\s+){6}\d{8}\s+\d{1,4}\s+\S+\s+(?:GAU|BOX|FIX|NON)\s")
_WORDS_IN_AN_ANGLE = {"LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}
_POLARITIES = {**dict.fromkeys("cCuU+", 1), **dict.fromkeys("dD-", -1)}
_UNUSABLE_ERROR_S = 999.0


def has_stations(source: Source) -> bool:
    """Whether this is a station list or a control file with stations."""
    return bool(_STATION_STATEMENT.search(source.text))


def parse_stations(source: Source) -> Iterator[Station]:
    """Statements of label, kind, latitude, longitude, depth and elevation, both in km."""
    with source.lines() as lines:
        for words in lines.words():
            if words[0] in ("GTSRCE", "LOCSRCE"):
                if len(words) < 3:
                    raise ValueError("expected a station's label and place")
                yield Listing(words[1], source.path, lines.number).station(_place, words[2:])


def has_model(source: Source) -> bool:
    """Whether this is a control file with layers."""
    return bool(_LAYER_STATEMENT.search(source.text))


def parse_model(source: Source) -> Model1D:
    """Statements of top, Vp, its gradient, Vs and its gradient. The last gradient is ignored."""
    layers: list[ModelRow] = []
    nodes: list[ModelRow] = []
    vp_per_km = vs_per_km = 0.0
    graded = False
    with source.lines() as lines:
        for words in (words for words in lines.words() if words[0] == "LAYER"):
            if len(words) < 6:
                raise ValueError("expected a depth, then Vp and Vs, each with its gradient")
            top_km = parse_number(words[1])
            if layers:
                line, above_km, vp, vs = layers[-1]
                span_km = top_km - above_km
                base = (vp + vp_per_km * span_km, (vs or 0) + vs_per_km * span_km)
                nodes.append(ModelRow(line, top_km, *base))
                graded |= bool(vp_per_km or vs_per_km)
            vp, vp_per_km, vs, vs_per_km = map(parse_number, words[2:6])
            layers.append(ModelRow(lines.number, top_km, vp, vs))
            nodes.append(layers[-1])
    return checked_model(nodes if graded else layers, source.path, layered=not graded)


def has_events(source: Source) -> bool:
    """Whether this is a file of observations, or of solutions."""
    return any(line.startswith("NLLOC ") or _OBSERVATION.match(line) for line in source.head)


def parse_events(source: Source) -> Iterator[Event]:
    """Blocks of observations that blank lines part. A solution's block has its origin too."""
    other_phases: Counter[str] = Counter()
    solved = any(line.startswith("NLLOC ") for line in source.head)
    event, number = Event("", ()), 0
    picks: list[Pick] = []
    with Source(source.text + "\n\nEND_NLLOC", source.path).lines() as lines:
        for line in lines:
            words = line.split()
            if words[:1] == ["END_NLLOC"] or not (words or solved):
                if picks or event.origin:
                    number += 1
                    yield replace(event, id=event.id or str(number), picks=tuple(picks))
                event, picks = Event("", ()), []
            elif not words or words[0][0] in "#!":
                continue
            elif not _OBSERVATION.match(line):
                event = _with_statement(event, words, solved=solved)
            elif (phase := parse_phase(words[4])) is None:
                other_phases[words[4]] += 1
            else:
                picks.append(_pick(words, phase))
    report_other_phases(other_phases, source.path)


def _place(words: list[str]) -> Place:
    if (size := _WORDS_IN_AN_ANGLE.get(words[0])) is None:
        raise ValueError(f"{quoted(words[0])} places cannot be read: give it as LATLON")
    if len(words) < 2 * size + 3:
        raise ValueError("expected a latitude, a longitude, a depth and an elevation")
    latitude, longitude = (" ".join(words[first : first + size]) for first in (1, 1 + size))
    depth_km, elevation_km = map(parse_number, words[2 * size + 1 : 2 * size + 3])
    elevation_m = round((elevation_km - depth_km) * 1000, 6)
    return parse_latitude(latitude), parse_longitude(longitude), elevation_m


def _with_statement(event: Event, words: list[str], *, solved: bool) -> Event:
    if words[0] == "PUBLIC_ID":
        named = words[1:] not in ([], ["None"])
        return replace(event, id=words[1].rstrip("/").rpartition("/")[2]) if named else event
    if words[0] == "GEOGRAPHIC":
        return replace(event, origin=_origin(words))
    if not solved:
        raise ValueError(
            "expected an observation: label, …, date, hour and minute, seconds, GAU, error"
        )
    return event


def _origin(words: list[str]) -> Origin | None:
    if len(words) < 14:
        raise ValueError("expected an origin time, Lat, Long and Depth")
    year, month, day = map(parse_count, words[2:5])
    time_s = calendar_time_s(year, month, day, clock_time_s(*map(parse_number, words[5:8])))
    latitude, longitude, depth_km = map(parse_number, words[9:14:2])
    # With `TRANS NONE` these are kilometres on the user's own grid.
    return None if abs(latitude) > 90 else checked_origin(time_s, latitude, longitude, depth_km)


def _pick(words: list[str], phase: Phase) -> Pick:
    if len(words) < 11:
        raise ValueError("the pick's error is missing")
    date, (hour, minute) = words[6], divmod(int(words[7]), 100)
    clock_s = clock_time_s(hour, minute, parse_number(words[8]))
    error_s = parse_number(words[10])
    prior_weight = parse_number(words[14]) if words[14:15] not in ([], [">"]) else 1.0
    network, station, _, _ = split_station_name(words[0])
    return Pick(
        station,
        phase,
        calendar_time_s(int(date[:4]), int(date[4:6]), int(date[6:]), clock_s),
        network,
        uncertainty_s=error_s if error_s > 0 else None,
        quality=min(max(prior_weight, 0.0), 1.0) if error_s < _UNUSABLE_ERROR_S else 0.0,
        channel=words[2].strip("?"),
        polarity=_POLARITIES.get(words[5], 0) if len(words[5]) == 1 else 0,
    )
