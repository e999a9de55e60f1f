"""Counts, RSAM, SSAM and tremor through time."""

import time
from collections import defaultdict
from dataclasses import asdict
from typing import Any, Self

from pydantic import Field, model_validator

from kawah.processing.amplitudes.rsam import SSAM_BANDS_HZ
from kawah.processing.errors import InputError
from kawah.processing.times import DAY_S, MINUTE_S, format_time
from kawah.service.context import Context
from kawah.service.store import listing, series
from kawah.service.web.api.events import catalogue_revision
from kawah.service.web.routing import Arguments, Instant, Routes

routes = Routes()

_MOST_STEPS = 3_000
_MOST_RSAM_DAYS = 92
_MOST_SSAM_DAYS = 8


class Span(Arguments):
    """From `start` up to `end`."""

    start: Instant
    end: Instant

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be after start")
        return self

    def limit_to(self, longest_s: float) -> None:
        """Refuse a span longer than this."""
        if self.end - self.start > longest_s:
            raise InputError(f"start and end may be at most {longest_s:g} s apart")


class SteppedSpan(Span):
    """A span in equal steps."""

    step_s: float = Field(default=3_600, ge=MINUTE_S, le=1e9)


class StreamSpan(Span):
    """A span of one channel."""

    stream: str = Field(pattern=r"^[\w-]{0,8}\.[\w-]{1,8}\.[\w-]{0,8}\.[\w-]{1,8}$")
    """`NET.STA.LOC.CHA`."""


@routes.add("GET", "/api/counts", catalogue_revision)
def count_events(context: Context, arguments: SteppedSpan) -> dict[str, Any]:
    """For each class, the start of each step that has events, and how many."""
    arguments.limit_to(_MOST_STEPS * arguments.step_s)
    with context.store.read() as connection:
        rows = listing.count_over_time(connection, arguments.start, arguments.end, arguments.step_s)
    classes: dict[str, dict[str, list[Any]]] = defaultdict(lambda: {"times": [], "counts": []})
    for row in rows:
        classes[row["class"]]["times"].append(format_time(row["time_s"]))
        classes[row["class"]]["counts"].append(row["count"])
    return {"classes": classes}


def _rsam_stamp(context: Context) -> tuple[float | None, float]:
    """Late data fills older minutes, so an answer is kept only for a while."""
    with context.store.read() as connection:
        return series.newest_minute_s(connection), time.monotonic() // MINUTE_S


@routes.add("GET", "/api/rsam", _rsam_stamp)
def show_rsam(context: Context, arguments: SteppedSpan) -> dict[str, Any]:
    """For each vertical channel, its mean RSAM in each step, or null where it has no data."""
    arguments.limit_to(min(_MOST_STEPS * arguments.step_s, _MOST_RSAM_DAYS * DAY_S))
    start_s, step_s = arguments.start, arguments.step_s
    count = int(-((start_s - arguments.end) // step_s))
    with context.store.read() as connection:
        rows = series.mean_rsam(connection, start_s, arguments.end, step_s)
    streams: dict[str, list[float | None]] = defaultdict(lambda: [None] * count)
    for row in rows:
        streams[row["stream"]][round((row["time_s"] - start_s) / step_s)] = round(
            row["rsam_counts"], 3
        )
    return {"start": format_time(start_s), "step_s": step_s, "rsam_counts": streams}


@routes.add("GET", "/api/ssam")
def show_ssam(context: Context, arguments: StreamSpan) -> dict[str, Any]:
    """One channel's amplitude by minute and frequency band."""
    arguments.limit_to(_MOST_SSAM_DAYS * DAY_S)
    with context.store.read() as connection:
        rows = series.minutes_of(connection, arguments.stream, arguments.start, arguments.end)
    return {
        "bands_hz": SSAM_BANDS_HZ,
        "times": [format_time(row["time_s"]) for row in rows],
        "ssam_counts": [row["ssam_counts"] for row in rows],
    }


@routes.add("GET", "/api/tremor")
def list_tremor(context: Context, arguments: Span) -> dict[str, Any]:
    """The tremor episodes that overlap the span. One that goes on has a null end."""
    with context.store.read() as connection:
        found = series.tremor_between(connection, arguments.start, arguments.end)
    episodes = [asdict(episode) for episode in found]
    for episode in episodes:
        start_s, end_s = episode.pop("start_s"), episode.pop("end_s")
        episode |= {"start": format_time(start_s), "end": end_s and format_time(end_s)}
        episode["class"] = episode.pop("label")
    return {"episodes": episodes}
