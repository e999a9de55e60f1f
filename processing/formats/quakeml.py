"""Events to and from QuakeML, and from every other format that ObsPy reads."""

import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

from obspy import UTCDateTime
from obspy.core import event as qml

from kawah.processing.catalogue import Classification, Event, Magnitude, Origin, Pick
from kawah.processing.errors import InputError
from kawah.processing.formats.dates import checked_time
from kawah.processing.formats.events import checked_origin, report_other_phases
from kawah.processing.formats.foreign import read_catalog
from kawah.processing.formats.text import Source
from kawah.processing.formats.values import parse_phase, quoted

_AUTHORITY = "smi:local/kawah"
_NAMESPACE = "urn:kawah:quakeml:1"
_KM_PER_DEGREE = 111.195
_CONFIDENCE_PERCENT = 68
_POLARITIES = {"positive": 1, "negative": -1}
_EVENT_TYPES = {
    **dict.fromkeys(("VA", "VB", "TL", "TJ"), "earthquake"),
    "explosion": "volcanic eruption",
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def to_quakeml(
    events: Iterable[Event],
    *,
    with_picks: bool = True,
    other_origins: Mapping[str, Sequence[Origin]] | None = None,
    evaluations: Mapping[str, tuple[str | None, str]] | None = None,
) -> bytes:
    """A QuakeML 1.2 document.

    By event id, `other_origins` adds those that are not preferred, and `evaluations` the
    preferred one's evaluation mode and status.
    """
    catalog = qml.Catalog(resource_id=f"{_AUTHORITY}/catalogue")
    for event in events:
        written = _write_event(event if with_picks else replace(event, picks=()))
        if evaluations and event.origin:
            preferred = written.origins[0]
            preferred.evaluation_mode, preferred.evaluation_status = evaluations[event.id]
        for number, origin in enumerate((other_origins or {}).get(event.id, ()), start=1):
            written.origins.append(_write_origin(origin, f"{written.resource_id}/origin/{number}"))
        catalog.append(written)
    document = io.BytesIO()
    catalog.write(document, format="QUAKEML", nsmap={"kawah": _NAMESPACE})
    return document.getvalue()


def parse_events(source: Source) -> Iterator[Event]:
    """Each event with its first arrivals, and its preferred origin and magnitude."""
    other_phases: Counter[str] = Counter()
    catalog = read_catalog(source)
    for number, given in enumerate(catalog, start=1):
        name = _name_in(given.resource_id) or str(number)
        try:
            yield _read_event(given, name, other_phases)
        except ValueError as error:
            raise InputError(f"event {quoted(name)}: {error}", source.path) from None
    report_other_phases(other_phases, source.path)


def _identifier(kind: str, name: str) -> str:
    """QuakeML forbids `%` in identifiers, so `~` marks the escapes."""
    return f"{_AUTHORITY}/{kind}/{quote(name, safe='').replace('~', '%7E').replace('%', '~')}"


def _name_in(identifier: Any) -> str:
    """The last part of an identifier; nothing where ObsPy made it up for want of one."""
    text = str(identifier or "")
    if text.startswith(_AUTHORITY):
        return unquote(text.rpartition("/")[2].replace("~", "%"))
    return (
        ""
        if getattr(identifier, "fixed", True) is False
        else re.split("[/=]", text.rstrip("/"))[-1]
    )


def _extras(**values: object) -> dict[str, dict[str, str]]:
    """What QuakeML has no place for goes into Kawah's own namespace."""
    return {
        name: {"value": _text(str(value)), "namespace": _NAMESPACE}
        for name, value in values.items()
        if value not in (None, "")
    }


def _extra(item: Any, name: str) -> str:
    return str(getattr(item, "extra", {}).get(name, {}).get("value") or "")


def _text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _finite(value: float | None, factor: float = 1) -> float | None:
    return None if value is None or not math.isfinite(value) else round(value * factor, 7)


def _write_event(event: Event) -> Any:
    key = _identifier("event", event.id)
    written = qml.Event(resource_id=key)
    written.picks = [_write_pick(pick, f"{key}/pick/{n}") for n, pick in enumerate(event.picks)]
    if event.origin:
        origin = _write_origin(event.origin, f"{key}/origin")
        origin.arrivals = [
            qml.Arrival(
                resource_id=f"{key}/arrival/{number}",
                pick_id=f"{key}/pick/{number}",
                phase=pick.phase.name,
                time_residual=_finite(pick.residual_s),
                time_weight=_finite(pick.weight),
            )
            for number, pick in enumerate(event.picks)
        ]
        written.origins, written.preferred_origin_id = [origin], origin.resource_id
    if event.magnitude:
        magnitude = qml.Magnitude(
            resource_id=f"{key}/magnitude",
            mag=event.magnitude.value,
            magnitude_type=_text(event.magnitude.type) or None,
            origin_id=written.preferred_origin_id,
        )
        written.magnitudes, written.preferred_magnitude_id = [magnitude], magnitude.resource_id
    if kind := event.classification:
        written.event_type = _EVENT_TYPES.get(kind.label, "other event")
        written.extra = _extras(label=kind.label, confidence=kind.confidence, reason=kind.reason)
    return written


def _write_pick(pick: Pick, key: str) -> Any:
    codes = (pick.network, pick.station, pick.location, pick.channel)
    written = qml.Pick(
        resource_id=key,
        time=UTCDateTime(pick.time_s),
        time_errors=qml.QuantityError(_finite(pick.uncertainty_s)),
        waveform_id=qml.WaveformStreamID(*map(_text, codes)),
        phase_hint=pick.phase.name,
        polarity={sign: name for name, sign in _POLARITIES.items()}.get(pick.polarity),
        method_id=_identifier("picker", pick.picker) if pick.picker else None,
    )
    written.extra = _extras(quality=pick.quality, snr=pick.snr, frequency=pick.peak_frequency_hz)
    return written


def _write_origin(origin: Origin, key: str) -> Any:
    written = qml.Origin(
        resource_id=key,
        time=UTCDateTime(origin.time_s),
        latitude=_finite(origin.latitude),
        longitude=_finite(origin.longitude),
        depth=_finite(origin.depth_km, 1000),
        depth_errors=qml.QuantityError(_finite(origin.depth_error_km, 1000)),
        method_id=_identifier("method", origin.method),
        earth_model_id=_identifier("model", origin.model) if origin.model else None,
        quality=qml.OriginQuality(
            used_phase_count=origin.phase_count,
            standard_error=_finite(origin.rms_s),
            azimuthal_gap=_finite(origin.gap_deg),
            minimum_distance=_finite(origin.nearest_station_km, 1 / _KM_PER_DEGREE),
        ),
    )
    written.extra = _extras(on_boundary="true" if origin.on_boundary else None)
    if (longer_m := _finite(origin.horizontal_error_km, 1000)) is not None:
        written.origin_uncertainty = qml.OriginUncertainty(
            horizontal_uncertainty=longer_m,
            max_horizontal_uncertainty=longer_m,
            min_horizontal_uncertainty=_finite(origin.minor_error_km, 1000),
            azimuth_max_horizontal_uncertainty=_finite(origin.error_azimuth_deg),
            confidence_level=_CONFIDENCE_PERCENT,
        )
    return written


def _preferred(items: Sequence[Any], identifier: Any) -> Any:
    """ObsPy's own look-up goes through a registry that all catalogues in a process share."""
    chosen = (item for item in items if str(item.resource_id) == str(identifier))
    return next(chosen, items[-1] if items else None)


def _read_event(given: Any, name: str, other_phases: Counter[str]) -> Event:
    origin = _preferred(given.origins, given.preferred_origin_id)
    magnitude = _preferred(given.magnitudes, given.preferred_magnitude_id)
    arrivals = {str(arrival.pick_id): arrival for arrival in origin.arrivals} if origin else {}
    label, confidence = _extra(given, "label"), _extra(given, "confidence")
    return Event(
        name,
        tuple(_read_picks(given.picks, arrivals, other_phases)),
        _read_origin(origin) if origin else None,
        Magnitude(float(magnitude.mag), magnitude.magnitude_type or "")
        if magnitude and magnitude.mag is not None
        else None,
        Classification(label, float(confidence) if confidence else None, _extra(given, "reason"))
        if label
        else None,
    )


def _read_picks(
    given: Sequence[Any], arrivals: Mapping[str, Any], other_phases: Counter[str]
) -> Iterator[Pick]:
    """An agency's file also holds the picks of earlier origins. The preferred one's count."""
    matched = [(pick, arrivals.get(str(pick.resource_id))) for pick in given]
    read = [(_read_pick(*match, other_phases), match[1] is not None) for match in matched]
    chosen = {(p.network, p.station, p.phase) for p, is_used in read if p and is_used}
    for pick, is_used in read:
        if pick:
            superseded = not is_used and (pick.network, pick.station, pick.phase) in chosen
            yield pick._replace(quality=0.0) if superseded else pick


def _read_pick(given: Any, arrival: Any, other_phases: Counter[str]) -> Pick | None:
    name = str((arrival and arrival.phase) or given.phase_hint or "")
    stream = given.waveform_id
    if (phase := parse_phase(name)) is None or given.time is None or not stream:
        other_phases[name if phase is None else f"{name} with no time or station"] += 1
        return None
    weight = _finite(arrival.time_weight) if arrival else None
    quality, snr, frequency_hz = (
        _finite(float(_extra(given, key) or "nan")) for key in ("quality", "snr", "frequency")
    )
    if quality is None:
        quality = 0 if given.evaluation_status == "rejected" else 1 if weight is None else weight
    return Pick(
        stream.station_code or "",
        phase,
        checked_time(given.time.timestamp),
        stream.network_code or "",
        uncertainty_s=_uncertainty_s(given.time_errors),
        quality=min(abs(float(quality)), 1.0),
        residual_s=_finite(arrival.time_residual) if arrival else None,
        weight=weight,
        location=stream.location_code or "",
        channel=stream.channel_code or "",
        snr=snr,
        polarity=_POLARITIES.get(given.polarity, 0),
        peak_frequency_hz=frequency_hz,
        picker=_name_in(given.method_id),
    )


def _uncertainty_s(errors: Any) -> float | None:
    if not errors:
        return None
    sides_s = (errors.lower_uncertainty or 0) + (errors.upper_uncertainty or 0)
    return _finite(abs(errors.uncertainty or sides_s / 2)) or None


def _read_origin(given: Any) -> Origin | None:
    if any(value is None for value in (given.time, given.latitude, given.longitude)):
        return None
    place = (float(given.latitude), float(given.longitude), (given.depth or 0) / 1000)
    quality = given.quality or qml.OriginQuality()
    ellipse = given.origin_uncertainty or qml.OriginUncertainty()
    longer_m = ellipse.max_horizontal_uncertainty or ellipse.horizontal_uncertainty
    ours = str(given.method_id).startswith(_AUTHORITY)
    return replace(
        checked_origin(checked_time(given.time.timestamp), *place),
        method=_name_in(given.method_id) if ours else "input",
        model=_name_in(given.earth_model_id),
        rms_s=_finite(quality.standard_error),
        gap_deg=_finite(quality.azimuthal_gap),
        phase_count=quality.used_phase_count,
        nearest_station_km=_finite(quality.minimum_distance, _KM_PER_DEGREE),
        horizontal_error_km=_finite(longer_m, 1e-3),
        minor_error_km=_finite(ellipse.min_horizontal_uncertainty, 1e-3),
        error_azimuth_deg=_finite(ellipse.azimuth_max_horizontal_uncertainty),
        depth_error_km=_finite(getattr(given.depth_errors, "uncertainty", None), 1e-3),
        on_boundary=_extra(given, "on_boundary") == "true",
    )
