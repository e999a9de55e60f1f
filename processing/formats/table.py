"""The one reader and the one writer of tables with a header row."""

import csv
import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from kawah.processing.errors import InputError
from kawah.processing.formats.dates import ZONES_H, parse_time, puts_day_first
from kawah.processing.formats.headings import readings
from kawah.processing.formats.limits import MAX_COLUMNS
from kawah.processing.formats.text import Lines, Source
from kawah.processing.formats.values import parse_number, quoted

_log = logging.getLogger(__name__)

_Value = TypeVar("_Value")

Columns = Mapping[str, str]
"""For each column that a reader wants, its other usual headings, parted by spaces."""

_SPACES = " "
_DELIMITERS = (",", ";", "\t", "|")
_MISSING = frozenset({"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null"})
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_UNITS_IN_CELLS = {"m": "m", "km": "km", "km_s": "km/s", "m_s": "m/s", "s": "s", "hz": "hz"}
_DECIMAL = re.compile(r"(?![+-]?[1-9]\d{0,2}[.,]\d{3}$)[^.,]*\d([.,])\d+[^.,]*")
_HEMISPHERE = re.compile(r"(?<=\d) (?=(?:[NSEW]|L[US]|B[TB])\b)")
_DIGIT = re.compile(r"\d")
_TOTALS = ("total", "jumlah")
_SAMPLE_ROWS, _LONGEST_NUMBER = 200, 40
_END = "\0"
"""No text holds this, so it can mark the end of the rows."""


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file, as trimmed text. Errors name the line and the heading."""

    path: Path | str
    cells: Mapping[str, list[str]]
    headings: Mapping[str, str]
    """As the file spells them."""
    units: Mapping[str, str]
    """What follows the name in a heading: `m` in `Elev (m)`."""
    line_numbers: Sequence[int]

    def __len__(self) -> int:
        return len(self.line_numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def require(self, *names: str) -> None:
        """Refuse a table that lacks any of these columns."""
        if missing := [name for name in names if name not in self]:
            raise InputError(f"has no column for {' or '.join(missing)}", self.path)

    def texts(self, name: str) -> list[str]:
        """A column as it stands; empty strings if there is no such column."""
        return self.cells.get(name) or [""] * len(self)

    def values(self, name: str, parse: Callable[[str], _Value]) -> list[_Value]:
        """A column that must be there, with a value in every row."""
        self.require(name)
        return self._parsed(name, partial(_parse_filled, parse))

    def optional(self, name: str, parse: Callable[[str], _Value]) -> list[_Value | None]:
        """A column with None for empty cells, and throughout if there is no such column."""
        if name not in self:
            return [None] * len(self)
        return self._parsed(name, lambda text: None if is_missing(text) else parse(text))

    def number(self, text: str) -> float:
        """Parses a number in the way that this table writes them."""
        return parse_number(text, self._decimal_mark)

    def time_parser(self, name: str) -> Callable[[str], float]:
        """Parses times in the order of day and month, and the zone, that this column shows."""
        zone_h = ZONES_H.get(self.units.get(name, ""), 0)
        return partial(parse_time, day_first=puts_day_first(self.texts(name)), zone_h=zone_h)

    def error(self, row: int, cause: str) -> InputError:
        """The error for a fault in one row."""
        return InputError(cause, self.path, self.line_numbers[row])

    def _parsed(self, name: str, parse: Callable[[str], _Value]) -> list[_Value]:
        values: list[_Value] = []
        texts = self.cells[name]
        if unit := _UNITS_IN_CELLS.get(self.units.get(name, "")):
            texts = [t[: -len(unit)].rstrip() if t.lower().endswith(unit) else t for t in texts]
        try:
            for text in texts:
                values.append(parse(text))
        except ValueError as error:
            raise self.error(len(values), f"{self.headings[name]}: {error}") from None
        return values

    @cached_property
    def _decimal_mark(self) -> str:
        """Numbers such as 1.362 prove nothing, so the others decide whether they are thousands."""
        sample = (text for column in self.cells.values() for text in column[:_SAMPLE_ROWS])
        numbers = (text for text in sample if ":" not in text and len(text) < _LONGEST_NUMBER)
        marks = {match[1] for text in numbers if (match := _DECIMAL.fullmatch(text))}
        return marks.pop() if len(marks) == 1 else ""


def is_missing(text: str) -> bool:
    """Whether a cell says that it has no value."""
    return text.lower() in _MISSING


def filled_down(texts: Iterable[str]) -> list[str]:
    """With each empty cell like the one above, as under a merged cell."""
    above = ""
    return [above := above if is_missing(text) else text for text in texts]


def read_table(path: Path | str, columns: Columns, required: Sequence[str] = ()) -> Table:
    """The table in a file, whatever its encoding, delimiter, titles and spelling of headings."""
    table = find_table(Source.read(path), columns, min(2, len(columns)), numeric=False)
    if table is None:
        raise InputError(f"has no header row that names {', '.join(required or columns)}", path)
    table.require(*required)
    return table


def find_table(
    source: Source, columns: Columns, least_columns: int = 2, *, numeric: bool = True
) -> Table | None:
    """The table under the early line that names the most of these columns, if any names enough.

    In a `numeric` table, a row with no digit is a remark, such as a footer or a row of units.
    """
    headers = (
        _Header.of(line, delimiter, columns)
        for line in source.head
        for delimiter in [mark for mark in _DELIMITERS if mark in line] or [",", _SPACES]
    )
    header = max(headers, key=lambda header: header.likelihood, default=None)
    if header is None or len(header.positions) < least_columns:
        return None
    with source.lines() as lines:
        next(line for line in lines.filled() if line == header.line)
        header.check()
        return _read_rows(lines, header, source.path, numeric=numeric)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """CSV in UTF-8, in which no text can act as a spreadsheet's formula."""
    write_safe_rows(path, header, (map(safe_cell, row) for row in rows))


def write_safe_rows(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """`write_table` for long tables, whose maker puts each text through `safe_cell` itself."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def safe_cell(value: object) -> object:
    """The value for a CSV cell. The apostrophe that disarms a formula comes off on reading."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class _Header:
    line: str
    delimiter: str
    headings: list[str]
    positions: dict[str, int]
    units: dict[str, str]

    @classmethod
    def of(cls, line: str, delimiter: str, columns: Columns) -> "_Header":
        headings = _split_heading(line, delimiter)
        meanings = [readings(heading) for heading in headings[:MAX_COLUMNS]]
        positions: dict[str, int] = {}
        units: dict[str, str] = {}
        for name, others in columns.items():
            matches = (
                (position, reading[spelling])
                for spelling in (name, *others.split())
                for position, reading in enumerate(meanings)
                if spelling in reading and position not in positions.values()
            )
            if match := next(matches, None):
                positions[name], units[name] = match
        return cls(line, delimiter, headings, positions, units)

    @property
    def likelihood(self) -> tuple[int, float]:
        """A title may name columns too, but among other words."""
        return len(self.positions), -len(self.headings)

    def check(self) -> None:
        if len(self.headings) > MAX_COLUMNS:
            raise ValueError(f"has more columns than the limit of {MAX_COLUMNS:,}")
        folded = [heading.casefold() for heading in self.headings]
        for position in self.positions.values():
            if folded.count(folded[position]) > 1:
                raise ValueError(f"two columns are headed {quoted(self.headings[position])}")


def _split_heading(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("# ")
    if delimiter == _SPACES:
        line = re.sub(r"(?<=\S) (?=[(\[])", "", line)
    return [heading.strip() for heading in next(_split_rows([line], delimiter), [])]


def _split_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == _SPACES:
        lines = (" ".join(line.split()) for line in lines)
    try:
        yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        yield [f'"{_END}']  # A cell outgrew the reader, so its quotation runs on.


def _read_rows(lines: Lines, header: _Header, path: Path | str, *, numeric: bool) -> Table:
    width = len(header.headings)
    cells: dict[str, list[str]] = {name: [] for name in header.positions}
    targets = [(cells[name].append, position) for name, position in header.positions.items()]
    line_numbers, remarks = [], []
    last_line = lines.number
    for row in _split_rows(chain(lines, [_END]), header.delimiter):
        joined = "".join(row)
        if joined.endswith(_END):
            if row == [_END]:
                break
            raise InputError("a quotation mark is opened and never closed", path, last_line + 1)
        last_line = lines.number
        if not joined.strip() or _is_comment(row, width) or row[1:] == header.headings[1:] != []:
            continue
        if (numeric and not _DIGIT.search(joined)) or row[0].lower() in _TOTALS:
            remarks.append(lines.number)
            continue
        if len(row) > width and header.delimiter == _SPACES:
            row = _HEMISPHERE.sub("", " ".join(row)).split()
        if len(row) != width:
            row = _fitted(row, width)
        line_numbers.append(lines.number)
        for append, position in targets:
            text = row[position].strip()
            append(text[1:] if text[:1] == "'" and safe_cell(text[1:]) == text else text)
    if remarks:
        _log.warning("%s, line %d: skipped %d rows of remarks", path, remarks[0], len(remarks))
    headings = {name: header.headings[position] for name, position in header.positions.items()}
    return Table(path, cells, headings, header.units, line_numbers)


def _is_comment(row: list[str], width: int) -> bool:
    """An id may begin with `#` too, but then no space follows and the row is complete."""
    first = row[0]
    return first[:3] == "```" or (first[:1] == "#" and (len(row) != width or first[:2] == "# "))


def _fitted(row: list[str], width: int) -> list[str]:
    if any(cell.strip() for cell in islice(row, width, None)):
        raise ValueError(
            f"has {len(row)} values under {width} headings:"
            " put quotation marks around values with a decimal comma or a space"
        )
    return row[:width] + [""] * (width - len(row))


def _parse_filled(parse: Callable[[str], _Value], text: str) -> _Value:
    if not text:
        raise ValueError("the value is missing")
    return parse(text)
