"""Alerts, open and past."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, insert, select, update

from kawah.service.alerts.settings import Kind
from kawah.service.store.schema import alerts


@dataclass(frozen=True)
class Alert:
    """One row of the alerts table."""

    id: int
    kind: Kind
    subject: str
    level: float
    facts: dict[str, Any]
    link: str
    fired_s: float
    seen_s: float
    acknowledged_s: float | None
    acknowledged_by: str | None
    resolved_s: float | None
    announced: bool

    @property
    def state(self) -> str:
        """`firing`, `acknowledged` or `resolved`."""
        if self.resolved_s is not None:
            return "resolved"
        return "firing" if self.acknowledged_s is None else "acknowledged"


def open_alerts(connection: Connection) -> list[Alert]:
    """Those not yet resolved, newest first."""
    query = select(alerts).where(alerts.c.resolved_s.is_(None)).order_by(alerts.c.id.desc())
    return [Alert(**row) for row in connection.execute(query).mappings()]


def resolved_alerts(connection: Connection, limit: int) -> list[Alert]:
    """The most recently resolved."""
    query = select(alerts).where(alerts.c.resolved_s.is_not(None))
    rows = connection.execute(query.order_by(alerts.c.resolved_s.desc()).limit(limit))
    return [Alert(**row) for row in rows.mappings()]


def add_alert(connection: Connection, columns: Mapping[str, object]) -> Alert:
    """Store a new alert."""
    return Alert(**connection.execute(insert(alerts).returning(alerts), columns).mappings().one())


def change_alert(connection: Connection, alert_id: int, columns: Mapping[str, object]) -> Alert:
    """Change an alert that exists."""
    change = update(alerts).where(alerts.c.id == alert_id).returning(alerts)
    return Alert(**connection.execute(change, columns).mappings().one())


def acknowledge(connection: Connection, alert_id: int, author: str) -> Alert | None:
    """Note that someone has seen the alert. The first to do so stays on record."""
    this = alerts.c.id == alert_id
    unseen = update(alerts).where(this, alerts.c.acknowledged_s.is_(None))
    connection.execute(unseen.values(acknowledged_s=time.time(), acknowledged_by=author))
    row = connection.execute(select(alerts).where(this)).mappings().first()
    return Alert(**row) if row else None
