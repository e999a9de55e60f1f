"""The SeisComP Data Structure: one file of records per channel and day."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from kawah.processing.times import DAY_S, to_datetime
from kawah.processing.waveforms import StreamId

_NO_CODE = "_"
_UNSAFE = re.compile(rb"[^A-Z0-9-]")
_LEAP_YEAR_S = 366 * DAY_S


def day_of(time_s: float) -> int:
    """Days since 1970."""
    return math.floor(time_s / DAY_S)


@lru_cache(maxsize=1_024)
def day_path(folder: Path, stream: StreamId, day: int) -> Path:
    """The file for the channel's records that start on this day."""
    network, station, location, channel = map(_escaped, stream)
    network, station = network or _NO_CODE, station or _NO_CODE
    year, number = _year_and_number(day)
    name = f"{network}.{station}.{location}.{channel}.D.{year}.{number}"
    return folder.joinpath(year, network, station, f"{channel}.D", name)


def station_paths(folder: Path, network: str, station: str, day: int) -> Iterator[Path]:
    """A station's files of one day. An empty network code on either side matches any."""
    year, number = _year_and_number(day)
    for pattern in (_escaped(network), _NO_CODE) if network else ("*",):
        yield from folder.glob(f"{year}/{pattern}/{_escaped(station)}/*.D/*.{year}.{number}")


def paths_by_day(folder: Path, start_s: float, end_s: float) -> dict[int, list[Path]]:
    """The files of the days that a span touches, earliest first. The span may be endless."""
    days: dict[int, list[Path]] = {}
    for year in folder.glob("[1-9][0-9][0-9][0-9]"):
        new_year_s = datetime(int(year.name), 1, 1, tzinfo=UTC).timestamp()
        if start_s - _LEAP_YEAR_S <= new_year_s <= end_s:
            for path in year.glob(f"*/*/*.D/*.D.{year.name}.[0-3][0-9][0-9]"):
                day = day_of(new_year_s) + int(path.name[-3:]) - 1
                if start_s - DAY_S < day * DAY_S <= end_s:
                    days.setdefault(day, []).append(path)
    return dict(sorted(days.items()))


def _year_and_number(day: int) -> tuple[str, str]:
    date = to_datetime(day * DAY_S)
    return f"{date.year:04}", f"{date:%j}"


def _escaped(code: str) -> str:
    """A code from the wire, with nothing left in it that means something in a path or a pattern."""
    return _UNSAFE.sub(lambda match: b"%%%02X" % match[0][0], code.upper().encode()).decode()
