"""Small streams, and servers and links on loopback."""

import asyncio
import socket
from contextlib import asynccontextmanager, suppress

import numpy as np

from kawah.processing.formats.miniseed import decode_record
from kawah.processing.network import Station
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.ingest.seedlink.link import Link
from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.resume import Bookmark, Resume
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.settings import Address, SeedLinkSettings

T0 = 1_600_000_000.0
LOOPBACK = Address("127.0.0.1", 0)


def station(code, network="XX"):
    return Station(code, 0.0, 0.0, 0.0, network)


def stream(code="A", channel="HHZ", location="", network="XX"):
    return StreamId(network, code, location, channel)


def noise(start_s, end_s, of=None, rate_hz=100.0):
    """Samples from `T0 + start_s` that depend only on their time, so any cut of them agrees."""
    numbers = np.arange(round(start_s * rate_hz), round(end_s * rate_hz), dtype=np.int64)
    samples = (numbers * numbers * 7_919 % 2_003).astype(np.int32)
    return Segment(of or stream(), T0 + numbers[0] / rate_hz, rate_hz, samples)


def free_port():
    with socket.socket() as probe:
        probe.bind(LOOPBACK)
        return probe.getsockname()[1]


async def filled_ring(*segments, **packing):
    ring = Ring()
    await ring.extend(entries_of(segments, **packing))
    return ring


async def until(condition, deadline_s=60):
    async with asyncio.timeout(deadline_s):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


@asynccontextmanager
async def running(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@asynccontextmanager
async def listening(converse, tls=None):
    """A server that hands each connection to `converse(reader, writer)`. Gives its port."""
    tasks = set()

    async def guarded(reader, writer):
        tasks.add(asyncio.current_task())  # The loop alone would not keep a stalled one alive.
        with suppress(OSError, EOFError, asyncio.CancelledError):
            await converse(reader, writer)
        writer.close()

    server = await asyncio.start_server(guarded, *LOOPBACK, ssl=tls)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()


class Receiver:
    """A link, and a stand-in for the intake that keeps every record."""

    def __init__(self, port, stations=("XX.A",), bookmark=None, **settings):
        self.records = []
        self.resume = Resume(bookmark or Bookmark())
        listed = [station(*reversed(name.split("."))) for name in stations]
        self.link = Link(f"127.0.0.1:{port}", listed, SeedLinkSettings(**settings), self.resume)

    def running(self):
        return running(self.link.run(self._deliver))

    async def _deliver(self, delivery):
        for sequence, record in delivery.packets:
            self.records.append(record)
            if segment := decode_record(record):
                name = ".".join(segment.stream[:2])
                self.resume.advance(delivery.ticket, name, sequence, segment)


class BadLine:
    """A relay whose connections in turn `cut` or `stall` after so many bytes from the server."""

    def __init__(self, port, faults):
        self._port, self.faults = port, list(faults)

    async def __call__(self, reader, writer):
        fault, allowed_bytes = self.faults.pop(0) if self.faults else (None, 2**62)
        server_reader, server_writer = await asyncio.open_connection(LOOPBACK.host, self._port)
        try:
            async with running(_copy(reader, server_writer, 2**62)) as upstream:
                await _copy(server_reader, writer, allowed_bytes)
                if fault == "stall":
                    await upstream
        finally:
            server_writer.close()


async def _copy(reader, writer, most_bytes):
    with suppress(OSError):
        while most_bytes and (data := await reader.read(min(most_bytes, 65_536))):
            most_bytes -= len(data)
            writer.write(data)
            await writer.drain()
