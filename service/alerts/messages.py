"""An alert as people and other programs see it."""

from typing import Any, get_args

from kawah.processing.times import format_time, to_datetime
from kawah.service.alerts.settings import Language, VolcanoKind
from kawah.service.alerts.wording import ALERTS, MANY_SILENT, NOTICES, PHRASES, Words
from kawah.service.store.alerts import Alert

# No model of chance is good enough for a smaller one to mean what it says.
_LEAST_P = 1e-6


def alert_json(alert: Alert, language: Language, url: str, change: str = "fired") -> dict[str, Any]:
    """As in `/api/alerts` and webhooks. The title says so if it has `worsened` or `resolved`."""
    fields = _fields(alert, language)
    is_many = alert.kind == "silent_station" and not alert.subject
    words = MANY_SILENT if is_many else ALERTS[alert.kind]
    title, text = (template.format_map(fields) for template in words[language])
    return {
        "id": alert.id,
        "kind": alert.kind,
        "category": "volcano" if alert.kind in get_args(VolcanoKind) else "system",
        "subject": alert.subject,
        "state": alert.state,
        "title": title if change == "fired" else f"{PHRASES[change][language]}: {title}",
        "message": text,
        "link": f"{url}/{alert.link}",
        "facts": alert.facts,
        "fired": format_time(alert.fired_s),
        "acknowledged": alert.acknowledged_s and format_time(alert.acknowledged_s),
        "acknowledged_by": alert.acknowledged_by,
        "resolved": alert.resolved_s and format_time(alert.resolved_s),
        "announced": alert.announced,
    }


def notice_words(kind: str, open_count: int, language: Language) -> Words:
    """The title and text of a `heartbeat` or a `test` message."""
    title, text = NOTICES[kind][language]
    return Words(title, text.format(count=open_count))


def _fields(alert: Alert, language: Language) -> dict[str, object]:
    """The facts, with places, times and lists put into words."""
    facts = alert.facts
    fields = facts | {"subject": alert.subject, "stations": ", ".join(facts.get("stations", ()))}
    place = "unlocated" if facts.get("latitude") is None else "place"
    fields["place"] = PHRASES[place][language].format_map(facts)
    for name in ("time", "start"):
        if f"{name}_s" in facts:
            fields[name] = f"{to_datetime(facts[f'{name}_s']):%Y-%m-%d %H:%M:%S} UTC"
    if (chance := facts.get("p_value")) is not None:
        fields["p"] = f"p = {chance:.1g}" if chance >= _LEAST_P else f"p < {_LEAST_P:g}"
    if alert.kind == "swarm":
        fields["rate"] = PHRASES["assumed" if facts["assumed"] else "measured"][language]
    if alert.kind == "tremor":
        fields["tremor"] = PHRASES[alert.subject][language]
    if alert.kind == "vp_vs_change":
        fields["fluid"] = PHRASES["drier" if facts["vp_vs_change"] < 0 else "wetter"][language]
    return fields
