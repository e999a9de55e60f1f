"""The live state of the service, which its workers write and the web and the alerts read."""

import logging
import math
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from kawah.processing.network import Station
from kawah.service.daemon.settings import LiveSettings

_log = logging.getLogger(__name__)


@dataclass
class StationHealth:
    """What has come from one station since the service started."""

    name: str
    expected_until_s: float = math.inf
    """When it closes. Minus infinity if it is switched off."""
    channels: tuple[str, ...] = ()
    last_sample_s: float | None = None
    latency_s: float | None = None
    """How old the last record's last sample was when it arrived."""
    records: int = 0
    gaps: int = 0
    late_records: int = 0
    """Records that came after their time had been processed."""
    dropped: Counter[str] = field(default_factory=Counter)
    """Records left out, by reason: `repeated`, `misdated` or `unwanted`."""
    heard_at_s: float = field(default_factory=time.monotonic)
    """On the monotonic clock."""

    @property
    def enabled(self) -> bool:
        """Whether data is expected of it now."""
        return time.time() < self.expected_until_s

    @property
    def data_age_s(self) -> float | None:
        """How old the newest sample is now."""
        return None if self.last_sample_s is None else time.time() - self.last_sample_s

    @property
    def silent_for_s(self) -> float:
        """The time since its last good record, or since the service started."""
        return time.monotonic() - self.heard_at_s


@dataclass
class LinkHealth:
    """The connection to one SeedLink server."""

    address: str
    connected: bool = False
    protocol: int | None = None
    connections: int = 0
    records: int = 0
    corrupt_records: int = 0
    error: str = ""
    """Why the link is down."""


class Health:
    """Each field has one writer, and may be read from any thread.

    `stations` is keyed by `Station.name`, and `links` by address.
    """

    def __init__(
        self, stations: Iterable[Station] = (), settings: LiveSettings | None = None
    ) -> None:
        self.stations = {station.name: StationHealth(station.name) for station in stations}
        self.links: dict[str, LinkHealth] = {}
        self.queue_depths: dict[str, int] = {}
        self.ready = False
        """The service has started, and is not stopping."""
        self.processed_until_s: float | None = None
        """The data time up to which the catalogue is final."""
        self.lag_s = 0.0
        """Seconds of data that have arrived and wait for the live pipeline."""
        self.backlog_s = 0.0
        """Seconds of data that were late or put off, and wait in the archive."""
        self._stall_s = (settings or LiveSettings()).stall_s
        self._faults: dict[str, str] = {}
        self._progress_at_s: dict[str, float] = {}

    @property
    def faults(self) -> dict[str, str]:
        """What is wrong, by part."""
        return dict(self._faults)

    def set_fault(self, part: str, message: str) -> None:
        """Say that a part cannot do its work. The log is told once."""
        if self._faults.get(part) != message:
            _log.error("%s: %s", part, message)
            self._faults[part] = message

    def clear_fault(self, part: str) -> None:
        """Say that a part works."""
        if self._faults.pop(part, None) is not None:
            _log.info("%s: working again", part)

    def note_progress(self, worker: str) -> None:
        """Say that a worker is not stuck. From its first call on, it must keep calling."""
        self._progress_at_s[worker] = time.monotonic()

    def stalled(self) -> list[str]:
        """The workers that are stuck, which only a restart can mend."""
        since_s = time.monotonic() - self._stall_s
        return [worker for worker, at_s in dict(self._progress_at_s).items() if at_s < since_s]

    def problems(self) -> list[str]:
        """Why the service is not doing its job, in words. Empty when it is."""
        problems = [f"{part}: {message}" for part, message in self.faults.items()]
        problems += [f"{worker}: no progress for {self._stall_s:g} s" for worker in self.stalled()]
        silences_s = [each.silent_for_s for each in self.stations.values() if each.enabled]
        if min(silences_s, default=0.0) > self._stall_s:
            problems.append(f"streams: no data from any station for {self._stall_s:g} s")
        return problems
