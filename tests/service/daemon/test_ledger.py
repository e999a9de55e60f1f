"""Storing what late data adds to a swarm."""

import pytest

from kawah.processing.pipeline.outputs import EventUpdate
from kawah.service.daemon.ledger import record_caught_up
from kawah.service.store.events import load_events
from kawah.service.store.listing import EventFilter, Page, event_ids
from tests.support.site import NOON_S, ask, made_event, record


def in_one_slot(*events):
    """From each event's time after noon and count of stations, numbered as a pipeline would."""
    return [
        made_event(f"20260301T120000-{number}", NOON_S + after_s, stations=stations)
        for number, (after_s, stations) in enumerate(events, 1)
    ]


@pytest.mark.parametrize("stations", [4, 12])
def test_an_earlier_event_in_the_slot_is_added_and_the_others_keep_their_ids(store, stations):
    record(store, *in_one_slot((3, 6), (6, 6)))
    again = [EventUpdate(each, "final") for each in in_one_slot((0, stations), (3, 9), (6, 8))]
    for _ in range(2):  # A kill makes it happen twice.
        with store.write() as connection:
            record_caught_up(connection, again)
    events = ask(store, load_events, ask(store, event_ids, EventFilter(), Page(descending=False)))
    assert [(each.id[-1], each.time_s - NOON_S, len(each.picks) // 2) for each in events] == [
        ("3", 0, stations),
        ("1", 3, 9),
        ("2", 6, 8),
    ]
