"""A SeedLink server, versions 3 and 4, over a ring of records."""

import asyncio
import re
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from functools import cache

from kawah.processing.waveforms import StreamId
from kawah.service.ingest.seedlink.replies import data_packet, greeting, info_packets
from kawah.service.ingest.seedlink.requests import Request
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.settings import Address

_LONGEST_COMMAND_BYTES = 4_096
_MOST_COMMANDS = 100_000
"""Before the data starts: each may cost memory."""
_RECORDS_PER_WRITE = 128


@asynccontextmanager
async def serve(
    ring: Ring, address: Address, streams: Iterable[StreamId] = (), newest_protocol: int = 4
) -> AsyncIterator[int]:
    """Listen, and give the port. `streams` are the channels that INFO lists."""
    writers: set[asyncio.StreamWriter] = set()
    listed = tuple(streams)

    async def converse(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writers.add(writer)
        try:
            with suppress(OSError, asyncio.CancelledError):
                await Session(ring, writer, listed, newest_protocol).run(reader)
        finally:
            writers.discard(writer)
            writer.close()

    server = await asyncio.start_server(converse, *address)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for writer in writers:
            writer.transport.abort()


class Session:
    """One client's negotiation, and then its data."""

    def __init__(
        self, ring: Ring, writer: asyncio.StreamWriter, streams: tuple[StreamId, ...], newest: int
    ) -> None:
        self._ring, self._writer, self._streams, self._newest = ring, writer, streams, newest
        self._protocol = 3
        self._requests: list[Request] = []
        self._request = Request()
        self._dial_up = False
        self._sender: asyncio.Task[None] | None = None

    async def run(self, reader: asyncio.StreamReader) -> None:
        commands = 0
        try:
            async for verb, *arguments in _commands(reader):
                commands += self._sender is None
                if verb.upper() == "BYE" or commands > _MOST_COMMANDS:
                    break
                self._writer.write(self._answer(verb.upper(), arguments))
                await self._writer.drain()
        finally:
            if self._sender:
                self._sender.cancel()
            self._ring.move_reader(self, None)

    def _answer(self, verb: str, arguments: list[str]) -> bytes:
        if verb == "INFO":
            return info_packets("".join(arguments[:1]).upper(), self._streams, self._protocol)
        if self._sender:
            return b""
        if verb == "HELLO":
            return greeting(self._newest)
        try:
            self._obey(verb, arguments)
        except LookupError:
            return self._error("UNSUPPORTED unknown command", verb)
        except (ValueError, OverflowError):
            return self._error("ARGUMENTS invalid arguments", verb)
        return b"" if self._sender else b"OK\r\n"

    def _error(self, reason: str, verb: str) -> bytes:
        has_reasons = self._protocol == 4 or (verb == "SLPROTO" and self._newest == 4)
        return f"ERROR {reason}\r\n".encode() if has_reasons else b"ERROR\r\n"

    def _obey(self, verb: str, arguments: list[str]) -> None:
        match self._protocol, verb, arguments:
            case 3, "SLPROTO", ["4.0" | "3.1" | "3.0" as version] if version < f"{self._newest}.9":
                self._protocol = int(version[0])
            case (3, "CAPABILITIES", _) | (4, "USERAGENT", _):
                pass
            case (4, "STATION", [_]) | (3, "STATION", [_] | [_, _]):
                codes = arguments if self._protocol == 4 else [*arguments, "*"][1::-1]
                self._request = Request("_".join(codes))
                self._requests.append(self._request)
            case _, "SELECT", [_, *_]:
                for selector in arguments:
                    self._request.select(selector, self._protocol)
            case (_, "DATA", _) | (3, "FETCH", _) | (3, "TIME", [_, *_]):
                self._place(verb, arguments)
            case (_, "END", _) | (4, "ENDFETCH", _):
                self._dial_up |= verb == "ENDFETCH"
                self._start()
            case _, "STATION" | "SELECT", _:
                raise ValueError(verb)
            case _:
                raise LookupError(verb)

    def _place(self, verb: str, arguments: list[str]) -> None:
        if verb == "TIME":
            self._request.begin_at_time(self._ring, arguments)
        elif self._protocol == 4 and arguments[:1] == ["ALL"]:
            self._request.begin_at_time(self._ring, arguments[1:])
        elif arguments:
            number = int(arguments[0], 10 if self._protocol == 4 else 16)
            self._request.begin_at_number(self._ring, number, arguments[1:], self._protocol)
        self._dial_up |= verb == "FETCH"
        if self._protocol == 3 and not self._requests:  # With no STATION, no END will follow.
            self._start()

    def _start(self) -> None:
        requests = self._requests or [self._request]
        self._sender = asyncio.create_task(self._send(requests, self._ring.head))

    async def _send(self, requests: list[Request], live_number: int) -> None:
        ring = self._ring
        takers = cache(lambda stream: [request for request in requests if request.takes(stream)])
        number = min(request.number or live_number for request in requests)
        end_s = max(request.end_s for request in requests)
        with suppress(OSError):
            while True:
                number = max(number, ring.first)
                ring.move_reader(self, number)
                if entries := ring.get(number, _RECORDS_PER_WRITE):
                    packets = (
                        data_packet(entry, at, self._protocol)
                        for at, entry in enumerate(entries, number)
                        if any(each.wants(entry, at, live_number) for each in takers(entry.stream))
                    )
                    self._writer.write(b"".join(packets))
                    number += len(entries)
                    await self._writer.drain()
                    await asyncio.sleep(0)
                elif self._dial_up or ring.has_played_past(end_s):
                    self._writer.write(b"END")
                    self._writer.close()
                    return
                else:
                    await ring.grown()


async def _commands(reader: asyncio.StreamReader) -> AsyncIterator[list[str]]:
    """The words of each line, until the client leaves or sends a line that is too long."""
    pending = b""
    while len(pending) <= _LONGEST_COMMAND_BYTES and (data := await reader.read(1_024)):
        *lines, pending = re.split(rb"[\r\n]", pending + data)
        for line in lines:
            if words := line.decode("latin-1").split():
                yield words
