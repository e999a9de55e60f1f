"""Running the simulated digitisers and the service side by side."""

import itertools
import logging
import math
import time
from functools import partial

from kawah.processing.simulation.scenario import Scenario
from kawah.service.config import Config
from kawah.service.daemon.daemon import run_daemon
from kawah.service.daemon.folder_lock import lock_folder
from kawah.service.daemon.workers import in_thread, run_together
from kawah.service.demo.site import open_scenario
from kawah.service.ingest.seedlink.playback import entries_of, play
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from kawah.service.ingest.settings import Address, SeedLinkSettings

_log = logging.getLogger(__name__)

_WARM_UP_S = 90
_WINDOW_S = 30
_RING_RECORDS = 20_000


async def run_demo(config: Config, *, gas_pocket: bool) -> None:
    """Run until cancelled."""
    start_s = math.floor(time.time()) - _WARM_UP_S
    _log.info("Simulating two months of Papandayan's earthquakes. Nothing shown is real")
    with lock_folder(config.data):
        scenario = await in_thread(partial(open_scenario, config, gas_pocket=gas_pocket))
    ring = Ring(_RING_RECORDS)
    async with serve(ring, Address("127.0.0.1", 0)) as port:
        seedlink = SeedLinkSettings(servers=(f"127.0.0.1:{port}",))
        daemon = run_daemon(config.model_copy(update={"seedlink": seedlink}), start_s)
        await run_together(daemon, _record(ring, scenario, start_s))


async def _record(ring: Ring, scenario: Scenario, start_s: int) -> None:
    """Send what has happened so far at once, and the rest as it happens."""
    segments = (
        segment
        for window_s in itertools.count(start_s, _WINDOW_S)
        for segment in scenario.segments(window_s, window_s + _WINDOW_S)
    )
    await ring.has_had_reader.wait()
    await play(ring, entries_of(segments), speed=1.0, lead_s=time.time() - start_s)
