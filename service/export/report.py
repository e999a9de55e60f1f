"""The shift report: for each class, the count and the ranges that observatories file."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import Connection

from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.catalogue import Measurements
from kawah.processing.errors import InputError
from kawah.processing.times import MINUTE_S, to_datetime
from kawah.service.config import Config
from kawah.service.store import listing, series
from kawah.service.store.listing import EventFilter, Page
from kawah.service.store.stations import listed_stations

CODES = {
    "VA": "vta",
    "VB": "vtb",
    "LF": "lof",
    "TL": "tel",
    "TJ": "tej",
    "explosion": "lts",
    "tremor-harmonic": "hrm",
    "tremor-spasmodic": "tre",
}

Range = tuple[float, float] | None


class Line(NamedTuple):
    """One class. A range is None where nothing was measured."""

    label: str
    code: str
    total: int
    amplitude_mm: Range
    s_minus_p_s: Range
    duration_s: Range

    @property
    def ranges(self) -> tuple[Range, Range, Range]:
        """In the report's order."""
        return self.amplitude_mm, self.s_minus_p_s, self.duration_s


@dataclass(frozen=True)
class Report:
    """One period, in local time."""

    site: str
    start: datetime
    end: datetime
    reference_station: str | None
    lines: list[Line]
    tremor: list[TremorEpisode]
    coverage: dict[str, float]
    """The share of the period that each station recorded."""


def make_report(
    connection: Connection, config: Config, hours: int, now_s: float, start_s: float | None = None
) -> Report:
    """The period from `start_s`, or else the last whole one, counting from local midnight."""
    start, end = _period(ZoneInfo(config.time_zone), hours, now_s, start_s)
    span_s = start.timestamp(), end.timestamp()
    by_class = defaultdict(list)
    for row in listing.list_events(connection, EventFilter(time_s=span_s), Page()):
        if row["time_s"] < span_s[1]:
            by_class[row["class"] or "unknown"].append(Measurements(**row["measurements"] or {}))
    reference = _reference(config, (one for many in by_class.values() for one in many))
    tremor = series.tremor_between(connection, *span_s)
    for episode in tremor:
        lasted_s = min(episode.end_s or now_s, span_s[1]) - max(episode.start_s, span_s[0])
        level = _tremor_level(connection, episode, span_s)
        by_class[episode.label].append(
            Measurements(duration_s=lasted_s, station_amplitudes_counts=level)
        )
    lines = [
        _line(label, by_class[label], reference, config.report.mm_per_count)
        for label in dict.fromkeys([*CODES, *sorted(by_class)])
    ]
    return Report(
        config.title, start, end, reference, lines, tremor, _coverage(connection, *span_s)
    )


def _period(
    zone: ZoneInfo, hours: int, now_s: float, start_s: float | None
) -> tuple[datetime, datetime]:
    if hours < 1 or 24 % hours:
        raise InputError(f"hours: {hours} does not divide a day; try 6 or 24")
    length = timedelta(hours=hours)
    if start_s is not None:
        start = to_datetime(start_s).astimezone(zone)
        return start, start + length
    now = to_datetime(now_s).astimezone(zone)
    end = now.replace(hour=now.hour - now.hour % hours, minute=0, second=0, microsecond=0)
    return end - length, end


def _reference(config: Config, measured: Iterable[Measurements]) -> str | None:
    if name := config.report.reference_station:
        return name.upper().rpartition(".")[2]
    seen = Counter(code for each in measured for code in each.station_amplitudes_counts)
    return max(sorted(seen), key=seen.__getitem__, default=None)


def _tremor_level(
    connection: Connection, episode: TremorEpisode, span_s: tuple[float, float]
) -> dict[str, float]:
    """Peak to peak, like the events': for a sinusoid that is π times the mean absolute value."""
    start_s, end_s = max(episode.start_s, span_s[0]), min(episode.end_s or span_s[1], span_s[1])
    means = series.mean_rsam(connection, start_s, end_s, max(end_s - start_s, MINUTE_S))
    return {row["stream"].split(".")[1]: math.pi * row["rsam_counts"] for row in means}


def _line(
    label: str, measured: list[Measurements], station: str | None, mm_per_count: float
) -> Line:
    counts = (each.station_amplitudes_counts.get(station or "") for each in measured)
    return Line(
        label,
        CODES.get(label, ""),
        len(measured),
        _range(value and value * mm_per_count for value in counts),
        _range(each.s_minus_p_s for each in measured),
        _range(each.duration_s for each in measured),
    )


def _range(values: Iterable[float | None]) -> Range:
    known = [value for value in values if value is not None]
    return (min(known), max(known)) if known else None


def _coverage(connection: Connection, start_s: float, end_s: float) -> dict[str, float]:
    running = (s for s in listed_stations(connection) if s.start_s < end_s and s.end_s > start_s)
    shares = {station.code: 0.0 for station in running}
    for row in series.mean_rsam(connection, start_s, end_s, end_s - start_s):
        code = row["stream"].split(".")[1]
        shares[code] = max(shares.get(code, 0), row["minutes"] * MINUTE_S / (end_s - start_s))
    return shares
