"""Dates and times as people type them. Faults are ValueErrors."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from kawah.processing.formats.values import parse_number, quoted
from kawah.processing.times import HOUR_S, MINUTE_S, to_datetime

ZONES_H = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wib": 7, "wita": 8, "wit": 9}

# English, Indonesian and Spanish, by their first three letters.
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan ene",
            "feb peb",
            "mar",
            "apr abr",
            "may mei",
            "jun",
            "jul",
            "aug agu ags agt ago",
            "sep set",
            "oct okt",
            "nov nop",
            "dec des dic",
        ),
        start=1,
    )
    for name in names.split()
}
_CLOCK = (
    r"(?:(?:t|[ ,_-]+)(?P<hour>\d\d?)[:.](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?(?:[.,]\d*)?))?"
    r" ?(?P<half>am|pm)?)? ?(?P<zone>[a-z]+)? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
)
_DATES = tuple(
    re.compile(r"(?:[a-z]+,? )??" + date + _CLOCK)
    for date in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[a-z]{3,})[-/. ](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-/.,: ](?P<day_of_year>\d{3})",
        r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]{3,})[-/., ]*(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<first>\d\d?)[-/.](?P<other>\d\d?)[-/.](?P<year>\d{4}|\d\d)",
    )
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{2,4}\b")
_PACKED = re.compile(r"((?:19|20)\d{6})[ _t]?(\d\d)(\d\d)(\d\d(?:[.,]\d*)?)z?")
_CLOCK_ALONE = re.compile(
    r"\d\d?(?::\d\d?(?:[.,]\d*)?|[:.]\d\d?[:.]\d\d?(?:[.,]\d*)?)(?: ?[A-Za-z+-].*)?"
)
_NUMBER = re.compile(r"(?!(?:19|20)\d{6}$)-?\d+(?:[.,]\d*)?|\d\.\d{11,}e\+?\d\d?")
_SPREADSHEET_DAYS = (25_569, 73_051)  # 1970 to 2100
_YEARS = range(1800, 2200)
_EARLIEST_S, _LATEST_S = (
    datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (_YEARS.start, _YEARS.stop)
)


def parse_time(text: str, day_first: bool | None = None, zone_h: float = 0) -> float:
    """An instant from ISO 8601, Unix time or a usual spelling. A bare date is its midnight.

    `day_first` settles dates such as 01/09/2015; `zone_h` applies where the text names no zone.
    """
    text = text.strip()
    if text[4:5] == "-" and text[10:11] in "T ":
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            pass
        else:
            if moment.tzinfo:
                return checked_time(moment.timestamp())
            return checked_time(moment.replace(tzinfo=UTC).timestamp() - zone_h * HOUR_S)
    spelling = " ".join(text.lower().split())
    if packed := _PACKED.fullmatch(spelling):
        spelling = packed.expand(r"\1 \2:\3:\4")
    if _NUMBER.fullmatch(spelling):
        return _unix_time_s(spelling)
    for pattern in _DATES:
        if match := pattern.fullmatch(spelling):
            try:
                return _spelled_time_s(match.groupdict(), day_first, zone_h)
            except ValueError as error:
                raise ValueError(f"{quoted(text)}: {error}") from None
    if is_clock(text):
        raise ValueError(
            f"{quoted(text)} has no date: add a date column, or if a spreadsheet has cut the time"
            " short, format its cells as yyyy-mm-dd hh:mm:ss.000 and save it again"
        )
    raise ValueError(f"{quoted(text)} is not a date and time such as 2015-09-01T20:29:58.84Z")


def is_clock(text: str) -> bool:
    """Whether this is a time of day with no date."""
    return bool(_CLOCK_ALONE.fullmatch(text))


def puts_day_first(texts: Iterable[str]) -> bool | None:
    """Whether dates that end in the year begin with the day, if any date among these shows it."""
    orders = {
        int(match[1]) > 12
        for text in texts
        if (match := _YEAR_LAST.match(text)) and (int(match[1]) > 12) != (int(match[2]) > 12)
    }
    return orders.pop() if len(orders) == 1 else None


def full_year(year: int) -> int:
    """Two-digit years run from 1969 to 2068."""
    return year if year >= 100 else year + (1900 if year >= 69 else 2000)


def calendar_time_s(year: int, month: int, day: int, clock_s: float) -> float:
    """The instant so many seconds after a day began."""
    try:
        midnight = datetime(full_year(year), month, day, tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"there is no day {day} in month {month} of {year}") from None
    return checked_time(midnight.timestamp() + clock_s)


def clock_time_s(hour: float, minute: float, second: float) -> float:
    """Seconds since midnight. Seconds may overrun their minute, as Fortran programs let them."""
    if not (0 <= hour <= 24 and 0 <= minute <= 60 and abs(second) < HOUR_S):
        raise ValueError(f"{hour:g}:{minute:g}:{second:g} is not a time of day")
    return hour * HOUR_S + minute * MINUTE_S + second


def checked_time(time_s: float) -> float:
    """The instant, if a seismogram could bear it."""
    if not _EARLIEST_S <= time_s < _LATEST_S:
        raise ValueError(f"the time is not between the years {_YEARS.start} and {_YEARS.stop}")
    return time_s


def split_minute(time_s: float, decimals: int) -> tuple[datetime, float]:
    """The minute and the seconds into it, rounded so that they never print as 60."""
    moment = to_datetime(round(time_s, decimals))
    return moment.replace(second=0, microsecond=0), moment.second + moment.microsecond / 1e6


def _unix_time_s(text: str) -> float:
    value = parse_number(text)
    if _SPREADSHEET_DAYS[0] <= value <= _SPREADSHEET_DAYS[1]:
        raise ValueError(
            f"{quoted(text)} may be a spreadsheet's count of days, or seconds since midnight:"
            " write the date and time, as 2015-09-01T20:29:58.84Z"
        )
    return checked_time(value / 1000 if value > 1e11 else value)


def _spelled_time_s(parts: dict[str, str], day_first: bool | None, zone_h: float) -> float:
    hour, minute, second = (
        parse_number(parts[name] or "0") for name in ("hour", "minute", "second")
    )
    if minute >= 60 or second >= 61 or (parts["half"] and hour > 12):
        raise ValueError("there is no such time of day")
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    clock_s = clock_time_s(hour, minute, second) - _offset_h(parts, zone_h) * HOUR_S
    return calendar_time_s(int(parts["year"]), *_month_and_day(parts, day_first), clock_s)


def _month_and_day(parts: dict[str, str], day_first: bool | None) -> tuple[int, int]:
    if "day_of_year" in parts:
        date = datetime.strptime(f"{parts['year']} {parts['day_of_year']} +0000", "%Y %j %z")
        if date.year != int(parts["year"]):
            raise ValueError("there is no such day")
        return date.month, date.day
    if "month" in parts:
        month = parts["month"]
        if not month.isdigit() and month[:3] not in _MONTHS:
            raise ValueError(f"{quoted(month)} is not a month")
        return int(month) if month.isdigit() else _MONTHS[month[:3]], int(parts["day"])
    first, other = int(parts["first"]), int(parts["other"])
    if len(parts["year"]) == 2 and day_first is None:
        raise ValueError("the order of day, month and year is ambiguous: write it as 2015-09-01")
    if day_first is None and first != other and max(first, other) <= 12:
        raise ValueError("the order of day and month is ambiguous: write the date as 2015-09-01")
    return (other, first) if (first > 12 if day_first is None else day_first) else (first, other)


def _offset_h(parts: dict[str, str], default_h: float) -> float:
    zone, offset = parts["zone"], parts["offset"]
    if zone and zone not in ZONES_H:
        raise ValueError(
            f"the time zone {quoted(zone)} is unknown: give UTC, or an offset as +07:00"
        )
    if not offset:
        return ZONES_H[zone] if zone else default_h
    digits = offset[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    if int(hours) > 14 or int(minutes) >= 60:
        raise ValueError(f"{offset} is not an offset from UTC")
    return (int(hours) + int(minutes) / 60) * (-1 if offset[0] == "-" else 1)
