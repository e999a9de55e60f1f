"""A table's times: whole in one column, or with their date or each of their parts in others."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from kawah.processing.errors import InputError
from kawah.processing.formats.dates import clock_time_s, full_year, is_clock
from kawah.processing.formats.table import Table, filled_down
from kawah.processing.formats.values import parse_count, quoted
from kawah.processing.times import MINUTE_S, YEAR_S

_log = logging.getLogger(__name__)

CALENDAR_COLUMNS = {
    "date": "tanggal tgl fecha",
    "year": "yr tahun",
    "month": "mo bulan",
    "day": "dy hari",
    "hour": "hr",
    "minute": "min menit",
    "second": "sec detik",
}
_TOO_MANY_FOR_CHANCE = 6


def times_s(table: Table, name: str) -> list[float | None]:
    """A column of times, completed from the table's other columns. Empty cells give None."""
    dates = _dates(table)
    if dates and "minute" in table and "second" in table:
        # The Indonesian and Spanish for "time" are also the words for "hour".
        hours = "hour" if "hour" in table else "time"
        if name not in table or (name == hours and all(map(str.isdecimal, table.cells[name]))):
            return list(_assembled_s(table, dates, hours))
    if dates and name not in table:
        return _parsed_s(table, "date", dates)
    table.require(name)
    texts = table.cells[name]
    if dates:
        texts = [f"{d} {t}" if is_clock(t) else t for d, t in zip(dates, texts, strict=True)]
    found_s = _parsed_s(table, name, texts)
    if dates or (name != "origin_time" and "origin_time" in table):
        _check_absolute(table, name, found_s)
    return found_s


def check_precision(table: Table, picked_s: Sequence[float]) -> None:
    """A spreadsheet saves times as it shows them, which is often to the second or the minute."""
    if len(picked_s) < _TOO_MANY_FOR_CHANCE or any(time_s % 1 for time_s in picked_s):
        return
    cure = "if a spreadsheet saved it, format the times as yyyy-mm-dd hh:mm:ss.000 and save again"
    if not any(time_s % MINUTE_S for time_s in picked_s):
        raise InputError(f"the picks' times have no seconds: {cure}", table.path)
    _log.warning("%s: every pick is on a whole second: %s", table.path, cure)


def _dates(table: Table) -> list[str]:
    """Each row's date, if the table gives it apart. One that is left out is the one above."""
    if "date" in table:
        return filled_down(text.removesuffix(" 00:00:00") for text in table.cells["date"])
    if not all(part in table for part in ("year", "month", "day")):
        return []
    years, days = (table.values(part, parse_count) for part in ("year", "day"))
    parts = zip(years, table.cells["month"], days, strict=True)
    return [f"{full_year(year)}-{month}-{day}" for year, month, day in parts]


def _parsed_s(table: Table, name: str, texts: list[str]) -> list[float | None]:
    column = replace(table, cells={name: texts}, headings={name: table.headings.get(name, name)})
    return column.optional(name, column.time_parser(name))


def _assembled_s(table: Table, dates: list[str], hours: str) -> Iterator[float | None]:
    clocks = [table.values(part, table.number) for part in (hours, "minute", "second")]
    midnights = replace(table, units={"date": table.units[hours]})  # The hours name the zone.
    rows = zip(_parsed_s(midnights, "date", dates), *clocks, strict=True)
    for row, (midnight_s, hour, minute, second) in enumerate(rows):
        try:
            yield None if midnight_s is None else midnight_s + clock_time_s(hour, minute, second)
        except ValueError as error:
            raise table.error(row, str(error)) from None


def _check_absolute(table: Table, name: str, found_s: list[float | None]) -> None:
    """Beside a date, a small number counts from something that the table does not say."""
    for row, (text, time_s) in enumerate(zip(table.cells[name], found_s, strict=True)):
        if time_s is not None and abs(time_s) < YEAR_S and ":" not in text and "-" not in text[1:]:
            raise table.error(
                row,
                f"{table.headings[name]}: {quoted(text)} is not a time of day, such as 20:29:58.84."
                " If it counts from origin_time, head the column travel_time_s",
            )
