"""Writes a catalogue as the sets of files that hypoDD, VELEST and LOTOS take."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Event
from kawah.processing.formats import hypodd, lotos, velest
from kawah.processing.formats.names import FILE_NAMES, Format
from kawah.processing.formats.stations import short_codes
from kawah.processing.formats.table import write_table
from kawah.processing.network import Network
from kawah.processing.traveltime.model import Model1D

_log = logging.getLogger(__name__)


def write_hypodd(events: Sequence[Event], network: Network, folder: Path) -> None:
    """Stations, phases and hypocentres, and a table of ids if the events had to be numbered."""
    stations, phases, hypocentres = FILE_NAMES[Format.HYPODD]
    located, codes = _for_program(events, network, "hypoDD", hypodd.CODE_LENGTH)
    numbered = hypodd.numbered(located)
    hypodd.write_stations(network.stations, codes, folder / stations)
    hypodd.write_phases(numbered, folder / phases)
    hypodd.write_hypocentres(numbered, folder / hypocentres)
    if numbered is not located:
        _log.warning("hypoDD needs whole numbers for ids: hypodd_ids.csv says which is which")
        rows = ((new.id, old.id) for new, old in zip(numbered, located, strict=True))
        write_table(folder / "hypodd_ids.csv", ("hypodd_id", "event_id"), rows)


def write_velest(
    events: Sequence[Event],
    network: Network,
    model: Model1D,
    corrections_s: FloatArray | None,
    folder: Path,
) -> None:
    """Stations with their corrections, events and the model."""
    stations, picks, layers = FILE_NAMES[Format.VELEST]
    located, codes = _for_program(events, network, "VELEST", velest.CODE_LENGTH)
    delays_s = np.zeros((len(network), 2)) if corrections_s is None else corrections_s
    velest.write_stations(network.stations, codes, delays_s, folder / stations)
    velest.write_events(located, folder / picks)
    velest.write_model(model, folder / layers)


def write_lotos(events: Sequence[Event], network: Network, model: Model1D, folder: Path) -> None:
    """Stations, rays and the starting model."""
    stations, rays, nodes = FILE_NAMES[Format.LOTOS]
    located, codes = _for_program(events, network, "LOTOS", lotos.CODE_LENGTH)
    lotos.write_stations(network.stations, codes, folder / stations)
    lotos.write_rays(located, codes, folder / rays)
    lotos.write_model(model, folder / nodes)


def _for_program(
    events: Sequence[Event], network: Network, program: str, code_length: int
) -> tuple[list[Event], list[str]]:
    """These programs know a station by one short code, and have no place for unlocated events."""
    codes = short_codes(network.stations, code_length)
    renamed = [
        f"{s.name} as {code}"
        for s, code in zip(network.stations, codes, strict=True)
        if s.code != code
    ]
    if renamed:
        _log.warning(
            "%s needs other codes for %d stations: %s",
            program,
            len(renamed),
            ", ".join(renamed[:5]),
        )
    located = [_recoded(event, network, codes) for event in events if event.origin]
    if len(located) < len(events):
        _log.warning("%s cannot hold the %d unlocated events", program, len(events) - len(located))
    return located, codes


def _recoded(event: Event, network: Network, codes: Sequence[str]) -> Event:
    picks = tuple(
        pick._replace(station=codes[index])
        for pick in event.picks
        if (index := network.index_of(pick.network, pick.station, pick.time_s)) is not None
    )
    return replace(event, picks=picks)
