"""Hands files to ObsPy's readers: within limits, and with no XML entity expanded."""

import io
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

from kawah.processing.errors import InputError
from kawah.processing.formats.limits import MAX_XML_BYTES, MAX_XML_DEPTH
from kawah.processing.formats.stations import Listing, Place
from kawah.processing.formats.text import Source
from kawah.processing.network import Station

_XML_START = re.compile(r"\s*<")
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_LOOKALIKE = re.compile(r"\d{6}V |(?:BEGIN|DATA_TYPE) |(?: STAT SP IPHAS| STAT COM NTLO)")
"""Lines of SEED, IMS or GSE, and Nordic files, which could pass for tables or station lists."""
_OPENING_CHARACTERS = 8_000
_SEISMIC_INSTRUMENTS = "HLNP"


def is_xml(source: Source) -> bool:
    """Whether this is an XML document of any kind."""
    return bool(_XML_START.match(source.text))


def is_foreign(source: Source) -> bool:
    """Whether this is for ObsPy alone, so that no parser of ours need look at it."""
    # A dataless SEED volume is one long line.
    lines = source.text[:_OPENING_CHARACTERS].split("\n")
    return is_xml(source) or any(map(_LOOKALIKE.match, lines))


def read_inventory(source: Source, level: str = "response") -> Any:
    """ObsPy's inventory from StationXML or any other format that it knows."""
    import obspy

    expected = "a station list: a table headed station, latitude, longitude, elevation_m,"
    expected += " StationXML, or a file of hypoDD, VELEST, LOTOS or NonLinLoc"
    return _read(source, lambda file: obspy.read_inventory(file, level=level), expected)


def read_catalog(source: Source) -> Any:
    """ObsPy's catalogue from QuakeML or any other format that it knows."""
    import obspy

    expected = "a file of picks: a table headed event_id, station, phase, time,"
    expected += " QuakeML, or a file of hypoDD, VELEST, LOTOS or NonLinLoc"
    return _read(source, obspy.read_events, expected)


def parse_stations(source: Source) -> Iterator[Station]:
    """A station for each span of time in which its sensor stayed at one place."""
    for network in read_inventory(source, level="channel"):
        for station in network:
            for start_s, end_s, place in _epochs(station):
                name = f"{network.code}.{station.code}"
                yield Listing(name, source.path, None, start_s, end_s).station(lambda at: at, place)


def _read(source: Source, reader: Callable[[io.BytesIO | str], Any], expected: str) -> Any:
    if len(source.text) > MAX_XML_BYTES:
        limit = f"the limit of {MAX_XML_BYTES // 1024**2} MB for its format"
        raise InputError(f"is larger than {limit}: split it", source.path)
    # The other formats count their columns in bytes, and each has its own encoding.
    content = _plain_xml(source) if is_xml(source) else source.text.encode("ascii", "replace")
    try:
        with warnings.catch_warnings(action="ignore"):
            if is_xml(source):
                return reader(io.BytesIO(content))
            # Some readers need a file, and ObsPy could take its own name for a pattern or address.
            with tempfile.TemporaryDirectory() as folder:
                (copy := Path(folder) / "input").write_bytes(content)
                return reader(str(copy))
    except Exception as error:  # Its readers fail in every way.
        detail = "" if "Unknown format" in str(error) else f" ({str(error)[:200]})"
        raise InputError(f"is not {expected}{detail}", source.path) from None


def _plain_xml(source: Source) -> bytes:
    """The document in UTF-8, once it has proved well formed, shallow and free of entities."""
    content = _DECLARATION.sub("", source.text).encode()
    parser = expat.ParserCreate()
    depth = 0

    def refuse(cause: str) -> None:
        raise InputError(cause, source.path, parser.CurrentLineNumber)

    def descend(levels: int) -> None:
        nonlocal depth
        depth += levels
        if depth > MAX_XML_DEPTH:
            refuse(f"XML is nested deeper than the limit of {MAX_XML_DEPTH}")

    parser.StartDoctypeDeclHandler = lambda *_: refuse("XML with a DOCTYPE or entities is refused")
    parser.StartElementHandler = lambda *_: descend(1)
    parser.EndElementHandler = lambda _: descend(-1)
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        cause = f"is not well-formed XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, source.path, error.lineno) from None
    return content


def _epochs(station: Any) -> list[tuple[float, float, Place]]:
    """A channel's elevation is already its sensor's."""
    channels = [
        c for c in station if c.code[1:2] in _SEISMIC_INSTRUMENTS and c.latitude is not None
    ]
    # Of sensors that work side by side, a seismometer's place counts before an accelerometer's.
    channels.sort(key=lambda c: (_span_s(c)[0], c.code[1:2] != "H", c.location_code, c.code))
    epochs: list[tuple[float, float, Place]] = []
    for item in channels or [station]:
        start_s, end_s = _span_s(item)
        place = (float(item.latitude), float(item.longitude), float(item.elevation or 0))
        if epochs and place == epochs[-1][2]:
            epochs[-1] = (epochs[-1][0], max(epochs[-1][1], end_s), place)
        elif not epochs or start_s >= epochs[-1][1]:
            epochs.append((start_s, end_s, place))
        elif end_s > epochs[-1][1]:
            epochs.append((epochs[-1][1], end_s, place))
    return epochs


def _span_s(item: Any) -> tuple[float, float]:
    start, end = item.start_date, item.end_date
    return (
        float("-inf") if start is None else float(start.timestamp),
        float("inf") if end is None else float(end.timestamp),
    )
