"""Velocity models from the periodic job, and which one locates live."""

import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from sqlalchemy import Connection, select

from kawah.processing.errors import InputError
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.store.schema import Row, models
from kawah.service.store.state import get_state, set_state
from kawah.service.store.store import upsert

_LIVE_KEY = "live_model"


@dataclass(frozen=True)
class LiveModel:
    """The choice of model for live location."""

    name: str | None = None
    """A stored model, or None for the one in the settings."""
    pinned: bool = False
    """An operator chose it, so the periodic job leaves it."""


def add_model(
    connection: Connection,
    times: TravelTimes,
    summary: Mapping[str, object],
    file: str | None = None,
) -> None:
    """Store the model and station corrections behind these times. A 3-D one has a file."""
    names = [station.name for station in times.network.stations]
    row = {
        "name": times.name,
        "kind": "3d" if file else "1d",
        "created_s": time.time(),
        "layers": asdict(times.model),
        "corrections_s": dict(zip(names, times.corrections_s.tolist(), strict=True)),
        "file": file,
        "summary": summary,
    }
    upsert(connection, models, [row])


def list_models(connection: Connection, limit: int | None = None) -> list[Row]:
    """Newest first."""
    query = select(models).order_by(models.c.created_s.desc()).limit(limit)
    return list(connection.execute(query).mappings())


def model_named(connection: Connection, name: str) -> Row | None:
    """One stored model."""
    return connection.execute(select(models).where(models.c.name == name)).mappings().first()


def live_model(connection: Connection) -> LiveModel:
    """The present choice."""
    return LiveModel(**get_state(connection, _LIVE_KEY, {}))


def choose_live_model(connection: Connection, choice: LiveModel) -> None:
    """Make the choice. A running daemon follows it within seconds."""
    if choice.name is not None and model_named(connection, choice.name) is None:
        raise InputError(f"there is no stored model named {choice.name!r}")
    set_state(connection, _LIVE_KEY, asdict(choice))
