"""Empties one destination's outbox, in order, for as long as it takes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from kawah.service.store import outbox
from kawah.service.store.outbox import Message
from kawah.service.store.store import Store, StoreError

Send = Callable[[Sequence[Message]], Awaitable[None]]

_IDLE_S = 1.0
_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 300.0

_log = logging.getLogger(__name__)


class DeliveryError(Exception):
    """Sending failed, and may work later. The text must hold no secret."""

    def __init__(self, reason: str, retry_after_s: float = 0) -> None:
        super().__init__(reason)
        self.retry_after_s = retry_after_s


class RefusedError(DeliveryError):
    """The receiver will never take these messages."""


def refusal_for(status: int, retry_after: str | None) -> DeliveryError:
    """What an HTTP status other than success means for the messages."""
    if status in (400, 413, 422):
        return RefusedError(f"HTTP {status}")
    hint = ": check the address and the credentials" if status in (401, 403, 404) else ""
    wait_s = float(retry_after) if retry_after and retry_after.isdecimal() else 0
    return DeliveryError(f"HTTP {status}{hint}", min(wait_s, _LONGEST_RETRY_S))


async def deliver(store: Store, destination: str, send: Send, batch_size: int) -> None:
    """Send for ever. A message leaves the outbox only once it has gone, so it may go twice."""
    retry_s = _FIRST_RETRY_S
    while True:
        messages = await store.reading(outbox.waiting, destination, batch_size)
        if not messages:
            await asyncio.sleep(_IDLE_S)
            continue
        try:
            await _send_what_is_taken(destination, send, messages)
        except DeliveryError as error:
            wait_s = max(retry_s, error.retry_after_s)
            _log.warning(
                "Cannot deliver to %s (%s); next try in %.0f s", destination, error, wait_s
            )
            await asyncio.sleep(wait_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
        else:
            await _forget(store, messages)
            retry_s = _FIRST_RETRY_S


async def _forget(store: Store, messages: Sequence[Message]) -> None:
    """Wait out a locked or full store: starting afresh would send the messages again and again."""
    while True:
        with suppress(StoreError):
            return await store.writing(outbox.remove, messages)
        await asyncio.sleep(_IDLE_S)


async def _send_what_is_taken(destination: str, send: Send, messages: Sequence[Message]) -> None:
    """Halve a refused batch until only the messages at fault are lost."""
    try:
        await send(messages)
    except RefusedError as error:
        if len(messages) == 1:
            _log.error(
                "%s refused message %d (%s); it is dropped", destination, messages[0].id, error
            )
            return
        half = len(messages) // 2
        await _send_what_is_taken(destination, send, messages[:half])
        await _send_what_is_taken(destination, send, messages[half:])
