"""Instrument responses from StationXML."""

import logging
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from kawah.processing.amplitudes.responses import Response, Responses
from kawah.processing.errors import InputError
from kawah.processing.waveforms import StreamId

_log = logging.getLogger(__name__)

_HEAD_BYTES = 4096
_LOWEST_HZ = 0.05
_POINTS = 300
_GROUND_UNITS = ("M", "NM", "CM", "MM")


def read_responses(stations_path: Path | str) -> Responses | None:
    """The responses in a station list, or None unless it is StationXML that has some."""
    path = Path(stations_path)
    epochs: dict[StreamId, list[Response]] = {}
    unusable: set[str] = set()
    for network in _networks(path):
        for station in network:
            for channel in filter(_senses_ground_motion, station):
                stream = StreamId(network.code, station.code, channel.location_code, channel.code)
                if response := _tabulate(channel):
                    epochs.setdefault(stream, []).append(response)
                else:
                    unusable.add(str(stream))
    if unusable:
        names = ", ".join(sorted(unusable)[:5])
        _log.warning("%s: unusable responses for %d channels: %s", path, len(unusable), names)
    return Responses(epochs) if epochs else None


def _networks(path: Path) -> list[Any]:
    try:
        with path.open("rb") as file:
            if b"FDSNStationXML" not in file.read(_HEAD_BYTES).replace(b"\0", b""):
                return []
            from obspy import read_inventory

            file.seek(0)
            with warnings.catch_warnings(action="ignore"):
                return list(read_inventory(file, format="STATIONXML"))
    except Exception as error:  # ObsPy's reader fails in many ways.
        raise InputError(f"cannot be read for responses: {error}", path) from error


def _senses_ground_motion(channel: Any) -> bool:
    response = channel.response
    if not response:
        return False
    source = next(iter(response.response_stages), response.instrument_sensitivity)
    return bool(source) and (source.input_units or "").upper().split("/")[0] in _GROUND_UNITS


def _tabulate(channel: Any) -> Response | None:
    frequencies_hz = np.geomspace(_LOWEST_HZ, max(channel.sample_rate or 500, 1) / 2, _POINTS)
    response = channel.response
    try:
        if response.response_stages:
            with warnings.catch_warnings(action="ignore"):
                gains = response.get_evalresp_response_for_frequencies(
                    frequencies_hz, "VEL", hide_sensitivity_mismatch_warning=True
                )
        else:
            # A bare sensitivity describes a sensor that is flat over the band that matters.
            sensitivity = response.instrument_sensitivity
            order = {"M": -1, "M/S": 0, "M/S**2": 1}[sensitivity.input_units.upper()]
            gains = sensitivity.value * (2j * np.pi * frequencies_hz) ** order
    except Exception:  # So does its evaluation.
        return None
    if not (np.isfinite(gains).all() and gains.any()):
        return None
    return Response(
        channel.start_date.timestamp if channel.start_date else -math.inf,
        channel.end_date.timestamp if channel.end_date else math.inf,
        frequencies_hz,
        gains,
    )
