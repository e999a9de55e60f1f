"""Runs a step in its own process, which can hang, swell or die without harm to the daemon."""

import asyncio
import contextlib
import os
import pickle
import signal
import sys

from kawah.service.config import Config

_WORKER = "kawah.service.jobs.worker"


async def run_in_process(step: str, run_id: int, config: Config) -> str | None:
    """Wait for the step, and give the reason if it could not report for itself."""
    # Its own session lets the step and its pool be ended together. -P keeps stray modules in the
    # working folder from shadowing real ones.
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", _WORKER, stdin=asyncio.subprocess.PIPE, start_new_session=True
    )
    assert process.stdin is not None
    try:
        process.stdin.write(pickle.dumps((step, run_id, config)))
        async with asyncio.timeout(config.jobs.timeout_s):
            code = await process.wait()
    except TimeoutError:
        return f"It was stopped after {config.jobs.timeout_s:g} s (jobs.timeout_s)"
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.stdin.close()
        await process.wait()
    if not code:
        return None
    # A step catches its own errors, but compiled libraries just exit when they get no memory.
    how = f"by {signal.Signals(-code).name}" if code < 0 else f"with exit code {code}"
    return f"It ended {how}, perhaps for want of memory (jobs.memory_limit_gb)"
