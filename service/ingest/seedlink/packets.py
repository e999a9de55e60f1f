"""Cutting a SeedLink byte stream into packets, however the network has chunked it."""

import re
from typing import NamedTuple

from seedlink_client import SeedLinkError
from seedlink_client.mseed import detect_record_length
from seedlink_client.protocol import HEADSIZE_V3, HEADSIZE_V4, MIN_PAYLOAD_DETECT, parse_header_v4

from kawah.service.ingest.archive import LONGEST_RECORD_BYTES

V3_SEQUENCES = 1 << 24
"""Version 3 counts packets modulo this."""

_V3_HEADER = re.compile(rb"SL(?:([0-9A-Fa-f]{6})|INFO..)", re.DOTALL)
_CLASSIC_RECORD_BYTES = 512


class Packet(NamedTuple):
    """A miniSEED record as it came, sound or not, and its number on the server."""

    sequence: int
    record: bytes


class PacketStream:
    """Gives the data packets, and passes over INFO replies and payloads of other formats."""

    def __init__(self, protocol: int) -> None:
        self._cut = self._cut_v4 if protocol == 4 else self._cut_v3
        self._pending = b""

    def feed(self, data: bytes) -> list[Packet]:
        """The packets that these bytes complete. Raises SeedLinkError if the framing is lost."""
        self._pending += data
        packets: list[Packet] = []
        offset = 0
        while True:
            packet, end = self._cut(offset)
            if end == offset:
                self._pending = self._pending[offset:]
                return packets
            if packet:
                packets.append(packet)
            offset = end

    def _cut_v3(self, offset: int) -> tuple[Packet | None, int]:
        # A packet has no length but its record's. After a damaged record we search for the next
        # header, since a server that was asked again would only send the same record again.
        header = _V3_HEADER.search(self._pending, offset)
        if header is None:
            return None, max(offset, len(self._pending) - HEADSIZE_V3)
        start = header.end()
        length = _record_length(self._pending[start : start + _CLASSIC_RECORD_BYTES])
        if length is None or start + length > len(self._pending):
            return None, header.start()
        record = self._pending[start : start + length]
        return Packet(int(header[1], 16), record) if header[1] else None, start + length

    def _cut_v4(self, offset: int) -> tuple[Packet | None, int]:
        start = offset + HEADSIZE_V4
        if start > len(self._pending):
            return None, offset
        try:
            header = parse_header_v4(self._pending[offset:start])
        except UnicodeDecodeError:
            raise SeedLinkError("a packet's header is damaged") from None
        start += header.station_id_length
        end = start + header.payload_length
        if end > len(self._pending):
            return None, offset
        is_record = header.payload_format in "23" and end - start <= LONGEST_RECORD_BYTES
        return Packet(header.seqnum, self._pending[start:end]) if is_record else None, end


def _record_length(head: bytes) -> int | None:
    """0 if this does not begin like a record, and None if it is too early to say."""
    if len(head) < MIN_PAYLOAD_DETECT:
        return None
    try:
        detected = detect_record_length(head)
    except SeedLinkError:
        return 0
    if detected is None:
        return _CLASSIC_RECORD_BYTES if len(head) == _CLASSIC_RECORD_BYTES else None
    return detected[0] if detected[0] <= LONGEST_RECORD_BYTES else 0
