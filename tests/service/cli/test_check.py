"""`kawah check`, and what `kawah run` refuses before it starts."""

import asyncio
import sys
import time
from dataclasses import replace

import pytest

from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from tests.support.commands import kawah
from tests.support.daemon import small_network, write_site
from tests.support.seedlink import LOOPBACK, free_port, noise, running, stream


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"detection": {"neural_folder": "picker"}}, "needs the extra"),
        ({"detection": {"trigger_threshold": 0}}, "detection.trigger_threshold"),
        ({"classification": {"classifier": "missing.json"}}, "missing.json"),
        ({"classification": {"classifier": "stations.csv"}}, "classifier"),
        ({"live": {"switched_off": ["NONE"]}}, "NONE is not a listed station"),
        ({"seedlink": {"servers": ["127.0.0.1:port"]}}, "is not an address"),
    ],
)
def test_a_bad_setting_gets_one_message_and_makes_nothing(
    tmp_path, monkeypatch, command, sections, words
):
    monkeypatch.setitem(sys.modules, "torch", None)
    [message] = kawah(
        command, "--config", write_site(tmp_path, **sections), exit_code=2
    ).err.splitlines()
    assert words in message
    assert not (tmp_path / "data").exists()


def test_an_unreachable_server_fails_the_check(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    said = kawah("check", "--config", write_site(tmp_path), "--seedlink", address, exit_code=1)
    assert f"failed  SeedLink {address}: connection refused" in said.out


async def test_each_station_is_reported_with_what_is_odd_about_it(tmp_path):
    ring, codes = Ring(), [station.code for station in small_network().stations]
    sent = [("ZNE", 0), ("Z23", 0), ("NE", 0), ("Z", 3_600), ("Z", -3_600)]

    async def send():
        await ring.has_had_reader.wait()
        segments = [
            replace(noise(0, 1, stream(code, f"HH{each}", network="")), start_s=time.time() + by_s)
            for code, (components, by_s) in zip(codes, sent, strict=False)
            for each in components
        ]
        await ring.extend(entries_of(segments))

    async with serve(ring, LOOPBACK) as port, running(send()):
        options = "--config", write_site(tmp_path), "--seedlink", f"127.0.0.1:{port}"
        said = await asyncio.to_thread(kawah, "check", *options, "--listen", 5)
    expected = [
        ("ok", "HHE 100 Hz, HHN 100 Hz, HHZ 100 Hz; latency"),
        ("warning", "the horizontals of HHZ are not a pair"),
        ("warning", "no vertical"),
        ("warning", "its clock is ahead"),
        ("warning", "its data is old"),
        ("warning", "no data came"),
    ]
    for code, (verdict, words) in zip(codes, expected, strict=True):
        [line] = (line for line in said.out.splitlines() if f"{code}: " in line)
        assert line.startswith(verdict)
        assert words in line
