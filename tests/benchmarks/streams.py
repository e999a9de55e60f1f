"""The demonstration's start-up, and the service against a real ringserver.

python -m tests.benchmarks.streams demo
python -m tests.benchmarks.streams ringserver PATH

ringserver has no setting for the address that it listens on: give a build that keeps to loopback.
"""

import argparse
import asyncio
import tempfile
import time
from contextlib import asynccontextmanager
from pathlib import Path

from kawah.processing.formats.dates import parse_time
from kawah.service.ingest.seedlink.playback import entries_of
from tests.support.daemon import service
from tests.support.faults import Site
from tests.support.seedlink import LOOPBACK, BadLine, free_port, listening, noise
from tests.support.site import server_process


async def demo(folder):
    began_s = time.time()

    def has_live_event():
        newest = run.json("/api/events?limit=1").get("events")
        return newest and parse_time(newest[0]["time"]) > began_s

    with service(folder, "demo") as run:
        await run.until(has_live_event)
        print(f"The first live event was listed after {time.time() - began_s:.0f} s")
        [alert] = await run.until(lambda: run.json("/api/alerts")["alerts"])
        print(f"The {alert['kind']} alert stood after {time.time() - began_s:.0f} s")
        began_s = time.time()
        run.stop()
        print(f"It stopped in {time.time() - began_s:.1f} s")


async def ringserver(folder, program):
    """Through a cut link, kills, and a restart of the server that loses its count."""
    for protocol in (3, 4):
        site = Site(folder / f"v{protocol}")
        ports = free_port(), free_port()
        line = BadLine(ports[0], [("cut", 200_123)])
        async with listening(line if protocol == 4 else _hiding_version_4(line)) as port:
            async with _ringserver(program, site.settings.parent, *ports) as write:
                await write(site.share(0, 0.3))
                with site.daemon(port) as run:
                    await run.until(site.has(1))
                await write(site.share(0.3, 0.6))
                with site.daemon(port) as run:
                    await run.until(site.has(5))
            async with _ringserver(program, site.settings.parent, *ports) as write:
                await write(site.share(0, 1))
                with site.daemon(port) as run:
                    await site.assert_ends_well(run)
        assert f"connected in version {protocol}" in run.log
        print(f"Version {protocol}: the same {len(site.expected)} events, and every sample once")


def _hiding_version_4(relay):
    async def converse(reader, writer):
        write = writer.write
        writer.write = lambda data: write(data.replace(b"SLPROTO:4.0 ", b""))
        await relay(reader, writer)

    return converse


@asynccontextmanager
async def _ringserver(program, folder, seedlink_port, datalink_port):
    """Gives a function that writes records into its ring by DataLink."""
    settings = folder / "ring.conf"
    settings.write_text(
        "VolatileRing 1\nRingSize 64M\nResolveHostnames 0\nAcceptIP 127.0.0.1\n"
        f"ListenPort {seedlink_port} SeedLink IPv4\nListenPort {datalink_port} DataLink IPv4\n"
    )

    async def write(entries):
        for end_s, stream, start_s, record in entries:
            name = "_".join([*stream[:3], *stream.channel])
            times = f"{round(start_s * 1e6)} {round(end_s * 1e6)}"
            header = f"WRITE FDSN:{name}/MSEED {times} N {len(record)}".encode()
            writer.write(b"DL" + bytes([len(header)]) + header + record)
        writer.write(b"DL\x02ID")
        await reader.read(999)

    with server_process(folder / "ringserver.log", program, settings) as process:
        while True:
            try:
                reader, writer = await asyncio.open_connection(LOOPBACK.host, datalink_port)
                break
            except ConnectionRefusedError:
                assert process.poll() is None, (folder / "ringserver.log").read_text()
                await asyncio.sleep(0.1)
        # It leaves its oldest record out of requests by time. A real ring has older ones too.
        await write(entries_of([noise(-900, -899)]))
        yield write
        writer.close()


def main():
    benchmarks = {each.__name__: each for each in (demo, ringserver)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=benchmarks)
    parser.add_argument("program", nargs="*", metavar="PATH")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(benchmarks[arguments.name](Path(folder), *arguments.program))


if __name__ == "__main__":
    main()
