"""Waveforms from the archive, reduced to what a screen can show."""

import math
from typing import Any

from pydantic import Field

from kawah.processing import display
from kawah.processing.catalogue import Event
from kawah.processing.display import Band
from kawah.processing.network import Network, Station
from kawah.processing.times import DAY_S, HOUR_S, format_time
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.context import Context
from kawah.service.ingest.sds import paths_by_day
from kawah.service.store.events import load_events
from kawah.service.web.api.events import OneEvent
from kawah.service.web.api.series import Span, StreamSpan
from kawah.service.web.routing import Arguments, Routes, found

routes = Routes()

_LEAD_S, _LEAST_TAIL_S, _LONGEST_EVENT_S = 3.0, 5.0, 300.0
_MOST_STATIONS = 40
_EVENT_COLUMNS = 3_000
_SPECTRUM_S = 5.0


class Filtered(Arguments):
    """A causal filter, which leaves onsets where they are."""

    low_hz: float | None = Field(default=None, ge=0.01, le=1_000)
    high_hz: float | None = Field(default=None, ge=0.02, le=1_000)

    @property
    def band(self) -> Band:
        """Its corners."""
        return Band(self.low_hz, self.high_hz)


class EventTraces(OneEvent, Filtered):
    """An event's records."""


class Trace(StreamSpan, Filtered):
    """One channel's record."""

    columns: int = Field(default=2_000, ge=1, le=100_000)


@routes.add("GET", "/api/streams")
def list_streams(context: Context, arguments: Span) -> dict[str, Any]:
    """The channels that the archive has on the days of a span."""
    days = paths_by_day(context.archive.folder, arguments.start, arguments.end)
    return {"streams": sorted({p.name.rsplit(".", 3)[0] for day in days.values() for p in day})}


@routes.add("GET", "/api/waveform")
def show_waveform(context: Context, arguments: Trace) -> dict[str, Any]:
    """The least and greatest value in each of so many equal columns, or null in a gap."""
    arguments.limit_to(DAY_S)
    start_s, end_s = arguments.start, arguments.end
    stream = StreamId(*arguments.stream.split("."))
    # An hour at a time, to bound the memory whatever the sample rate.
    pieces = (
        display.filtered(segment, arguments.band).between(from_s, from_s + HOUR_S)
        for from_s in (
            start_s + hour * HOUR_S for hour in range(int((end_s - start_s) // HOUR_S) + 1)
        )
        for segment in context.archive.read(
            stream, from_s - arguments.band.settling_s, min(from_s + HOUR_S, end_s)
        )
    )
    return _envelope(display.envelope(pieces, start_s, end_s, arguments.columns))


@routes.add("GET", "/api/spectrogram")
def show_spectrogram(context: Context, arguments: StreamSpan) -> dict[str, Any]:
    """Power in decibels by time and frequency, or null in a gap."""
    arguments.limit_to(HOUR_S)
    stream = StreamId(*arguments.stream.split("."))
    segments = context.archive.read(stream, arguments.start, arguments.end)
    picture = display.spectrogram(segments, arguments.start, arguments.end)
    return {"start": format_time(arguments.start), **picture._asdict()}


@routes.add("GET", "/api/events/{id}/waveforms")
def show_event_waveforms(context: Context, arguments: EventTraces) -> dict[str, Any]:
    """The nearest stations' channels around an event, and its spectrum against the noise's."""
    with context.store.read() as connection:
        event = found(next(iter(load_events(connection, [arguments.id])), None), "event")
    onsets_s = [pick.time_s for pick in event.picks] or [event.time_s]
    first_s, spread_s = min(onsets_s), max(onsets_s) - min(onsets_s)
    start_s = first_s - _LEAD_S
    end_s = first_s + min(spread_s + max(spread_s, _LEAST_TAIL_S), _LONGEST_EVENT_S)
    lead_s = max(arguments.band.settling_s, _SPECTRUM_S)
    traces, raw = [], []
    for distance_km, station in _nearest(event, context.times.network):
        segments = context.archive.window(station.network, station.code, start_s - lead_s, end_s)
        raw += segments
        for stream in sorted({segment.stream for segment in segments}, key=_vertical_first):
            own = [display.filtered(s, arguments.band) for s in segments if s.stream == stream]
            columns = min(round((end_s - start_s) * own[0].rate_hz), _EVENT_COLUMNS) or 1
            shape = _envelope(display.envelope(own, start_s, end_s, columns))
            traces.append({**stream._asdict(), "distance_km": distance_km, **shape})
    return {"traces": traces, "spectrum": _spectrum(event, raw)}


def _envelope(envelope: display.Envelope) -> dict[str, Any]:
    shape = envelope._asdict()
    return {"start": format_time(shape.pop("start_s")), **shape}


def _vertical_first(stream: StreamId) -> tuple[bool, StreamId]:
    return not stream.channel.endswith("Z"), stream


def _nearest(event: Event, network: Network) -> list[tuple[float | None, Station]]:
    """Unpicked stations too, for an analyst to add picks at. With no origin, in order of onset."""
    running = [i for i, s in enumerate(network.stations) if s.start_s <= event.time_s < s.end_s]
    if origin := event.origin:
        source_km = network.projection.to_local(origin.latitude, origin.longitude, origin.depth_km)
        distances_km = [math.dist(source_km, place_km) for place_km in network.positions_km]
        nearest = sorted(running, key=distances_km.__getitem__)[:_MOST_STATIONS]
        return [(distances_km[index], network.stations[index]) for index in nearest]
    onsets_s = {pick.station: pick.time_s for pick in reversed(event.picks)}
    stations = [network.stations[index] for index in running]
    stations.sort(key=lambda station: onsets_s.get(station.code, math.inf))
    return [(None, station) for station in stations[:_MOST_STATIONS]]


def _spectrum(event: Event, segments: list[Segment]) -> dict[str, Any] | None:
    """At the first station that has a record of its first pick."""
    for pick in event.picks:
        own = (s for s in segments if s.stream.station == pick.station)
        for segment in sorted(own, key=lambda segment: _vertical_first(segment.stream)):
            if spectra := display.spectra(segment, pick.time_s, _SPECTRUM_S):
                return {"stream": str(segment.stream), **spectra._asdict()}
    return None
