"""Files as text, however they were saved, and errors that name the line."""

import codecs
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from types import TracebackType
from typing import Self

from kawah.processing.errors import InputError
from kawah.processing.formats.limits import (
    MAX_FILE_BYTES,
    MAX_LINE_CHARACTERS,
    MAX_LINES,
    MAX_XML_BYTES,
)

_log = logging.getLogger(__name__)

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or a zip archive: save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet: save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it",
}
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_SAMPLE_BYTES, _PIECE_BYTES = 4_096, 1024**2
_HEAD_LINES = 60
_TOO_LONG = f"is longer than the limit of {MAX_LINE_CHARACTERS:,} characters"


def read_text(path: Path | str) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or a Windows code page, with plain line ends."""
    return Source.decode(_read_bytes(path), path).text


@dataclass(frozen=True)
class Source:
    """A file's text, with its name for messages."""

    text: str
    path: Path | str

    @classmethod
    def read(cls, path: Path | str) -> Self:
        """The file at this path, which must not be empty."""
        source = cls.decode(_read_bytes(path), path)
        if not source.text or source.text.isspace():
            raise InputError("is empty", path)
        return source

    @classmethod
    def decode(cls, content: bytes, path: Path | str) -> Self:
        """The file with this content."""
        # Files joined end to end carry a mark at each seam, and DOS ends a file with Ctrl-Z.
        text = _decode(content, path).replace("\ufeff", "").rstrip("\x1a\0")
        if "\0" in text:
            raise InputError("is not a text file", path)
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if text.count("\n") > MAX_LINES:
            raise InputError(f"has more lines than the limit of {MAX_LINES:,}", path)
        return cls(text, path)

    @cached_property
    def head(self) -> list[str]:
        """The first lines that are not blank: enough to tell the format by."""
        with self.lines() as lines:
            return list(islice(lines.filled(), _HEAD_LINES))

    def lines(self) -> "Lines":
        """A fresh pass over the lines."""
        return Lines(self)


class Lines:
    """Yields lines. Around a parser, it turns a ValueError into an InputError at the last one."""

    def __init__(self, source: Source) -> None:
        self.number = 0
        self._path = source.path
        self._matches = _LINE.finditer(source.text)

    def __iter__(self) -> Iterator[str]:
        for match in self._matches:
            self.number += 1
            if match.end() - match.start() > MAX_LINE_CHARACTERS:
                raise ValueError(_TOO_LONG)
            yield match[0]

    def filled(self) -> Iterator[str]:
        """The remaining lines that are not blank, with nothing trailing."""
        return filter(None, map(str.rstrip, self))

    def words(self) -> Iterator[list[str]]:
        """The words of each remaining line that is not blank."""
        return filter(None, map(str.split, self))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, ValueError):
            raise InputError(str(error), self._path, self.number) from None


def _read_bytes(path: Path | str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = bytearray(file.read(_PIECE_BYTES))
            limit = _size_limit(bytes(content), path)
            too_large = Path(path).stat().st_size > limit
            # In pieces, because a pipe or a device does not tell its size.
            while not too_large and (piece := file.read(_PIECE_BYTES)):
                content += piece
                too_large = len(content) > limit
    except FileNotFoundError:
        raise InputError("there is no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    if too_large:
        raise InputError(f"is larger than the limit of {limit // 1024**2} MB: split it", path)
    return bytes(content)


def _size_limit(opening: bytes, path: Path | str) -> int:
    """The limit for a file that opens so. One that no reader could take is refused at once."""
    for signature, kind in _PACKED_SIGNATURES.items():
        if opening.startswith(signature):
            raise InputError(f"is {kind}", path)
    if len(opening) == _PIECE_BYTES:
        text = opening.decode(_wide_encoding(opening) or "utf-8-sig", "replace")
        if "\0" in text:
            raise InputError("is not a text file", path)
        if text.lstrip().startswith(("<", "{")):
            return MAX_XML_BYTES
        if "\n" not in text and "\r" not in text:
            raise InputError(_TOO_LONG, path, 1)
    return MAX_FILE_BYTES


def _decode(content: bytes, path: Path | str) -> str:
    encoding = _wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"is not a text file, or is damaged {encoding}", path) from None
        line = content.count(b"\n", 0, error.start) + 1
    if b"\0" not in content:
        _log.warning("%s, line %d: is not UTF-8, so it is read as Windows-1252", path, line)
    # Byte by byte, so that one stray byte does not garble a file that is otherwise UTF-8.
    return content.decode(errors="surrogateescape").translate(_WINDOWS_1252)


def _wide_encoding(content: bytes) -> str | None:
    """Unmarked UTF-16 shows by a zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
