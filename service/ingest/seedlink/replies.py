"""The bytes that our server sends: its greeting, data packets, and answers to INFO."""

import json
import struct
import time
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

from pymseed import DataEncoding, MS3Record

from kawah.processing.waveforms import StreamId
from kawah.service.ingest.archive import MINISEED_3
from kawah.service.ingest.seedlink.packets import V3_SEQUENCES
from kawah.service.ingest.seedlink.requests import station_id
from kawah.service.ingest.seedlink.ring import Entry

_ORGANIZATION = "Kawah replay"
_V4_HEADER = struct.Struct("<2s2sIQB")


def greeting(newest_protocol: int) -> bytes:
    """The answer to HELLO."""
    return f"{_software(newest_protocol)}\r\n{_ORGANIZATION}\r\n".encode()


def data_packet(entry: Entry, number: int, protocol: int) -> bytes:
    """A record with its header."""
    if protocol == 3:
        return b"SL%06X" % (number % V3_SEQUENCES) + entry.record
    kind = b"3D" if entry.record.startswith(MINISEED_3) else b"2D"
    return _v4_packet(kind, entry.record, number, station_id(entry.stream).encode())


def info_packets(level: str, streams: Iterable[StreamId], protocol: int) -> bytes:
    """Who the server is, and for the levels that ask for them its stations and channels."""
    stations: dict[str, list[StreamId]] = {}
    for stream in sorted(streams) if level in ("STATIONS", "STREAMS") else ():
        stations.setdefault(station_id(stream), []).append(stream)
    return _json_info(stations) if protocol == 4 else _xml_info(stations)


def _software(protocol: int) -> str:
    if protocol == 4:
        return "SeedLink v4.0 (Kawah) :: SLPROTO:4.0 SLPROTO:3.1"
    return "SeedLink v3.1 (Kawah) :: SLPROTO:3.1"


def _v4_packet(kind: bytes, payload: bytes, number: int = 0, station: bytes = b"") -> bytes:
    return _V4_HEADER.pack(b"SE", kind, len(payload), number, len(station)) + station + payload


def _json_info(stations: dict[str, list[StreamId]]) -> bytes:
    listed = [
        {"id": name, "stream": [{"id": "_".join([one.location, *one.channel])} for one in streams]}
        for name, streams in stations.items()
    ]
    info = {"software": _software(4), "organization": _ORGANIZATION, "station": listed}
    return _v4_packet(b"JI", json.dumps(info).encode())


def _xml_info(stations: dict[str, list[StreamId]]) -> bytes:
    root = Element("seedlink", software=_software(3), organization=_ORGANIZATION)
    for name in ("dialup", "multistation", "window-extraction"):
        SubElement(root, "capability", name=name)
    for streams in stations.values():
        station = SubElement(root, "station", name=streams[0].station, network=streams[0].network)
        for stream in streams:
            SubElement(station, "stream", location=stream.location, seedname=stream.channel)
    template = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
    template.sourceid, template.formatversion = "FDSN:XX_INFO__I_N_F", 2
    template.starttime = int(time.time()) * 10**9
    *more, last = template.generate(tostring(root, xml_declaration=True), "t")
    return b"".join(b"SLINFO *" + record for record in more) + b"SLINFO  " + last
