"""Telling systemd how the service is, by its notification protocol. Without systemd, nothing."""

import asyncio
import os
import socket
from contextlib import suppress

from kawah.service.daemon.health import Health

_BEATS_PER_DEADLINE = 4


def notify(message: str) -> None:
    """Send `READY=1` or the like."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if address.startswith(("/", "@")):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


async def feed_watchdog(health: Health) -> None:
    """Vouch for the service while no worker is stuck. A dead link is no reason for a restart."""
    deadline_us = os.environ.get("WATCHDOG_USEC", "")
    while deadline_us.isdecimal() and int(deadline_us):
        if not health.stalled():
            status = "; ".join(health.problems()).replace("\n", " ") or "Running"
            notify(f"WATCHDOG=1\nSTATUS={status}")
        await asyncio.sleep(int(deadline_us) / 1e6 / _BEATS_PER_DEADLINE)
