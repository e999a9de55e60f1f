import random
from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from seedlink_client import SeedLinkError

from kawah.service.ingest.seedlink.packets import PacketStream
from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.replies import data_packet, info_packets
from tests.support.seedlink import noise
from tests.support.wire import TARGETS

ENTRIES = [
    entry
    for length, version in ((256, 2), (512, 3), (4_096, 2))
    for entry in entries_of([noise(0, 6)], length, version)
]


def wire(protocol):
    return [data_packet(entry, number, protocol) for number, entry in enumerate(ENTRIES)]


@given(st.sampled_from([3, 4]), st.lists(st.integers(0, 9_000)), st.integers(0, len(ENTRIES)))
def test_chunks_and_info_replies_change_nothing(protocol, cuts, info_at):
    packets = wire(protocol)
    packets.insert(info_at, info_packets("ID", (), protocol))
    data, cutter, edges = b"".join(packets), PacketStream(protocol), [0, *sorted(cuts), None]
    got = [p for a, b in pairwise(edges) for p in cutter.feed(data[a:b])]
    assert got == [(number, entry.record) for number, entry in enumerate(ENTRIES)]


def test_a_record_with_a_ruined_header_costs_only_itself_in_version_3():
    packets = wire(3)
    packets[1] = packets[1][:8] + b"\xff" * 256
    got = PacketStream(3).feed(b"".join(packets))
    assert [packet.record for packet in got] == [
        b"" if number == 1 else entry.record for number, entry in enumerate(ENTRIES)
    ]


def test_an_absurd_length_is_refused_at_once_in_version_4():
    with pytest.raises(SeedLinkError, match="exceeds"):
        PacketStream(4).feed(b"SE2D\xff\xff\xff\x7f" + bytes(9))


@given(st.sampled_from([3, 4]), st.dictionaries(st.integers(0, 1_200), st.integers(0, 255)))
def test_damage_never_makes_up_bytes_or_raises_anything_else(protocol, damage):
    data = bytearray(b"".join(wire(protocol)))
    for offset, value in damage.items():
        data[offset] = value
    with suppress(SeedLinkError):
        assert all(packet.record in data for packet in PacketStream(protocol).feed(bytes(data)))


@pytest.mark.parametrize("target", TARGETS)
async def test_damaged_traffic_breaks_neither_side(tmp_path, target):
    (damage, read), generator, taken = TARGETS[target], random.Random(0), []
    for number in range(300):
        (folder := tmp_path / str(number)).mkdir()
        taken.append(await read(damage(generator), folder))
    assert min(taken) == 0
    assert max(taken) >= 4
