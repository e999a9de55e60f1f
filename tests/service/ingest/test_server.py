"""Our server, read by clients that we did not write."""

import asyncio
import time

import numpy as np
import pytest
from seedlink_client import AsyncSeedLink, Protocol

from kawah.processing.detection.continuity import join_segments
from kawah.processing.formats.miniseed import decode_record
from kawah.processing.times import DAY_S, format_time
from kawah.service.ingest.seedlink.playback import entries_of, play
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from tests.support.seedlink import LOOPBACK, T0, filled_ring, noise, running, stream

STREAMS = [stream("A"), stream("A", "HHN"), stream("A", "EHZ", "00"), stream("B")]
both_protocols = pytest.mark.parametrize("protocol", list(Protocol))


def network_noise():
    return [noise(0, 60, each) for each in STREAMS]


async def collect(client, count=None):
    packets = []
    async with asyncio.timeout(60), client:
        async for packet in client.collect(reconnect=False):
            packets.append(packet)
            if len(packets) == count:
                break
    return packets


def joined(packets):
    return join_segments(decode_record(packet.payload) for packet in packets)


@both_protocols
@pytest.mark.parametrize(("record_length", "version"), [(256, 2), (4_096, 2), (512, 3)])
async def test_the_library_gets_every_sample_of_a_replay(protocol, record_length, version):
    entries, ring = list(entries_of([noise(0, 60)], record_length, version)), Ring()
    async with serve(ring, LOOPBACK) as port, running(play(ring, iter(entries), speed=1e6)):
        client = AsyncSeedLink(LOOPBACK.host, port, protocol=protocol)
        client.add_stream("XX_A")
        packets = await collect(client, len(entries))
    (segment,) = joined(packets)
    assert client.protocol is protocol
    assert (segment.start_s, max(len(each.payload) for each in packets)) == pytest.approx(
        (T0, record_length), abs=64, rel=0
    )
    np.testing.assert_array_equal(segment.samples, noise(0, 60).samples)


@both_protocols
@pytest.mark.parametrize(
    ("selectors", "expected"), [(None, STREAMS[:3]), ("HH?", STREAMS[:2]), ("00EHZ", STREAMS[2:3])]
)
async def test_a_window_gives_the_chosen_channels_and_ends(protocol, selectors, expected):
    ring = await filled_ring(*network_noise())
    ring.finish()
    async with serve(ring, LOOPBACK) as port:
        client = AsyncSeedLink(LOOPBACK.host, port, protocol=protocol)
        client.add_stream("XX_A", selectors)
        client.set_timewindow(format_time(T0 + 20), format_time(T0 + 30))
        segments = joined(await collect(client))
    assert [segment.stream for segment in segments] == sorted(expected)
    assert all(15 < each.start_s - T0 <= 20 and 30 <= each.end_s - T0 < 35 for each in segments)


@both_protocols
async def test_the_library_resumes_after_a_number(protocol):
    ring = await filled_ring(noise(0, 60))
    async with serve(ring, LOOPBACK) as port:
        client = AsyncSeedLink(LOOPBACK.host, port, protocol=protocol, dialup=True)
        client.add_stream("XX_A", seqnum=5)
        assert [packet.seqnum for packet in await collect(client)] == list(range(6, ring.head))


@both_protocols
async def test_the_library_reads_the_list_of_streams(protocol):
    async with (
        serve(Ring(), LOOPBACK, STREAMS * 5) as port,
        AsyncSeedLink(LOOPBACK.host, port, protocol=protocol) as client,
    ):
        info = await client.info_dict("STREAMS")
    assert [len(each["stream"]) for each in info.get("seedlink", info)["station"]] == [15, 5]


async def test_obspy_reads_a_window():
    from obspy import UTCDateTime
    from obspy.clients.seedlink.basic_client import Client

    ring = await filled_ring(*network_noise())
    ring.finish()
    async with serve(ring, LOOPBACK) as port:
        window = UTCDateTime(T0 + 10), UTCDateTime(T0 + 19.99)
        client = Client(LOOPBACK.host, port)
        (trace,) = await asyncio.to_thread(client.get_waveforms, "XX", "B", "", "HHZ", *window)
    np.testing.assert_array_equal(trace.data, noise(10, 20).samples)


async def test_playback_waits_for_a_client_keeps_its_pace_and_skips_empty_days():
    entries, ring = list(entries_of([noise(0, 20), noise(DAY_S, DAY_S + 20)])), Ring()
    async with serve(ring, LOOPBACK) as port, running(play(ring, iter(entries), speed=100)):
        await asyncio.sleep(0.1)
        assert ring.head == 1
        began_at_s = time.monotonic()
        assert len(await collect(AsyncSeedLink(LOOPBACK.host, port), len(entries))) == len(entries)
    assert time.monotonic() - began_at_s > 0.39


async def test_a_small_ring_does_not_overrun_its_reader():
    entries, ring = list(entries_of([noise(0, 6_000)])), Ring(capacity=600)
    async with serve(ring, LOOPBACK) as port, running(play(ring, iter(entries), speed=np.inf)):
        packets = await collect(AsyncSeedLink(LOOPBACK.host, port), len(entries))
    assert [packet.payload for packet in packets] == [entry.record for entry in entries]
    assert ring.first > len(entries) - 600


async def test_an_endless_command_ends_the_connection():
    async with serve(Ring(), LOOPBACK) as port:
        reader, writer = await asyncio.open_connection(LOOPBACK.host, port)
        writer.write(b"A" * 5_000)
        assert await reader.read() == b""
        writer.close()
