import asyncio
import signal
import subprocess
import sys
import threading

import pytest

from kawah.processing.errors import InputError
from kawah.service.daemon import systemd, workers
from kawah.service.daemon.health import Health
from kawah.service.daemon.settings import LiveSettings
from tests.support.seedlink import running, until


async def test_a_part_that_fails_is_reported_and_restarted(monkeypatch):
    monkeypatch.setattr(workers, "_RESTART_S", 0.05)
    health, seen = Health(), []

    async def part():
        seen.append(health.problems())
        if len(seen) == 1:
            raise ZeroDivisionError
        await asyncio.Future()

    async with running(workers.supervise("part", health, part)):
        await until(lambda: len(seen) == 2 and not health.problems())
    assert seen == [[], ["part: it failed with ZeroDivisionError: see the log"]]


async def test_an_error_for_the_user_ends_all_the_parts():
    async def part():
        raise InputError("the port is taken")

    with pytest.raises(InputError, match="the port is taken"):
        await workers.run_together(asyncio.sleep(600), workers.supervise("web", Health(), part))


async def test_a_stuck_worker_fails_the_health_check_and_starves_the_watchdog(monkeypatch):
    told, release, health = [], threading.Event(), Health((), LiveSettings(stall_s=1))
    monkeypatch.setenv("WATCHDOG_USEC", "40000")
    monkeypatch.setattr(systemd, "notify", told.append)
    async with (
        running(systemd.feed_watchdog(health)),
        running(workers.repeat_in_thread("detector", health, release.wait)),
    ):
        await until(health.problems)
        problems, beats = health.problems(), len(told)
        await asyncio.sleep(0.1)
        beats_while_stuck = len(told) - beats
        release.set()
        await until(lambda: len(told) > beats + beats_while_stuck)
    assert problems == ["detector: no progress for 1 s"]
    assert beats_while_stuck == 0


STUCK = """
import asyncio, time
from kawah.service.daemon.signals import run_until_stopped

async def work():
    print(flush=True)
    await asyncio.to_thread(time.sleep, 600)

run_until_stopped(work())
"""


def test_a_stop_signal_ends_a_process_that_is_stuck():
    with subprocess.Popen([sys.executable, "-c", STUCK], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGTERM)
            assert process.wait(timeout=60) == 0
        finally:
            process.kill()
