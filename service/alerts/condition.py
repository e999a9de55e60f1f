"""What a rule looks at, and what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from kawah.service.alerts.settings import AlertSettings
from kawah.service.daemon.health import StationHealth


@dataclass(frozen=True)
class Situation:
    """The store and the machine at one moment."""

    connection: Connection
    settings: AlertSettings
    now_s: float
    data_time_s: float
    """How far the data has been processed. Rules about the volcano count back from here."""
    stations: Sequence[StationHealth]
    """Those that should be sending."""
    free_gb: float

    @property
    def is_current(self) -> bool:
        """False while old data is being worked through."""
        return self.now_s - self.data_time_s <= self.settings.stale_after_s


@dataclass(frozen=True)
class Condition:
    """A reason for an alert, which holds now."""

    facts: Mapping[str, object]
    """What the message is made from."""
    link: str
    """The dashboard's view of the evidence."""
    subject: str = ""
    level: float = 0.0
    """People are told again each time that this has risen by one."""
    current: bool = True
    """False if it comes from old data, and so should wake nobody."""
