"""Where the scheduled test for a change in Vp/Vs stands."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection

from kawah.service.store import outbox
from kawah.service.store.state import get_state, set_state

_KEY = "change_test"


@dataclass(frozen=True)
class ChangeTest:
    """The last look, and what must be remembered from one look to the next."""

    summary: dict[str, Any] | None = None
    """The last look's, as in `summary.json` of `kawah changes`."""
    alarm: dict[str, Any] | None = None
    """While an alarm stands, its newest change, from the last look that showed one."""
    further_changes: int = 0
    """How many times a different change has been found since that alarm was raised."""
    tested_s: float | None = None
    data_until_s: float | None = None
    file: str | None = None
    """The change map, inside the data folder."""
    looks: dict[str, Any] | None = None
    """The schedule's own state."""
    series: Sequence[dict[str, Any]] = ()
    """Each region's Vp/Vs through time."""


def change_test(connection: Connection) -> ChangeTest:
    """As it stands."""
    return ChangeTest(**get_state(connection, _KEY, {}))


def record_change_test(connection: Connection, test: ChangeTest) -> None:
    """Replace it, and export the points of the series that are later than any before."""
    known = (
        point["end"] for region in change_test(connection).series for point in region["points"]
    )
    exported_until = max(known, default="")
    new_points = [
        {"type": "vp_vs", "region": region["name"], **point}
        for region in test.series
        for point in region["points"]
        if point["end"] > exported_until
    ]
    outbox.post(connection, "series", new_points)
    set_state(connection, _KEY, asdict(test))
