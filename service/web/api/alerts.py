"""Alerts, and acknowledging them."""

import time
from typing import Any

from pydantic import Field

from kawah.service.alerts.lifecycle import notice
from kawah.service.alerts.messages import alert_json
from kawah.service.alerts.settings import Language
from kawah.service.context import Context
from kawah.service.store import alerts
from kawah.service.web.api.review import Name
from kawah.service.web.routing import Arguments, Routes, found

routes = Routes()


class AlertQuery(Arguments):
    """Which alerts, in what language."""

    language: Language | None = None
    """Default: that of the messages."""
    resolved: int = Field(default=0, ge=0, le=1_000)
    """How many resolved alerts to list after the open ones."""


class Acknowledgement(Arguments):
    """Who has seen which alert."""

    id: int = Field(ge=0, le=2**53)
    author: Name = "duty officer"


@routes.add("GET", "/api/alerts")
def list_alerts(context: Context, arguments: AlertQuery) -> dict[str, Any]:
    """The open alerts, newest first."""
    config = context.config
    with context.store.read() as connection:
        listed = alerts.open_alerts(connection)
        listed += alerts.resolved_alerts(connection, arguments.resolved)
    language = arguments.language or config.alerts.language
    return {"alerts": [alert_json(alert, language, config.web.url) for alert in listed]}


@routes.add("POST", "/api/alerts/{id}/acknowledge")
def acknowledge_alert(context: Context, arguments: Acknowledgement) -> dict[str, Any]:
    """Mark an alert as seen. It stays open until its cause has gone."""
    with context.store.write() as connection:
        alert = found(alerts.acknowledge(connection, arguments.id, arguments.author), "alert")
    return alert_json(alert, context.config.alerts.language, context.config.web.url)


@routes.add("POST", "/api/alerts/test")
def send_test_message(context: Context) -> dict[str, Any]:
    """Queue a test message for every destination."""
    settings = context.config.alerts
    with context.store.write() as connection:
        notice(connection, "test", context.config, time.time())
    return {"destinations": len(settings.notify) + len(settings.webhooks)}
