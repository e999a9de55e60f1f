"""Event ids, which come from the data alone."""

from collections import Counter

from kawah.processing.times import to_datetime

_SLOT_S = 10.0
"""Wide enough that an event seldom leaves its slot as more stations report."""


def slot_of(onset_s: float) -> float:
    """The start of the ten seconds in which an event reaches the network."""
    return onset_s // _SLOT_S * _SLOT_S


def event_id(slot_s: float, earlier: int) -> str:
    """The slot's start in UTC, and the event's number in it: `20150612T083140-1`."""
    return f"{to_datetime(slot_s):%Y%m%dT%H%M%S}-{earlier + 1}"


class Namer:
    """Numbers the events of each slot in the order that it is given them."""

    def __init__(self) -> None:
        self.counts: Counter[float] = Counter()

    def name(self, onset_s: float) -> str:
        """The next id in this onset's slot."""
        slot_s = slot_of(onset_s)
        self.counts[slot_s] += 1
        return event_id(slot_s, self.counts[slot_s] - 1)

    def forget_before(self, time_s: float) -> None:
        """Drop the slots that can have no more events."""
        for slot_s in [slot_s for slot_s in self.counts if slot_s + _SLOT_S < time_s]:
            del self.counts[slot_s]
