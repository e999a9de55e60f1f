"""The ways that messages reach people: Apprise, and signed JSON."""

import hashlib
import hmac
import json
import logging
import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import aiohttp
from pydantic import SecretStr

from kawah.processing.errors import InputError
from kawah.service.alerts.settings import AlertSettings, Webhook
from kawah.service.daemon.workers import in_thread
from kawah.service.export.delivery import DeliveryError, Send, refusal_for
from kawah.service.store.outbox import Message

_TIMEOUT_S = 30
_MOST_IN_A_DIGEST = 200
_MOST_SPELLED_OUT = 5


class Channel(NamedTuple):
    """One destination. Its name is safe to log, and stays the same while its address does."""

    name: str
    send: Send
    batch_size: int


def channels(settings: AlertSettings) -> list[Channel]:
    """All the destinations in the settings."""
    return [_apprise_channel(url, number) for number, url in enumerate(settings.notify, 1)] + [
        Channel(_name("webhook", hook.url), partial(_post, hook), 1) for hook in settings.webhooks
    ]


def _name(kind: str, url: SecretStr) -> str:
    return f"{kind}-{hashlib.sha256(url.get_secret_value().encode()).hexdigest()[:6]}"


def _apprise_channel(url: SecretStr, number: int) -> Channel:
    import apprise

    # Its log lines quote addresses, and addresses hold passwords.
    logging.getLogger("apprise").disabled = True
    notifier = apprise.Apprise(asset=apprise.AppriseAsset(app_id="Kawah", app_desc="Kawah"))
    if not notifier.add(url.get_secret_value()):
        raise InputError(f"setting alerts.notify: Apprise does not understand address {number}")
    for service in notifier:
        # Telegram and others refuse a digest that is over their limit, and would do so for ever.
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
            service.overflow_mode = apprise.OverflowMode.SPLIT

    async def send(messages: Sequence[Message]) -> None:
        title, body = _digest(messages)
        notify = partial(notifier.notify, body, title, body_format=apprise.NotifyFormat.TEXT)
        try:
            # A stalled mail server must neither tie up the store's threads nor hold up a stop.
            has_gone = await in_thread(notify)
        except Exception as error:
            raise DeliveryError(type(error).__name__) from None
        if not has_gone:
            raise DeliveryError("the service could not be reached, or refused the message")

    return Channel(_name("notify", url), send, _MOST_IN_A_DIGEST)


def _digest(messages: Sequence[Message]) -> tuple[str, str]:
    """All that is waiting as one message, the volcano's news first."""
    payloads = sorted(
        (message.payload for message in messages),
        key=lambda payload: payload.get("alert", {}).get("category") != "volcano",
    )
    first, more = payloads[0], len(payloads) - 1
    title = f"[{first['site']}] {first['title']}" + (f" (+{more})" if more else "")
    parts = [
        f"{payload['title']}, {payload['time'][:16].replace('T', ' ')} UTC"
        + (f"\n{payload['text']}" if index < _MOST_SPELLED_OUT else "")
        for index, payload in enumerate(payloads)
    ]
    # The title becomes a mail header, where a line break would start another.
    return " ".join(title.split()), "\n\n".join(parts)


async def _post(hook: Webhook, messages: Sequence[Message]) -> None:
    (message,) = messages
    body, sent = json.dumps(message.payload).encode(), str(int(time.time()))
    key = hook.secret.get_secret_value().encode()
    signature = hmac.new(key, sent.encode() + b"." + body, "sha256").hexdigest()
    headers = {
        "Content-Type": "application/json",
        "X-Kawah-Timestamp": sent,
        "X-Kawah-Signature": f"sha256={signature}",
    }
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=_TIMEOUT_S)) as session,
            session.post(
                hook.url.get_secret_value(), data=body, headers=headers, allow_redirects=False
            ) as response,
        ):
            if response.status >= 300:
                raise refusal_for(response.status, response.headers.get("Retry-After"))
    except (aiohttp.ClientError, TimeoutError, ValueError) as error:
        raise DeliveryError(type(error).__name__) from None
