"""Damaged SeedLink traffic, and all of Kawah's code that reads such bytes."""

import asyncio
from contextlib import suppress
from functools import cache

from kawah.service.daemon.health import Health, LinkHealth
from kawah.service.ingest.archive import Archive
from kawah.service.ingest.bookmarks import Bookmarks
from kawah.service.ingest.gate import Gate
from kawah.service.ingest.intake import Intake
from kawah.service.ingest.recorder import Recorder
from kawah.service.ingest.seedlink.connection import LINK_ERRORS, Connection
from kawah.service.ingest.seedlink.link import Delivery
from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.replies import data_packet, greeting, info_packets
from kawah.service.ingest.seedlink.resume import Asking, data_commands
from kawah.service.ingest.seedlink.server import Session
from kawah.service.ingest.settings import SeedLinkSettings
from kawah.service.ingest.writer import ArchiveWriter
from tests.support.seedlink import filled_ring, noise, station, stream

_COMMANDS = [
    b"HELLO\r\nSTATION A XX\r\nSELECT ??HHZ.D !HHN\r\nDATA 000002 2020,09,13,12,26,40\r\nEND\r\n",
    b"INFO STREAMS\r\nSTATION A\r\nTIME 2020,09,13,12,26,40 2020,09,13,12,27,00\r\nEND\r\n",
    b"SELECT HH?\r\nFETCH 1\r\nINFO ID\r\n",
    b"SLPROTO 4.0\rSTATION XX_*\rSELECT *_H_H_?.D:native\rDATA 2 2020-09-13T12:26:40Z\rEND\r",
    b"SLPROTO 4.0\nINFO STATIONS\nSTATION XX_A\nDATA ALL 2020-09-13T12:26:40.5Z\nENDFETCH\n",
]
_TOKENS = [
    b"",
    b"\0\0",
    b"\xff\xff",
    b"\x7f\xff",
    b"\x80\0",
    b" ",
    b"\r\n",
    b"-",
    b"9" * 30,
    b"/..",
]


@cache
def _traffic(protocol):
    records = [
        entry
        for number, packing in enumerate([(256, 2), (256, 3), (128, 2)])
        for entry in entries_of([noise(number, number + 1)], *packing)
    ]
    packets = [data_packet(entry, number, protocol) for number, entry in enumerate(records)]
    packets.insert(2, info_packets("ID", (), protocol))
    return [greeting(protocol), b"OK\r\n" * (protocol - 1), *packets]


def _damaged(parts, generator):
    """Most of the damage goes to the parts' beginnings, where their headers are."""
    parts = list(map(bytearray, parts))
    for _ in range(generator.choice([1, 1, 2, 5])):
        part = generator.choice(parts)
        at = generator.randrange(min(len(part), generator.choice([90, 90, 999])) + 1)
        new = generator.choice([generator.randbytes(1), generator.choice(_TOKENS)])
        part[at : at + generator.choice([len(new)] * 4 + [0, 3])] = new
    return b"".join(parts)


def damaged_traffic(generator):
    return _damaged(_traffic(generator.choice([3, 4])), generator)


def damaged_commands(generator):
    return _damaged(generator.choice(_COMMANDS).splitlines(keepends=True), generator)


class _Sink(bytearray):
    """Stands for the writing side of a socket."""

    write = bytearray.extend

    async def drain(self):
        await asyncio.sleep(0)

    def close(self):
        pass


def _reader(data):
    reader = asyncio.StreamReader()
    reader.feed_data(data)
    reader.feed_eof()
    return reader


async def receive(data, folder):
    """Take a server's bytes into an archive, read that back, and say how many records it took."""
    stations, health = [station("A")], Health([station("A")])
    bookmarks, archive = Bookmarks(folder / "streams.json", None), Archive(folder)
    recorder = Recorder(ArchiveWriter(archive), bookmarks, health, min_free_mb=0)
    recorder.save_if_due = lambda: None  # Waiting for the disk would take most of the time.
    intake = Intake(Gate(stations), recorder, health, lambda segment: True)
    connection = Connection(_reader(data), _Sink(), SeedLinkSettings())
    resume, packets = bookmarks.resume_for("server", None), []
    with suppress(*LINK_ERRORS):
        await connection.greet()
        await connection.subscribe(stations[0], ["DATA"])
        while True:
            packets += await connection.receive()
    ticket, _ = resume.begin(connection.protocol)
    await intake.deliver(Delivery(packets, LinkHealth("server"), resume, ticket))
    intake.step()
    assert not health.faults
    for asking in Asking:
        data_commands(resume.bookmark, "XX.A", connection.protocol, asking)
    for name, spans in archive.coverage(-float("inf"), float("inf")).items():
        archive.read(name, *next(iter(spans)))
    return health.stations["XX.A"].records


async def answer(data, folder=None):
    """Give a client's bytes to the server, and say how many commands it accepted."""
    ring, sent = await filled_ring(noise(0, 2), record_length=128), _Sink()
    await Session(ring, sent, (stream(),), 4).run(_reader(data))
    return sent.count(b"OK\r\n")


TARGETS = {"client": (damaged_traffic, receive), "server": (damaged_commands, answer)}
"""For each, what makes an input and what reads it."""
