"""The client against links and servers that misbehave."""

import asyncio
import ssl
import subprocess

import pytest

from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.replies import data_packet, info_packets
from kawah.service.ingest.seedlink.resume import Asking, Bookmark, Position, data_commands
from kawah.service.ingest.seedlink.server import serve
from kawah.service.ingest.settings import parse_address
from tests.support.seedlink import (
    LOOPBACK,
    T0,
    BadLine,
    Receiver,
    filled_ring,
    free_port,
    listening,
    noise,
    stream,
    until,
)
from tests.support.shared import program

ENTRIES = list(entries_of([noise(0, 60)]))
RECORDS = [entry.record for entry in ENTRIES]
FROM_THE_START = Bookmark(T0)
RESUMING = Bookmark(T0, {"XX.A": Position(T0 - 3, T0, 3, 41)})
both_protocols = pytest.mark.parametrize("protocol", [3, 4])


class OldServer:
    """Speaks version 3, refuses some commands, and sends data only after some."""

    def __init__(self, refuses=lambda line: False, serves=lambda line: True):
        self.refuses, self.serves, self.heard = refuses, serves, []

    async def __call__(self, reader, writer):
        last = ""
        while line := (await reader.readline()).decode().strip():
            self.heard.append(line)
            if line == "HELLO":
                writer.write(b"SeedLink v3.0 (2005.354)\r\nOld\r\n")
            elif line == "INFO ID":
                writer.write(info_packets("ID", (), 3))
            elif line == "END":
                sent = ENTRIES if self.serves(last) else []
                writer.write(b"".join(data_packet(each, n, 3) for n, each in enumerate(sent)))
            else:
                writer.write(b"ERROR\r\n" if self.refuses(line) else b"OK\r\n")
            last = line


@both_protocols
@pytest.mark.parametrize("fault", ["cut", "stall"])
async def test_a_link_that_fails_at_any_byte_loses_and_repeats_nothing(protocol, fault):
    async with serve(await filled_ring(noise(0, 60)), LOOPBACK, (), protocol) as port:
        line = BadLine(port, [(fault, count) for count in (0, 70, 1_000, 2_345)])
        async with listening(line) as bad_port:
            receiver = Receiver(bad_port, bookmark=FROM_THE_START, keepalive_s=0.1, timeout_s=0.3)
            async with receiver.running():
                await until(lambda: RECORDS[-1] in receiver.records)
    assert not line.faults
    assert receiver.records == RECORDS


async def test_a_server_that_is_down_is_reported_and_read_once_it_is_up(caplog):
    address = LOOPBACK._replace(port=free_port())
    receiver = Receiver(address.port, bookmark=FROM_THE_START)
    async with receiver.running():
        await until(lambda: receiver.link.health.error == "connection refused")
        await asyncio.sleep(0.3)
        async with serve(await filled_ring(noise(0, 60)), address):
            await until(lambda: receiver.records == RECORDS)
            assert receiver.link.health.connected
    assert caplog.text.count("connection refused") == 1


@pytest.fixture
def tls(tmp_path):
    """A server's side of TLS. Its certificate, `cert.pem`, is for 127.0.0.1 and signs itself."""
    request = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem"
        " -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([program("openssl"), *request.split()], cwd=tmp_path, check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    return context


@both_protocols
async def test_tls_is_read_once_its_certificate_is_trusted(protocol, tls, tmp_path, monkeypatch):
    async with (
        serve(await filled_ring(noise(0, 60)), LOOPBACK, (), protocol) as port,
        listening(BadLine(port, [("cut", 2_345)]), tls) as tls_port,
    ):
        monkeypatch.setattr("kawah.service.ingest.seedlink.connection.TLS_PORT", tls_port)
        receiver = Receiver(tls_port, bookmark=FROM_THE_START)
        async with receiver.running():
            await until(lambda: "certificate verify failed" in receiver.link.health.error)
            assert not receiver.records
            monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
            await until(lambda: RECORDS[-1] in receiver.records)
    assert (receiver.records, receiver.link.health.connections) == (RECORDS, 2)


async def test_a_connection_that_never_opens_has_a_deadline(monkeypatch):
    monkeypatch.setattr(asyncio, "open_connection", lambda *_, **__: asyncio.Future())
    receiver = Receiver(free_port(), timeout_s=0.1)
    async with receiver.running():
        await until(lambda: receiver.link.health.error)
    assert receiver.link.health.error == "no answer in time"


@both_protocols
async def test_a_server_that_lost_its_count_is_read_by_time(protocol):
    later = list(entries_of([noise(0, 120)]))
    last = later[9]
    bookmark = Bookmark(T0, {"XX.A": Position(last.start_s, last.end_s, protocol, 20)})
    async with serve(await filled_ring(noise(0, 120)), LOOPBACK, (), protocol) as port:
        receiver = Receiver(port, bookmark=bookmark)
        async with receiver.running():
            await until(lambda: later[-1].record in receiver.records)
    assert set(receiver.records) >= {entry.record for entry in later[10:]}


async def test_a_number_that_now_means_a_later_record_is_given_up_for_the_time():
    server = OldServer()
    earlier = Bookmark(T0, {"XX.A": Position(T0 - 603, T0 - 600, 3, 41)})
    async with listening(server) as port, Receiver(port, bookmark=earlier).running():
        await until(lambda: server.heard.count("END") == 2)
    asked = [line for line in server.heard if line.startswith(("DATA", "TIME"))]
    assert asked == ["DATA 00002A 2020,09,13,12,16,37", "TIME 2020,09,13,12,16,07"]


async def test_resume_state_that_yields_no_data_is_dropped():
    server = OldServer(serves=lambda line: line == "DATA")
    async with listening(server) as port:
        receiver = Receiver(port, bookmark=RESUMING, keepalive_s=0.1, no_data_s=0.15)
        async with receiver.running():
            await until(lambda: receiver.records == RECORDS)
    asked = [line[:6] for line in server.heard if line.startswith(("DATA", "TIME"))]
    assert asked[:3] == ["DATA 0", "TIME 2", "DATA"]


async def test_a_server_that_refuses_times_is_asked_by_number_alone():
    server = OldServer(refuses=lambda line: "," in line)
    async with listening(server) as port, Receiver(port, bookmark=RESUMING).running():
        await until(lambda: "END" in server.heard)
    assert server.heard[-3:] == ["DATA 00002A 2020,09,13,12,26,37", "DATA 00002A", "END"]


async def test_a_quiet_link_is_probed_and_kept():
    server = OldServer(serves=lambda line: False)
    async with listening(server) as port, Receiver(port, keepalive_s=0.1).running():
        await until(lambda: server.heard.count("INFO ID") == 3)
    assert server.heard.count("HELLO") == 1


async def test_an_unknown_station_costs_only_itself_and_is_asked_for_again(caplog):
    server = OldServer(refuses=lambda line: line == "STATION NOPE XX")
    async with listening(server) as port:
        receiver = Receiver(port, ("XX.NOPE", "XX.A"), keepalive_s=0.1, no_data_s=0.2)
        async with receiver.running():
            await until(lambda: server.heard.count("STATION NOPE XX") == 2)
    assert server.heard[:5] == ["HELLO", "STATION NOPE XX", "STATION A XX", "DATA", "END"]
    assert receiver.records[: len(RECORDS)] == RECORDS
    assert caplog.text.count("does not have XX.NOPE") == 1


async def test_a_code_cannot_become_a_command():
    server = OldServer()
    async with listening(server) as port, Receiver(port, ("XX.A\r\nBYE", "XX.A")).running():
        await until(lambda: "END" in server.heard)
    assert server.heard == ["HELLO", "STATION A XX", "DATA", "END"]


@both_protocols
async def test_channels_are_selected_and_a_network_code_is_not_needed(protocol):
    ring = await filled_ring(noise(0, 60, stream("A", "BDF")), noise(0, 60))
    async with serve(ring, LOOPBACK, (), protocol) as port:
        receiver = Receiver(port, (".a",), FROM_THE_START, channels=("HH?",))
        async with receiver.running():
            await until(lambda: RECORDS[-1] in receiver.records)
    assert receiver.records == RECORDS


def test_numbers_wrap_in_version_3_and_do_not_carry_over_to_version_4():
    bookmark = Bookmark(None, {"A": Position(T0, T0 + 3, 3, 0xFFFFFF)})
    assert data_commands(bookmark, "A", 3, Asking.BY_NUMBER)[1] == "DATA 000000"
    assert data_commands(bookmark, "A", 4, Asking.BY_NUMBER)[0] == "DATA ALL 2020-09-13T12:26:10Z"


@pytest.mark.parametrize("text", ["", "host:port", "host:70000", "a b", "a/b", "a..b", ":18000"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(ValueError, match="is not an address"):
        parse_address(text)
