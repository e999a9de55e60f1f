"""The checks that every catalogue format shares."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from kawah.processing.catalogue import Event, Origin
from kawah.processing.errors import InputError
from kawah.processing.formats.values import (
    checked_place,
    quoted,
)

_log = logging.getLogger(__name__)

_DEPTHS_KM = (-100.0, 1_000.0)
_WORST_CLASS = 4


def checked_origin(time_s: float, latitude: float, longitude: float, depth_km: float) -> Origin:
    """A file's hypocentre, if it is in the Earth."""
    if not _DEPTHS_KM[0] <= depth_km <= _DEPTHS_KM[1]:
        raise ValueError(f"a depth of {depth_km:g} seems to be in metres, not kilometres")
    return Origin(time_s, *checked_place(latitude, longitude), depth_km)


def class_quality(weight_class: float) -> float:
    """The weight of a pick of class 0 (best) to 4 (unused), halving at each step."""
    return 0.5**weight_class if 0 <= weight_class < _WORST_CLASS else 0.0


def listed_events(events: Iterable[Event], path: Path | str) -> list[Event]:
    """The events, with a suffix on each id that the file uses again."""
    distinct = []
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    timeless = 0
    for event in events:
        if not (event.picks or event.origin):
            timeless += 1
            continue
        name = event.id
        while name in taken:
            repeats[event.id] += 1
            name = f"{event.id}-{repeats[event.id] + 1}"
        taken.add(name)
        distinct.append(event if name == event.id else replace(event, id=name))
    if not distinct:
        raise InputError("holds no picks or located events", path)
    if timeless:
        _log.warning("%s: set aside %d events that have neither picks nor a place", path, timeless)
    if repeats:
        example = quoted(next(iter(repeats)))
        _log.warning(
            "%s: %d repeated event ids, such as %s, get a suffix", path, len(repeats), example
        )
    return distinct


def report_other_phases(names: Counter[str], path: Path | str) -> None:
    """Warn of picks that were left out because they are not first arrivals."""
    if names:
        listed = ", ".join(f"{quoted(name)} ({count})" for name, count in names.most_common(5))
        _log.warning("%s: set aside %d picks that are not P or S: %s", path, names.total(), listed)
