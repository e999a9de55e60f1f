"""What the daemon hands to each of its parts."""

from dataclasses import dataclass
from functools import cached_property

from kawah.processing.traveltime.times import TravelTimes
from kawah.service.config import Config
from kawah.service.daemon.health import Health
from kawah.service.ingest.archive import Archive
from kawah.service.store.store import Store


@dataclass
class Context:
    """The settings, the store, the live state, and the model that locates live."""

    config: Config
    store: Store
    health: Health
    times: TravelTimes
    """The daemon replaces it when the live model changes."""

    @cached_property
    def archive(self) -> Archive:
        """The waveforms, for reading."""
        return Archive(self.config.data / "archive")
