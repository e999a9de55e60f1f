"""LOTOS's files: `stat_ft.dat`, `rays.dat` and `ref_start.dat`."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from kawah.processing.catalogue import Event, Phase, Pick
from kawah.processing.formats.dates import checked_time
from kawah.processing.formats.events import checked_origin
from kawah.processing.formats.models import ModelRow, checked_model
from kawah.processing.formats.stations import Listing, Place
from kawah.processing.formats.text import Source
from kawah.processing.formats.values import parse_count, parse_number
from kawah.processing.network import Station
from kawah.processing.times import HOUR_S
from kawah.processing.traveltime.model import Model1D

_log = logging.getLogger(__name__)

CODE_LENGTH = 32

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_DEGREES = r"[-+]?\d*\.\d*(?:[eE][-+]?\d+)?"
_STATION_ROW = re.compile(rf"\s*{_DEGREES}\s+{_NUMBER}\s+{_NUMBER}(?:\s+\S+(?:\s+[^-+\d\s].*)?)?")
_EVENT_ROW = re.compile(rf"\s*(?:{_NUMBER}\s+){{3}}\d+")
_RAY_ROW = re.compile(rf"\s*[12]\s+\d+\s+{_NUMBER}(?:\s+{_NUMBER})?")
_RATIO_ROW = re.compile(rf"\s*{_NUMBER}(?:\s+[^-+\d\s].*)?")
_NODE_ROW = re.compile(rf"\s*{_NUMBER}(?:\s+{_NUMBER}){{1,2}}")
_INTERFACE_KM = 0.001


def has_stations(source: Source) -> bool:
    """Whether this is a `stat_ft.dat`."""
    return 2 * sum(bool(_STATION_ROW.fullmatch(line)) for line in source.head) > len(source.head)


def parse_stations(source: Source) -> Iterator[Station]:
    """Rows of longitude, latitude, km down and, optionally, a name. Rays name them by number."""
    uses: Counter[str] = Counter()
    with source.lines() as lines:
        for number, words in enumerate(lines.words(), start=1):
            name = words[3] if len(words) > 3 else str(number)
            uses[name.upper()] += 1
            distinct_name = name if uses[name.upper()] == 1 else f"{name}_{number}"
            yield Listing(distinct_name, source.path, lines.number).station(_place, words)


def has_rays(source: Source) -> bool:
    """Whether this is a `rays.dat`."""
    first, second = [*source.head, "", ""][:2]
    return bool(_EVENT_ROW.fullmatch(first) and (_RAY_ROW.fullmatch(second) or first[-2:] == " 0"))


def parse_rays(source: Source, stations: Sequence[Station]) -> Iterator[Event]:
    """Rows of longitude, latitude, depth and count, each followed by so many rays."""
    _log.warning("%s: LOTOS has no dates, so events are an hour apart from 1970 on", source.path)
    with source.lines() as lines:
        rows = lines.words()
        for number, words in enumerate(rows, start=1):
            if len(words) != 4:
                raise ValueError("expected an event's longitude, latitude, depth and pick count")
            longitude, latitude, depth_km = map(parse_number, words[:3])
            origin = checked_origin(checked_time(number * HOUR_S), latitude, longitude, depth_km)
            count = parse_count(words[3])
            rays = islice(rows, min(count, len(source.text)))
            picks = tuple(_pick(ray, origin.time_s, stations) for ray in rays)
            if len(picks) < count:
                raise ValueError(f"the file ends after {len(picks)} of the event's {count} picks")
            yield Event(str(number), picks, origin)


def has_model(source: Source) -> bool:
    """Whether this is a `ref_start.dat`. VELEST's first number, a count, has no decimal point."""
    first, second = [*source.head, "", ""][:2]
    if not (_RATIO_ROW.fullmatch(first) and _NODE_ROW.fullmatch(second)):
        return False
    return "." in first.split()[0] or first.split()[0] == "0"


def parse_model(source: Source) -> Model1D:
    """Vp/Vs, or 0 to use the Vs column; then rows of depth, Vp and Vs."""
    nodes = []
    with source.lines() as lines:
        rows = lines.words()
        ratio = parse_number(next(rows)[0])
        for words in rows:
            if len(words) < (2 if ratio else 3):
                raise ValueError("expected a depth, Vp and Vs")
            depth_km, vp_km_s = map(parse_number, words[:2])
            vs_km_s = vp_km_s / ratio if ratio else parse_number(words[2])
            nodes.append(ModelRow(lines.number, depth_km, vp_km_s, vs_km_s))
    return checked_model(nodes, source.path, layered=False)


def write_stations(stations: Sequence[Station], codes: Sequence[str], path: Path) -> None:
    """A `stat_ft.dat`, with the stations under these codes."""
    rows = (
        f"{station.longitude:12.6f} {station.latitude:11.6f} {-station.elevation_m / 1000:8.4f}"
        f" {code}\n"
        for station, code in zip(stations, codes, strict=True)
    )
    path.write_text("".join(rows), encoding="utf-8")


def write_rays(events: Sequence[Event], codes: Sequence[str], path: Path) -> None:
    """A `rays.dat` of located events. It has no weights, so unused picks are left out."""
    numbers = {code: number for number, code in enumerate(codes, start=1)}
    with path.open("w", encoding="utf-8") as file:
        for event in events:
            if origin := event.origin:
                picks = [pick for pick in event.picks if pick.quality]
                file.write(
                    f"{origin.longitude:12.6f} {origin.latitude:11.6f} {origin.depth_km:9.4f}"
                    f" {len(picks):5d}\n"
                )
                file.writelines(
                    f"{pick.phase + 1:4d} {numbers[pick.station]:6d}"
                    f" {pick.time_s - origin.time_s:10.4f}\n"
                    for pick in picks
                )


def write_model(model: Model1D, path: Path) -> None:
    """A `ref_start.dat`. It holds only nodes, so each interface becomes a metre of gradient."""
    rows = list(zip(model.depths_km, model.vp_km_s, model.vs_km_s, strict=True))
    if model.layered:
        bases = zip(model.depths_km[1:], model.vp_km_s, model.vs_km_s, strict=False)
        rows = sorted(rows + [(depth_km - _INTERFACE_KM, vp, vs) for depth_km, vp, vs in bases])
    nodes = "".join(f"{depth_km:9.4f} {vp:7.4f} {vs:7.4f}\n" for depth_km, vp, vs in rows)
    path.write_text(f"0.0  Ratio vp/vs\n{nodes}", encoding="utf-8")


def _place(words: list[str]) -> Place:
    if len(words) < 3:
        raise ValueError("expected a longitude, a latitude and a depth")
    longitude, latitude, depth_km = map(parse_number, words[:3])
    return latitude, longitude, round(-depth_km * 1000, 6)


def _pick(words: list[str], origin_s: float, stations: Sequence[Station]) -> Pick:
    if len(words) < 3 or words[0] not in ("1", "2"):
        raise ValueError("expected a phase (1 or 2), a station's number and a travel time")
    phase = Phase.P if words[0] == "1" else Phase.S
    number, time_s = parse_count(words[1]), origin_s + parse_number(words[2])
    if not 1 <= number <= len(stations):
        return Pick(f"#{number}", phase, time_s)
    return Pick(stations[number - 1].code, phase, time_s, stations[number - 1].network)
