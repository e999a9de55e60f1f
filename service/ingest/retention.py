"""Bounding the archive: old days are cut down to their events' waveforms."""

import logging
import shutil
import time
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from kawah.processing.times import DAY_S, HOUR_S, to_datetime
from kawah.service.ingest.archive import Archive, days_reaching
from kawah.service.ingest.sds import day_of, paths_by_day
from kawah.service.ingest.settings import ArchiveSettings
from kawah.service.ingest.spans import Span, Spans
from kawah.service.ingest.writer import ArchiveWriter
from kawah.service.store.listing import EventFilter, Page, list_events
from kawah.service.store.state import get_state, set_state
from kawah.service.store.store import Store

_log = logging.getLogger(__name__)

_THINNED_KEY = "archive_thinned_s"
_BEFORE_EVENT_S, _AFTER_EVENT_S = 30.0, 180.0
_ALWAYS_KEPT_S = DAY_S
_EARLIEST_S = datetime(1000, 1, 1, tzinfo=UTC).timestamp()


def free_mb(folder: Path) -> float:
    """The space left on the folder's disk."""
    return shutil.disk_usage(folder).free / 1e6


class Retention:
    """Remembers which days are thin. One that late or misdated records reach is thinned again."""

    def __init__(self, writer: ArchiveWriter, store: Store, settings: ArchiveSettings) -> None:
        self._writer, self._store, self._settings = writer, store, settings
        with store.read() as connection:
            self._thinned = Spans(get_state(connection, _THINNED_KEY, []))
        self._saved = list(self._thinned)

    def thin(self, processed_until_s: float, unprocessed: Iterable[Span] = ()) -> bool:
        """Thin one day if its age or a filling disk calls for that, and say whether it did.

        Age counts from the earlier of the data's clock and the wall's, so that neither a replay of
        old records nor a wrong clock wipes the archive.
        """
        for day in self._writer.take_days_written():
            self._thinned.remove(day * DAY_S, (day + 1) * DAY_S)
        is_pressed = free_mb(self._writer.archive.folder) < 2 * self._settings.min_free_mb
        kept_s = _ALWAYS_KEPT_S if is_pressed else self._settings.keep_days * DAY_S
        until_s = day_of(min(processed_until_s, time.time()) - kept_s) * DAY_S
        due = Spans(self._thinned.missing(_EARLIEST_S, until_s))
        for span in unprocessed:
            days = days_reaching(*span)
            due.remove(days.start * DAY_S, days.stop * DAY_S)
        midnight_s = self._thin_first_day(due)
        if midnight_s is not None and is_pressed:
            date = to_datetime(midnight_s).date()
            _log.warning("The disk is nearly full: kept only the events' waveforms of %s", date)
        self._save()
        return midnight_s is not None

    def _thin_first_day(self, due: Spans) -> float | None:
        for start_s, end_s in due:
            for day, paths in paths_by_day(self._writer.archive.folder, start_s, end_s - 1).items():
                self._keep_events(paths, day * DAY_S)
                self._thinned.add(start_s, (day + 1) * DAY_S)
                return day * DAY_S
            self._thinned.add(start_s, end_s)
        return None

    def _keep_events(self, paths: Iterable[Path], midnight_s: float) -> None:
        around = EventFilter(time_s=(midnight_s - HOUR_S, midnight_s + DAY_S + HOUR_S))
        with self._store.read() as connection:
            times_s = [event["time_s"] for event in list_events(connection, around, Page())]
        windows = Spans((time_s - _BEFORE_EVENT_S, time_s + _AFTER_EVENT_S) for time_s in times_s)
        for path in paths:
            # A reader of its own, so that the shared one does not keep an index of every old file.
            archive = Archive(self._writer.archive.folder)
            kept = (each for span in windows for each in archive.read_files([path], *span))
            self._writer.rewrite(path, kept)

    def _save(self) -> None:
        if (thinned := list(self._thinned)) != self._saved:
            with self._store.write() as connection:
                set_state(connection, _THINNED_KEY, thinned)
            self._saved = thinned
