"""Bounding the archive: old days are cut down to their events' waveforms."""

import logging
import math
import shutil
import time
from pathlib import Path

from kawah.processing.times import DAY_S, HOUR_S, to_datetime
from kawah.service.ingest.sds import paths_by_day
from kawah.service.ingest.settings import ArchiveSettings
from kawah.service.ingest.spans import Spans
from kawah.service.ingest.writer import ArchiveWriter
from kawah.service.store.listing import EventFilter, Page, list_events
from kawah.service.store.state import get_state, set_state
from kawah.service.store.store import Store

_log = logging.getLogger(__name__)

_THINNED_KEY = "archive_thinned_until_s"
_BEFORE_EVENT_S, _AFTER_EVENT_S = 30.0, 180.0
_ALWAYS_KEPT_S = DAY_S


def free_mb(folder: Path) -> float:
    """The space left on the folder's disk."""
    return shutil.disk_usage(folder).free / 1e6


def thin_oldest_day(
    writer: ArchiveWriter, store: Store, settings: ArchiveSettings, processed_until_s: float
) -> bool:
    """Thin one day if its age or a filling disk calls for that, and say whether it did.

    Age counts from the earlier of the data's clock and the wall's, so that neither a replay of old
    records nor a wrong clock wipes the archive.
    """
    folder = writer.archive.folder
    pressed = free_mb(folder) < 2 * settings.min_free_mb
    kept_s = _ALWAYS_KEPT_S if pressed else settings.keep_days * DAY_S
    with store.read() as connection:
        thinned_until_s = get_state(connection, _THINNED_KEY, -math.inf)
    last_start_s = min(processed_until_s, time.time()) - kept_s - DAY_S
    days = paths_by_day(folder, thinned_until_s, last_start_s)
    if not days:
        return False
    day, paths = next(iter(days.items()))
    windows = _event_windows(store, day * DAY_S)
    for path in paths:
        kept = (each for span in windows for each in writer.archive.read_files([path], *span))
        writer.rewrite(path, kept)
    with store.write() as connection:
        set_state(connection, _THINNED_KEY, (day + 1) * DAY_S)
    date = to_datetime(day * DAY_S).date()
    if pressed:
        _log.warning("The disk is nearly full: kept only the events' waveforms of %s", date)
    return True


def _event_windows(store: Store, midnight_s: float) -> Spans:
    around = EventFilter(time_s=(midnight_s - HOUR_S, midnight_s + DAY_S + HOUR_S))
    with store.read() as connection:
        events = list_events(connection, around, Page())
    return Spans(
        (event["time_s"] - _BEFORE_EVENT_S, event["time_s"] + _AFTER_EVENT_S) for event in events
    )
