"""Every station that was ever listed, so that old picks outlive their station's closing."""

from collections.abc import Sequence
from dataclasses import asdict

from sqlalchemy import Connection, delete, select

from kawah.processing.network import Station
from kawah.service.store.schema import stations
from kawah.service.store.state import get_state, set_state
from kawah.service.store.store import upsert

_LISTED_KEY = "listed_stations"


def remember_stations(connection: Connection, listed: Sequence[Station]) -> None:
    """Take the list as the truth about the stations in it, and keep all others."""
    for station in listed:
        same = (stations.c.code == station.code) & stations.c.network.in_([station.network, ""])
        connection.execute(delete(stations).where(same))
    upsert(connection, stations, [asdict(station) for station in listed])
    set_state(connection, _LISTED_KEY, sorted({station.name for station in listed}))


def add_stations(connection: Connection, imported: Sequence[Station]) -> None:
    """Add the stations and epochs that are new. An old catalogue's list corrects nothing."""
    known = known_stations(connection)
    new = [station for station in imported if not any(_overlap(station, old) for old in known)]
    upsert(connection, stations, [asdict(station) for station in new])


def known_stations(connection: Connection) -> list[Station]:
    """All of them, by name."""
    query = select(stations).order_by(*stations.primary_key)
    return [Station(**row) for row in connection.execute(query).mappings()]


def listed_stations(connection: Connection) -> list[Station]:
    """Those in the list that the service last ran with, or all if it never has."""
    names = get_state(connection, _LISTED_KEY)
    return [each for each in known_stations(connection) if names is None or each.name in names]


def _overlap(one: Station, other: Station) -> bool:
    same_network = one.network == other.network or not (one.network and other.network)
    at_once = one.start_s < other.end_s and other.start_s < one.end_s
    return one.code == other.code and same_network and at_once
