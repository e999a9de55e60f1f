"""Messages waiting to go out, queued in the transaction that caused them."""

import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select

from kawah.service.store.schema import outbox, subscriptions
from kawah.service.store.store import upsert

Topic = Literal["alerts", "series"]


class Message(NamedTuple):
    """One queued message for one destination."""

    id: int
    payload: dict[str, Any]


def subscribe(connection: Connection, topic: Topic, destinations: Collection[str]) -> None:
    """Name everyone who gets the topic. It is stored so that other processes post to them too."""
    connection.execute(delete(subscriptions).where(subscriptions.c.topic == topic))
    upsert(connection, subscriptions, [{"topic": topic, "destination": to} for to in destinations])


def post(connection: Connection, topic: Topic, payloads: Sequence[Mapping[str, object]]) -> None:
    """Queue each payload for each of the topic's destinations."""
    destinations = select(subscriptions.c.destination).where(subscriptions.c.topic == topic)
    rows = [
        {"destination": destination, "created_s": time.time(), "payload": payload}
        for destination in connection.scalars(destinations).all()
        for payload in payloads
    ]
    if rows:
        connection.execute(insert(outbox), rows)


def waiting(connection: Connection, destination: str, limit: int) -> list[Message]:
    """The destination's oldest messages."""
    query = (
        select(outbox.c.id, outbox.c.payload)
        .where(outbox.c.destination == destination)
        .order_by(outbox.c.id)
        .limit(limit)
    )
    return [Message(*row) for row in connection.execute(query)]


def remove(connection: Connection, messages: Sequence[Message]) -> None:
    """Forget messages that were delivered."""
    connection.execute(delete(outbox).where(outbox.c.id.in_(message.id for message in messages)))


def depths(connection: Connection) -> dict[str, int]:
    """How many messages wait for each destination."""
    query = select(outbox.c.destination, func.count()).group_by(outbox.c.destination)
    subscribed = dict.fromkeys(connection.scalars(select(subscriptions.c.destination)), 0)
    return subscribed | dict(connection.execute(query).all())
