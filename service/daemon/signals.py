"""Running a server until it is told to stop."""

import asyncio
import os
import signal
import threading
from collections.abc import Coroutine
from contextlib import suppress

_STOP_DEADLINE_S = 9.0


def run_until_stopped(work: Coroutine[None, None, None]) -> None:
    """Run it, and on SIGTERM or SIGINT cancel it, once, and wait while it cleans up."""

    # Whatever is stuck by then has nothing to lose that a kill would not lose.
    deadline = threading.Timer(_STOP_DEADLINE_S, os._exit, [0])
    deadline.daemon = True

    async def supervise() -> None:
        task = asyncio.create_task(work)

        def stop() -> None:
            if not task.cancelling():
                task.cancel()
                deadline.start()

        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(supervise())
