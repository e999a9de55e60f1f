"""Running the daemon's parts: in threads that never hold up a stop, and again after a failure."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Future
from typing import TypeVar

from kawah.processing.errors import KawahError
from kawah.service.daemon.health import Health
from kawah.service.store.store import StoreError

_log = logging.getLogger(__name__)

_RESTART_S = 5.0
_LAST_STEP_S = 3.0
_Result = TypeVar("_Result")


def in_thread(work: Callable[[], _Result]) -> asyncio.Future[_Result]:
    """Unlike `asyncio.to_thread`, in a thread that the process does not wait for when it ends."""
    future: Future[_Result] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return asyncio.wrap_future(future)


async def repeat_in_thread(
    name: str, health: Health, step: Callable[[], None], last: Callable[[], None] = lambda: None
) -> None:
    """Take steps until cancelled, and then do `last`. A step that drags on is abandoned."""
    stopping = threading.Event()

    def repeat() -> None:
        while not stopping.is_set():
            health.note_progress(name)
            step()
        last()

    ended = in_thread(repeat)
    try:
        await asyncio.shield(ended)
    finally:
        stopping.set()
        await asyncio.wait([ended], timeout=_LAST_STEP_S)
        ended.cancel()


async def run_together(*parts: Coroutine[None, None, None]) -> None:
    """Until all have ended. A failure stops the others, and is raised as it is."""
    try:
        async with asyncio.TaskGroup() as group:
            for part in parts:
                group.create_task(part)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None


async def supervise(name: str, health: Health, part: Callable[[], Awaitable[None]]) -> None:
    """Run a part until it returns, restarting it after failures.

    Only an error that the user must mend, such as a port in use, ends the daemon, and only at once.
    """
    loop = asyncio.get_running_loop()
    fatal_until_at_s = loop.time() + _RESTART_S
    while True:
        recovery = loop.call_later(_RESTART_S, health.clear_fault, name)
        try:
            return await part()
        except (KawahError, OSError) as error:
            is_for_user = isinstance(error, KawahError) and not isinstance(error, StoreError)
            if is_for_user and loop.time() < fatal_until_at_s:
                raise
            health.set_fault(name, str(error))
        except Exception as error:
            _log.exception("%s failed, and will be restarted", name)
            health.set_fault(name, f"it failed with {type(error).__name__}: see the log")
        recovery.cancel()
        await asyncio.sleep(_RESTART_S)
