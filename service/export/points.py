"""Outbox messages as InfluxDB points. Each field has one type for ever, as InfluxDB demands."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from influxdb_client.client.write.point import Point
from sqlalchemy import Connection

from kawah.processing.amplitudes.rsam import SSAM_BANDS_HZ
from kawah.processing.formats.dates import parse_time
from kawah.service.store.listing import summary_of
from kawah.service.store.outbox import Message

# Line protocol has no way to write these in a tag.
_UNWRITABLE = re.compile(r"[\\\x00-\x1f]")


def lines_for(connection: Connection, messages: Sequence[Message], site: str) -> list[str]:
    """Line protocol, with times in nanoseconds."""
    return [
        point.tag("site", _UNWRITABLE.sub("_", site)).to_line_protocol()
        for message in messages
        for point in _points(connection, message.payload)
    ]


def _points(connection: Connection, payload: Mapping[str, Any]) -> Iterator[Point]:
    if payload["type"] == "amplitudes":
        time_s = payload["time_s"]
        tags = {"stream": payload["stream"], "station": payload["stream"].split(".")[1]}
        yield _point("rsam", tags, time_s, _floats(payload, "rsam_counts", "coverage"))
        bands = (f"hz_{low:g}_{high:g}" for low, high in SSAM_BANDS_HZ)
        by_band = dict(zip(bands, payload["ssam_counts"], strict=False))
        yield _point("ssam", tags, time_s, _floats(by_band, *by_band))
    elif payload["type"] == "vp_vs":
        fields = _floats(payload, "vp_vs", "change", "error", "events")
        yield _point("vp_vs", {"region": payload["region"]}, parse_time(payload["end"]), fields)
    elif row := summary_of(connection, payload["event_id"]):
        # Class and status are fields: as tags, a correction would leave the old point behind.
        words = {"event_id": row["id"], "class": row["class"] or "unknown", "status": row["status"]}
        numbers = _floats(row, "time_s", "latitude", "longitude", "depth_km", "magnitude", "rms_s")
        yield _point("event", {}, row["first_time_s"], words | numbers)


def _floats(row: Mapping[str, Any], *names: str) -> dict[str, float]:
    return {name: float(row[name]) for name in names if row[name] is not None}


def _point(
    name: str, tags: Mapping[str, str], time_s: float, fields: Mapping[str, object]
) -> Point:
    safe_tags = {key: _UNWRITABLE.sub("_", value) for key, value in tags.items()}
    time_ns = round(time_s * 1e6) * 1000
    point: Point = Point.from_dict(
        {"measurement": name, "tags": safe_tags, "time": time_ns, "fields": fields}
    )
    return point
