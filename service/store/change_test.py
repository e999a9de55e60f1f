"""Where the scheduled test for a change in Vp/Vs stands."""

from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection

from kawah.service.store.state import get_state, set_state

_KEY = "change_test"


@dataclass(frozen=True)
class ChangeTest:
    """The last look, and what must be remembered from one look to the next."""

    summary: dict[str, Any] | None = None
    """The last look's, as in `summary.json` of `kawah changes`."""
    alarm: dict[str, Any] | None = None
    """While an alarm stands, the summary of the last look that showed the change."""
    tested_s: float | None = None
    data_until_s: float | None = None
    file: str | None = None
    """The change map, inside the data folder."""
    looks: dict[str, Any] | None = None
    """The schedule's own state."""


def change_test(connection: Connection) -> ChangeTest:
    """As it stands."""
    return ChangeTest(**get_state(connection, _KEY, {}))


def record_change_test(connection: Connection, test: ChangeTest) -> None:
    """Replace it."""
    set_state(connection, _KEY, asdict(test))
