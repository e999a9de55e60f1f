"""Messages waiting to go out, queued in the transaction that caused them."""

import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Select, delete, func, insert, select, update

from kawah.service.store.schema import outbox, subscriptions
from kawah.service.store.store import upsert

Topic = Literal["alerts", "series"]


class Message(NamedTuple):
    """One queued message for one destination."""

    id: int
    payload: dict[str, Any]


def subscribe(connection: Connection, topic: Topic, destinations: Collection[str]) -> None:
    """Name everyone who gets the topic. It is stored so that other processes post to them too.

    An address that is corrected has a new name, so each new one takes over the queue of one that
    has gone. Other queues wait, until retention drops them, in case their destination comes back.
    """
    cleared = delete(subscriptions).where(subscriptions.c.topic == topic)
    before = set(connection.scalars(cleared.returning(subscriptions.c.destination)))
    upsert(connection, subscriptions, [{"topic": topic, "destination": to} for to in destinations])
    gone, new = sorted(before.difference(destinations)), sorted(set(destinations) - before)
    for old, heir in zip(gone, new, strict=False):
        queue = update(outbox).where(outbox.c.destination == old)
        connection.execute(queue.values(destination=heir))


def post(connection: Connection, topic: Topic, payloads: Sequence[Mapping[str, object]]) -> None:
    """Queue each payload for each of the topic's destinations."""
    rows = [
        {"destination": destination, "created_s": time.time(), "payload": payload}
        for destination in connection.scalars(_subscribers(topic)).all()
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


def withdraw(connection: Connection, topic: Topic, kind: str) -> None:
    """Forget the topic's waiting messages of one `type`."""
    ours = outbox.c.destination.in_(_subscribers(topic))
    connection.execute(delete(outbox).where(ours, outbox.c.payload["type"].as_string() == kind))


def depths(connection: Connection) -> dict[str, int]:
    """How many messages wait for each present destination."""
    queued = select(func.count()).where(outbox.c.destination == subscriptions.c.destination)
    query = select(subscriptions.c.destination, queued.scalar_subquery())
    return dict(connection.execute(query).all())


def overdue(connection: Connection, topic: Topic, before_s: float) -> list[str]:
    """The topic's destinations that still have a message from before this time."""
    late = select(outbox.c.destination).where(outbox.c.created_s < before_s).distinct()
    return sorted(connection.scalars(late.where(outbox.c.destination.in_(_subscribers(topic)))))


def _subscribers(topic: Topic) -> Select[str]:
    return select(subscriptions.c.destination).where(subscriptions.c.topic == topic)
