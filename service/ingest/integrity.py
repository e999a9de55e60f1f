"""Telling a miniSEED 2 record whose samples were damaged on the way, though they still decode.

That format has no checksum, but Steim compression states the last sample beside the differences.
miniSEED 3 has a checksum, which decoding tests.
"""

import struct

from kawah.processing.waveforms import Segment, StreamId
from kawah.service.ingest.archive import MINISEED_3

_YEAR_AT, _DATA_OFFSET_AT = 20, 44
_FORMAT_BLOCKETTE = 1_000
_STEIM_ENCODINGS = (10, 11)
_MOST_FAILURES_IN_A_ROW = 3


class IntegrityCheck:
    """Some digitisers state the last sample wrongly, so a channel must pass before it can fail."""

    def __init__(self) -> None:
        self._credits: dict[StreamId, int] = {}

    def is_damaged(self, record: bytes, segment: Segment) -> bool:
        """`segment` is what the record decodes to."""
        stated = _stated_last_sample(record)
        if not stated:  # Others leave it at zero.
            return False
        if stated == segment.samples[-1]:
            self._credits[segment.stream] = _MOST_FAILURES_IN_A_ROW
            return False
        credit = self._credits.get(segment.stream, 0)
        self._credits[segment.stream] = max(credit - 1, 0)
        return credit > 0


def _stated_last_sample(record: bytes) -> int | None:
    if record.startswith(MINISEED_3):
        return None
    try:
        order = ">" if 1_900 <= struct.unpack_from(">H", record, _YEAR_AT)[0] <= 2_300 else "<"
        data_at, at = struct.unpack_from(f"{order}HH", record, _DATA_OFFSET_AT)
        while True:
            kind, next_at, encoding, is_big = struct.unpack_from(f"{order}HHBB", record, at)
            if kind == _FORMAT_BLOCKETTE or next_at <= at:
                break
            at = next_at
        if kind != _FORMAT_BLOCKETTE or encoding not in _STEIM_ENCODINGS:
            return None
        return int(struct.unpack_from(">i" if is_big else "<i", record, data_at + 8)[0])
    except struct.error:
        return None
