"""Small JSON values under names: checkpoints, the live model, the change test's looks."""

from typing import Any

from sqlalchemy import Connection, select

from kawah.service.store import schema
from kawah.service.store.store import upsert


def get_state(connection: Connection, key: str, default: Any = None) -> Any:
    """The value stored under the key, or the default."""
    value = connection.scalar(select(schema.state.c.value).where(schema.state.c.key == key))
    return default if value is None else value


def set_state(connection: Connection, key: str, value: object) -> None:
    """Store a value under the key. Infinities and NaN come back as None."""
    upsert(connection, schema.state, [{"key": key, "value": value}])
