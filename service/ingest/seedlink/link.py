"""Keeping one server's streams coming for ever."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from seedlink_client import SeedLinkError

from kawah.processing.network import Station
from kawah.service.daemon.health import LinkHealth
from kawah.service.ingest.seedlink.connection import (
    LINK_ERRORS,
    Connection,
    connect,
    describe_failure,
)
from kawah.service.ingest.seedlink.packets import Packet
from kawah.service.ingest.seedlink.resume import Asking, Resume, Ticket, data_commands
from kawah.service.ingest.settings import SeedLinkSettings

_log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LONGEST_RETRY_S, _RETRY_GROWTH = 0.1, 15.0, 1.3
_REFUSED_RETRY_PERIODS = 5
"""Stations that a server refused are asked for again after this many times `no_data_s`."""


class Delivery(NamedTuple):
    """Packets that came together, and what to tell once they have been dealt with."""

    packets: list[Packet]
    link: LinkHealth
    resume: Resume
    ticket: Ticket


class Link:
    """Connects, watches for progress, and on any failure connects again and resumes."""

    def __init__(
        self, address: str, stations: Sequence[Station], settings: SeedLinkSettings, resume: Resume
    ) -> None:
        self.health = LinkHealth(address)
        self._stations, self._settings, self._resume = stations, settings, resume
        self._asking = Asking.BY_NUMBER
        self._refused: list[str] = []
        self._retry_s = _FIRST_RETRY_S

    async def run(self, deliver: Callable[[Delivery], Awaitable[None]]) -> None:
        """Never returns. While `deliver` waits, the data waits in the server's buffer."""
        while True:
            try:
                async with connect(self.health.address, self._settings) as connection:
                    await self._stream(connection, await self._negotiate(connection), deliver)
            except LINK_ERRORS as error:
                self._report_down(describe_failure(error))
            await asyncio.sleep(self._retry_s)
            self._retry_s = min(self._retry_s * _RETRY_GROWTH, _LONGEST_RETRY_S)

    async def _negotiate(self, connection: Connection) -> Ticket:
        ticket, bookmark = self._resume.begin(connection.protocol)
        refused = []
        for station in self._stations:
            commands = data_commands(bookmark, station.name, connection.protocol, self._asking)
            if not await connection.subscribe(station, commands):
                refused.append(station.name)
        if len(refused) == len(self._stations):
            raise SeedLinkError("it has none of the listed stations")
        if refused and refused != self._refused:
            _log.warning("SeedLink %s does not have %s", self.health.address, ", ".join(refused))
        self._refused = refused
        connection.start()
        self._report_up(connection)
        return ticket

    async def _stream(
        self, connection: Connection, ticket: Ticket, deliver: Callable[[Delivery], Awaitable[None]]
    ) -> None:
        """Returns when a fresh connection would serve better."""
        no_data_s = self._settings.no_data_s
        opened_at_s = data_at_s = time.monotonic()
        while self._resume.holds(ticket):
            if packets := await connection.receive():
                self.health.records += len(packets)
                self._asking, self._retry_s = Asking.BY_NUMBER, _FIRST_RETRY_S
                await deliver(Delivery(packets, self.health, self._resume, ticket))
                data_at_s = time.monotonic()
            elif time.monotonic() - data_at_s > no_data_s:
                if data_at_s == opened_at_s:  # The way that we asked may be why.
                    self._asking = Asking((self._asking + 1) % len(Asking))
                raise SeedLinkError(f"it answers, but has sent no data for {no_data_s:g} s")
            if self._refused and data_at_s - opened_at_s > _REFUSED_RETRY_PERIODS * no_data_s:
                return

    def _report_up(self, connection: Connection) -> None:
        health = self.health
        if not health.connected:
            _log.info("SeedLink %s: connected in version %d", health.address, connection.protocol)
        health.connected, health.protocol, health.error = True, connection.protocol, ""
        health.connections += 1

    def _report_down(self, reason: str) -> None:
        if reason != self.health.error:
            _log.warning("SeedLink %s: %s; trying again", self.health.address, reason)
        self.health.connected, self.health.error = False, reason
