"""The client and the server against exchanges recorded with ringserver and SeisComP."""

import asyncio
import base64
import json
import random
import re
from itertools import groupby

import pytest
from seedlink_client.time_utils import parse_timestring

from kawah.processing.formats.miniseed import decode_record
from kawah.service.ingest.seedlink.packets import PacketStream
from kawah.service.ingest.seedlink.resume import Bookmark, Position
from kawah.service.ingest.seedlink.server import serve
from tests.support.seedlink import LOOPBACK, Receiver, filled_ring, listening, until
from tests.support.shared import shared_path

DATA_NOTE = re.compile(r"v(3) seq=(\w+) FDSN|v(4) [23]D seq=(\d+)")


def connections(name):
    """The lines of each connection of a capture, by its number."""
    text = shared_path(f"services/seedlink-captures/{name}.jsonl").read_text()
    lines = sorted(map(json.loads, text.splitlines()), key=lambda line: line["conn"])
    return {number: list(group) for number, group in groupby(lines, lambda line: line["conn"])}


def payload(line):
    return base64.b64decode(line["b64"]) if "b64" in line else line["text"].encode("latin-1")


def data_lines(lines):
    return [line for line in lines if "b64" in line and DATA_NOTE.match(line["note"])]


def chunks(data, generator):
    while data:
        size = generator.choice([1, 2, 7, 60, 513, 5_000])
        yield data[:size]
        data = data[size:]


def test_every_recorded_stream_gives_its_records_in_any_chunks():
    generator, checked = random.Random(1), 0
    for path in sorted(shared_path("services/seedlink-captures").glob("*.jsonl")):
        for lines in connections(path.stem).values():
            protocol = 4 if any(line.get("note", "").startswith("v4 ") for line in lines) else 3
            first = next((at for at, line in enumerate(lines) if "b64" in line), len(lines))
            sent = [payload(line) for line in lines[first:] if line["dir"] == "s2c"]
            cutter = PacketStream(protocol)
            packets = [p for chunk in chunks(b"".join(sent), generator) for p in cutter.feed(chunk)]
            expected = data_lines(lines)
            assert len(packets) == len(expected), path.name
            for packet, line in zip(packets, expected, strict=True):
                number = re.search(r"seq=(\w+)", line["note"])[1]
                assert packet.sequence == int(number, 16 if protocol == 3 else 10)
                assert payload(line).endswith(packet.record)
                assert f" {len(packet.record)}B" in line["note"]
                segment = decode_record(packet.record)
                assert "L_O_G" in line["note"] or f"n={len(segment.samples)}" in line["note"]
                checked += 1
    assert checked == 161


def after(sequence, second, protocol=3):
    """A bookmark for UH1, whose last record began at this second of the recordings' minute."""
    start_s = parse_timestring(f"2010-05-27T16:24:{second}Z").timestamp()
    return Bookmark(None, {"BW.UH1": Position(start_s + 0.48, start_s + 60, protocol, sequence)})


BOTH, ONE = ("BW.UH1", "BW.UH2"), ("BW.UH1",)


@pytest.mark.parametrize(
    ("name", "number", "stations", "bookmark"),
    [
        ("ringserver-v3-resume", 1, BOTH, None),
        ("ringserver-v3-resume", 4, ONE, after(0xD, 24)),
        ("ringserver-v3-resume", 8, ONE, after(0x9FFFF, 24)),
        ("ringserver-v3-resume", 13, ONE, after(0x3F, 24)),
        ("ringserver-v4-resume", 1, BOTH, None),
        ("ringserver-v4-resume", 7, ONE, after(999_998, 26, protocol=4)),
        ("seiscomp-v3-resume", 1, BOTH, None),
        ("seiscomp-v3-resume", 4, ONE, after(3, 24)),
        ("seiscomp-v3-resume", 8, ONE, after(0x9FFFF, 24)),
        ("seiscomp-v3-resume", 13, ONE, after(0x3F, 24)),
        ("seiscomp-v3-wrap", 1, ONE, None),
        ("seiscomp-v3-wrap", 7, ONE, after(0xFFFFFE, 19)),
    ],
)
async def test_the_client_says_what_was_recorded_and_gets_the_records(
    name, number, stations, bookmark
):
    lines, generator, heard = connections(name)[number], random.Random(number), []

    async def act_the_server(reader, writer):
        for line in lines:
            if line["dir"] == "c2s":
                heard.append(await reader.readline())
                if heard[-1] == b"SLPROTO 4.0\r\n" and "-v3-" in name:
                    writer.write(b"ERROR\r\n")  # The recording's client chose version 3.
                    heard[-1] = await reader.readline()
            elif line["dir"] == "s2c":
                for chunk in chunks(payload(line), generator):
                    writer.write(chunk)
                    await asyncio.sleep(0)
        await reader.read()

    async with listening(act_the_server) as port:
        receiver = Receiver(port, stations, bookmark)
        async with receiver.running():
            await until(lambda: len(receiver.records) == len(data_lines(lines)))
    assert heard == [payload(line) for line in lines if line["dir"] == "c2s"]
    assert all(map(bytes.endswith, map(payload, data_lines(lines)), receiver.records))


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("ringserver-v3-errors", 1),
        ("ringserver-v3-errors", 2),
        ("ringserver-v3-errors", 5),
        ("ringserver-v4-errors", 1),
        ("ringserver-v4-errors", 2),
        ("seiscomp-v3-errors", 2),
        ("seiscomp-v3-wrap", 5),
    ],
)
async def test_our_server_accepts_and_refuses_what_the_real_ones_do(name, number):
    recorded, ours = [], []
    async with serve(await filled_ring(), LOOPBACK) as port:
        reader, writer = await asyncio.open_connection(LOOPBACK.host, port)
        for line in connections(name)[number]:
            if line["dir"] == "c2s":
                writer.write(payload(line))
            elif line["dir"] == "s2c":
                answer = await reader.readline()
                if line["text"].startswith(("OK", "ERROR")):
                    recorded.append(payload(line).split()[:2])
                    ours.append(answer.split()[:2])
        writer.close()
    assert recorded
    assert ours == recorded
