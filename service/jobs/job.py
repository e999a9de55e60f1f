"""What a periodic step works with."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from kawah.processing.catalogue import DifferentialTime, Event
from kawah.processing.errors import InsufficientDataError
from kawah.processing.relocation.double_difference.correlation import as_differential_times
from kawah.processing.screening import screen
from kawah.processing.tasks import Tasks
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.config import Config
from kawah.service.live_model import stored_times
from kawah.service.site import site_times
from kawah.service.store import listing, models
from kawah.service.store.correlations import correlations_among
from kawah.service.store.events import load_events
from kawah.service.store.listing import EventFilter, Page
from kawah.service.store.stations import known_stations
from kawah.service.store.store import Store


@dataclass(frozen=True)
class Job:
    """The settings, the store, and where to run independent tasks."""

    config: Config
    store: Store
    tasks: Tasks

    def located_ids(
        self, page: Page, time_s: tuple[float | None, float | None] = (None, None)
    ) -> list[str]:
        """The ids of final events that have an origin."""
        where = EventFilter(time_s=time_s, latitude=(-90, 90), statuses=("final",))
        with self.store.read() as connection:
            return listing.event_ids(connection, where, page)

    def newest_ids(self) -> list[str]:
        """As many of those as a step may take."""
        return self.located_ids(Page(limit=self.config.jobs.max_events))

    def catalogue(self, ids: Sequence[str]) -> tuple[list[Event], TravelTimes]:
        """These events at their single-event origins, oldest first, and the live model's times."""
        with self.store.read() as connection:
            events = sorted(load_events(connection, ids, base=True), key=lambda e: e.time_s)
            stations, live = known_stations(connection), models.live_model(connection)
        if not any(event.picks for event in events):
            raise InsufficientDataError("there are no located events with picks yet")
        screened = screen(events, stations)
        times = site_times(self.config, screened.network)
        if live.name:
            times = stored_times(self.store, self.config, times, live.name)
        return screened.events, times

    def differential_times(self, events: Sequence[Event]) -> list[DifferentialTime]:
        """What correlation has measured between these events so far."""
        with self.store.read() as connection:
            _, lags = correlations_among(connection, [event.id for event in events])
        return as_differential_times(lags, events)

    def save(self, kind: str, write: Callable[[Path], None]) -> str:
        """Write a NetCDF result through to the disk, and give its path in the data folder."""
        name = f"results/{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{kind}.nc"
        path = self.config.data / name
        path.parent.mkdir(exist_ok=True)
        write(path)
        with path.open("rb") as written:
            os.fsync(written.fileno())
        return name
