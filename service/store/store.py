"""Opening the store, and its transactions.

The other modules here are functions of a connection, so that a caller can put several in one
transaction: an event, the message about it, and the checkpoint after it are stored all or none.
"""

import asyncio
import json
import math
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import pydantic_core
from alembic import command
from alembic.config import Config as AlembicConfig
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Table, create_engine, event
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.exc import DatabaseError, IntegrityError

from kawah.processing.errors import InputError, KawahError

STORE_FILE = "kawah.sqlite"
# Longer than the longest sleep of a writer that waits for the lock.
_POLITE_PAUSE_S = 0.11

_Arguments = ParamSpec("_Arguments")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class StoreError(KawahError):
    """The database is locked, full or damaged. The transaction changed nothing."""


class Store:
    """The SQLite database in a data folder. Safe to share among threads; open one per process."""

    def __init__(self, folder: Path, *, create: bool = True, lock_wait_s: float = 5) -> None:
        self.path = folder / STORE_FILE if create else existing_store(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self._engine = create_engine(
            URL.create("sqlite", database=str(self.path)),
            connect_args={"timeout": lock_wait_s, "isolation_level": None},
            json_serializer=to_json,
            pool_size=8,
            max_overflow=-1,
        )
        event.listen(self._engine, "connect", _configure)
        self._migrate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the idle connections."""
        self._engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view of the store. It neither waits for writers nor holds them up."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self, *, politely: bool = False) -> Iterator[Connection]:
        """A transaction that is on the disk once the block has ended.

        SQLite keeps no queue of writers, so one that writes back to back would starve the live
        path. A polite one pauses after each transaction.
        """
        with self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection
        if politely:
            time.sleep(_POLITE_PAUSE_S)

    async def reading(
        self,
        query: Callable[Concatenate[Connection, _Arguments], _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        """Run a query in a thread, off the event loop."""
        return await asyncio.to_thread(self._call, "BEGIN", query, args, kwargs)

    async def writing(
        self,
        change: Callable[Concatenate[Connection, _Arguments], _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        """Make a change in a thread, off the event loop."""
        return await asyncio.to_thread(self._call, "BEGIN IMMEDIATE", change, args, kwargs)

    def _call(
        self,
        begin: str,
        function: Callable[..., _Result],
        args: Sequence[object],
        kwargs: Mapping[str, object],
    ) -> _Result:
        with self._transaction(begin) as connection:
            return function(connection, *args, **kwargs)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except IntegrityError:
            raise
        except DatabaseError as error:
            raise StoreError(f"{self.path}: {error.orig}") from error

    def _migrate(self) -> None:
        config = AlembicConfig()
        config.set_main_option("script_location", "kawah.service.store:migrations")
        known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
        version = _stored_version(self.path)
        if version is not None and version not in known:
            cause = f"a newer Kawah wrote this store (format {version}); this one reads {known[0]}"
            raise InputError(f"{cause}. Upgrade Kawah. The store was not changed", self.path)
        if version != known[0]:
            with self.write() as connection:
                config.attributes["connection"] = connection
                command.upgrade(config, "head")


def existing_store(folder: Path) -> Path:
    """The database's path, which must exist."""
    if not (folder / STORE_FILE).is_file():
        raise InputError("there is no store here: `kawah run` or `import` makes one", folder)
    return folder / STORE_FILE


def batches(items: Sequence[_Item], size: int = 200) -> Iterator[Sequence[_Item]]:
    """A long list in pieces, each small enough for one query or one short transaction."""
    return (items[first : first + size] for first in range(0, len(items), size))


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert whole rows, replacing any that have the same key."""
    if rows:
        connection.execute(insert(table).prefix_with("OR REPLACE"), rows)


def to_json(value: object) -> str:
    """JSON that a browser can read: numpy values made plain, and NaN made null."""
    return pydantic_core.to_json(value, inf_nan_mode="null", fallback=_plain).decode()


def _plain(value: Any) -> object:
    return value.tolist() if hasattr(value, "tolist") else json.JSONEncoder().default(value)


def _configure(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    # Posts lose power, and WAL's usual setting may then lose the last commits.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.create_function("arc_deg", 4, _arc_deg, deterministic=True)
    connection.execute("PRAGMA journal_size_limit = 67108864")


def _arc_deg(*places_deg: float | None) -> float | None:
    """The great-circle distance between two (latitude, longitude) pairs, by haversines."""
    if None in places_deg:
        return None
    north, east, other_north, other_east = (math.radians(angle or 0) for angle in places_deg)
    across = math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    haversine = math.sin((other_north - north) / 2) ** 2 + across
    return math.degrees(2 * math.asin(math.sqrt(min(haversine, 1))))


def _stored_version(path: Path) -> str | None:
    """The format version, read without changing the file. None for a new store."""
    if not path.exists():
        return None
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
            if not tables:
                return None
            if "alembic_version" not in tables:
                raise InputError("this database is not a Kawah store", path)
            return str(database.execute("SELECT version_num FROM alembic_version").fetchone()[0])
    except sqlite3.DatabaseError as error:
        raise StoreError(f"{path}: {error}") from error
