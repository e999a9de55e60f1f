"""`kawah replay`."""

import asyncio
import logging
import math
from typing import Annotated

from typer import Option

from kawah.processing.errors import InputError
from kawah.processing.formats.waveforms import WaveformFiles
from kawah.service.cli.options import WaveformsArgument
from kawah.service.daemon.signals import run_until_stopped
from kawah.service.ingest.seedlink.playback import entries_of, play
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from kawah.service.ingest.settings import SEEDLINK_PORT, Address

_log = logging.getLogger(__name__)

_KEPT_BYTES = 256_000_000


def command(
    paths: WaveformsArgument,
    port: Annotated[int, Option(min=0, max=65_535, help="0 takes a free one.")] = SEEDLINK_PORT,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    speed: Annotated[float, Option(min=0, help="Times real time. 0 means no waiting.")] = 1.0,
    record_length: Annotated[int, Option(min=128, max=65_536, help="In bytes.")] = 512,
    miniseed: Annotated[int, Option(min=2, max=3, help="The records' format version.")] = 2,
    protocol: Annotated[int, Option(min=3, max=4, help="The newest SeedLink version.")] = 4,
) -> None:
    """Serve waveform files over SeedLink, beginning when the first client asks for data.

    Empty stretches are skipped. What has been played is kept for clients that resume, and the
    server stays up at the end.
    """
    if record_length.bit_count() != 1:
        raise InputError("--record-length must be a power of two, such as 512 or 4096")
    if math.isnan(speed):
        raise InputError("--speed must be a number")
    files = WaveformFiles(paths)

    async def replay() -> None:
        ring = Ring(_KEPT_BYTES // max(record_length, 512))
        async with serve(ring, Address(host, port), files.streams, protocol) as bound_port:
            _log.info("Serving %d channels on %s:%d", len(files.streams), host, bound_port)
            entries = entries_of(files.in_time_order(), record_length, miniseed)
            await play(ring, entries, speed or math.inf)
            _log.info("Played all %d records. Still serving them", ring.head - 1)
            await asyncio.Future()

    run_until_stopped(replay())
