"""From conditions to alerts: firing, worsening and resolving, each told once."""

import uuid
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from kawah.processing.times import format_time
from kawah.service.alerts.condition import Condition
from kawah.service.alerts.messages import alert_json, notice_words
from kawah.service.alerts.settings import Kind
from kawah.service.config import Config
from kawah.service.store import outbox
from kawah.service.store.alerts import Alert, add_alert, change_alert, open_alerts


def reconcile(
    connection: Connection, found: Mapping[Kind, Sequence[Condition]], config: Config, now_s: float
) -> None:
    """Bring the alerts of the kinds in `found` into line with their conditions."""
    standing = {(a.kind, a.subject): a for a in open_alerts(connection) if a.kind in found}
    for kind, conditions in found.items():
        # A second condition with the same subject would open another alert in every round.
        for subject, condition in {each.subject: each for each in conditions}.items():
            alert = standing.pop((kind, subject), None)
            _sustain(
                connection,
                alert or _open(connection, kind, condition, now_s),
                condition,
                config,
                now_s,
            )
    for alert in standing.values():
        if now_s - alert.seen_s >= config.alerts.hold_s:
            resolved = change_alert(connection, alert.id, {"resolved_s": now_s})
            if alert.announced:
                _announce(connection, "resolved", resolved, config, now_s)


def notice(connection: Connection, kind: str, config: Config, now_s: float) -> None:
    """Queue a `heartbeat` or a `test` message, in place of any that an outage has held up."""
    message = notice_message(kind, len(open_alerts(connection)), config, now_s)
    outbox.withdraw(connection, "alerts", kind)
    outbox.post(connection, "alerts", [message])


def notice_message(kind: str, open_count: int, config: Config, now_s: float) -> dict[str, object]:
    """A `heartbeat` or a `test` message, as it is sent."""
    title, text = notice_words(kind, open_count, config.alerts.language)
    return _envelope(kind, config, now_s) | {"title": title, "text": f"{text}\n{config.web.url}/"}


def _open(connection: Connection, kind: Kind, condition: Condition, now_s: float) -> Alert:
    columns = {"kind": kind, "subject": condition.subject, "fired_s": now_s, "announced": False}
    return add_alert(connection, columns | _seen(condition, now_s) | {"level": condition.level})


def _seen(condition: Condition, now_s: float) -> dict[str, object]:
    return {"facts": condition.facts, "link": condition.link, "seen_s": now_s}


def _sustain(
    connection: Connection, alert: Alert, condition: Condition, config: Config, now_s: float
) -> None:
    is_news = condition.current and (not alert.announced or condition.level >= alert.level + 1)
    columns = _seen(condition, now_s)
    if is_news:
        columns |= {"announced": True, "level": condition.level}
        columns |= {"acknowledged_s": None, "acknowledged_by": None}
    changed = change_alert(connection, alert.id, columns)
    if is_news:
        _announce(connection, "worsened" if alert.announced else "fired", changed, config, now_s)


def _announce(
    connection: Connection, change: str, alert: Alert, config: Config, now_s: float
) -> None:
    shown = alert_json(alert, config.alerts.language, config.web.url, change)
    words = {"title": shown["title"], "text": f"{shown['message']}\n{shown['link']}"}
    outbox.post(connection, "alerts", [_envelope(change, config, now_s) | words | {"alert": shown}])


def _envelope(kind: str, config: Config, now_s: float) -> dict[str, object]:
    return {
        "version": 1,
        "id": str(uuid.uuid4()),
        "type": kind,
        "time": format_time(now_s),
        "site": config.title,
        "simulated": config.simulated,
    }
