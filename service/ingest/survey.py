"""Listening to a server for a while, to see what it sends."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from kawah.processing.errors import InputError
from kawah.processing.formats.miniseed import decode_record
from kawah.processing.network import Station
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.ingest.gate import Gate
from kawah.service.ingest.seedlink.connection import (
    LINK_ERRORS,
    Connection,
    connect,
    describe_failure,
)
from kawah.service.ingest.settings import SeedLinkSettings


class Heard(NamedTuple):
    """A channel's last record, and how old its end was when it came."""

    segment: Segment
    latency_s: float


@dataclass
class Survey:
    """What one server said and sent."""

    software: str = ""
    error: str = ""
    heard: dict[str, dict[StreamId, Heard]] = field(default_factory=dict)
    """By the station's name."""


async def survey(
    address: str, stations: Sequence[Station], settings: SeedLinkSettings, listen_s: float
) -> Survey:
    """Ask for the stations' live data, and listen for `listen_s`."""
    found = Survey()
    try:
        async with connect(address, settings) as connection:
            found.software = connection.software
            if not any([await connection.subscribe(station, ["DATA"]) for station in stations]):
                return Survey(error="it has none of the listed stations")
            connection.start()
            gate = Gate(stations, settings.channels)
            with suppress(TimeoutError):
                await asyncio.wait_for(_listen(connection, gate, found), listen_s)
    except LINK_ERRORS as error:
        found.error = describe_failure(error)
    return found


async def _listen(connection: Connection, gate: Gate, found: Survey) -> None:
    while True:
        for packet in await connection.receive():
            with suppress(InputError):
                segment = decode_record(packet.record)
                name = gate.station_of(segment.stream) if segment else None
                if segment and name and gate.wants(name, segment.stream):
                    heard = Heard(segment, time.time() - segment.end_s)
                    found.heard.setdefault(name, {})[segment.stream] = heard
