"""One connection to a SeedLink server, with a deadline on every step.

The wire formats are seedlink-client's. The conversation is ours, because the library cannot resume
by number and time together in version 4, or carry on past a damaged record in version 3.
"""

import asyncio
import os
import re
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from seedlink_client import SeedLinkError
from seedlink_client.protocol import TLS_PORT, parse_hello, parse_reply

from kawah.processing.network import Station
from kawah.service.ingest.seedlink.packets import Packet, PacketStream
from kawah.service.ingest.settings import SeedLinkSettings, parse_address

LINK_ERRORS = (SeedLinkError, OSError, EOFError, asyncio.LimitOverrunError)
"""Every way in which a connection ends. A missed deadline is an OSError."""

_READ_BYTES = 1 << 16
_SENDABLE_CODE = re.compile(r"[A-Za-z0-9-]*")


def describe_failure(error: Exception) -> str:
    """One of `LINK_ERRORS` in words."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, EOFError):
        return "closed by the server"
    if isinstance(error, ConnectionError) and error.errno:
        return os.strerror(error.errno).lower()
    return str(error)


class Connection:
    """Call `subscribe` for each station, then `start`, then `receive` again and again."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, settings: SeedLinkSettings
    ) -> None:
        self._reader, self._writer, self._settings = reader, writer, settings
        self.software = ""
        self.protocol = 3
        self._packets = PacketStream(self.protocol)

    async def greet(self) -> None:
        """Learn who the server is, and agree on the newest version that both sides speak."""
        self._send("HELLO")
        first_line = await self._read_line()
        if not first_line.lower().startswith("seedlink"):
            raise SeedLinkError("this is not a SeedLink server")
        self.software, _, _, versions = parse_hello(first_line, await self._read_line())
        if "4" in versions and await self._accepts("SLPROTO 4.0"):
            self.protocol = 4
            self._packets = PacketStream(self.protocol)

    async def subscribe(self, station: Station, data_commands: Iterable[str]) -> bool:
        """Ask for a station with the first of the commands that the server takes, if any."""
        if not _SENDABLE_CODE.fullmatch(station.network + station.code):
            return False
        network, code = station.network.upper(), station.code.upper()
        name = f"{network or '*'}_{code}" if self.protocol == 4 else f"{code} {network}".strip()
        if not await self._accepts(f"STATION {name}"):
            return False
        # Servers disagree on how to spell a location code, so the intake filters by that.
        for channel in dict.fromkeys(wanted[-3:] for wanted in self._settings.channels):
            selector = "_".join("*" + channel) if self.protocol == 4 else channel
            await self._accepts(f"SELECT {selector}")
        for command in data_commands:
            if await self._accepts(command):
                return True
        return False

    def start(self) -> None:
        """End the negotiation. The data begins to flow."""
        self._send("END")

    async def receive(self) -> list[Packet]:
        """The packets that the next bytes complete: maybe none. A quiet link is probed."""
        try:
            return await self._read_packets(self._settings.keepalive_s)
        except TimeoutError:
            self._send("INFO ID")
            return await self._read_packets(self._settings.timeout_s)

    async def _read_packets(self, within_s: float) -> list[Packet]:
        async with asyncio.timeout(within_s):
            data = await self._reader.read(_READ_BYTES)
        if not data:
            raise EOFError
        return self._packets.feed(data)

    async def _accepts(self, command: str) -> bool:
        self._send(command)
        return bool(parse_reply(await self._read_line()))

    async def _read_line(self) -> str:
        async with asyncio.timeout(self._settings.timeout_s):
            return (await self._reader.readuntil(b"\r\n")).decode("latin-1")

    def _send(self, command: str) -> None:
        self._writer.write(f"{command}\r\n".encode())


@asynccontextmanager
async def connect(address: str, settings: SeedLinkSettings) -> AsyncIterator[Connection]:
    """A connection that has been through its greeting."""
    host, port = parse_address(address)
    async with asyncio.timeout(settings.timeout_s):
        reader, writer = await asyncio.open_connection(host, port, ssl=port == TLS_PORT or None)
    try:
        connection = Connection(reader, writer, settings)
        await connection.greet()
        yield connection
    finally:
        writer.transport.abort()  # A polite close would wait on a dead peer.
