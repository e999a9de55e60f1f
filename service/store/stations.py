"""Every station that was ever listed, so that old picks outlive their station's closing."""

from collections.abc import Sequence
from dataclasses import asdict

from sqlalchemy import Connection, delete, select

from kawah.processing.network import Station
from kawah.service.store.schema import stations
from kawah.service.store.store import upsert


def remember_stations(connection: Connection, listed: Sequence[Station]) -> None:
    """Take the list as the truth about the stations in it, and keep all others."""
    for station in listed:
        same = (stations.c.code == station.code) & stations.c.network.in_([station.network, ""])
        connection.execute(delete(stations).where(same))
    upsert(connection, stations, [asdict(station) for station in listed])


def known_stations(connection: Connection) -> list[Station]:
    """All of them, by name."""
    query = select(stations).order_by(*stations.primary_key)
    return [Station(**row) for row in connection.execute(query).mappings()]
