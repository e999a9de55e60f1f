import time
from dataclasses import replace

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.catalogue import Magnitude
from kawah.processing.times import DAY_S
from kawah.processing.waveforms import StreamId
from kawah.service.store import outbox, review, series
from kawah.service.store.events import latest_revision, origins_of, stored_row
from kawah.service.store.listing import EventFilter, Page, event_ids
from kawah.service.store.recording import import_events, withdraw_provisional
from kawah.service.store.retention import OUTBOX_DAYS, prune_store
from kawah.service.store.revisions import add_joint_origin
from tests.support.site import NOON_S, ask, made_event, record, stored


def listed(store):
    return ask(store, event_ids, EventFilter(), Page())


def moved(event, depth_km):
    return replace(event, origin=replace(event.origin, depth_km=depth_km, depth_error_km=0.1))


def add_joint(store, event, kind):
    with store.write() as connection:
        return add_joint_origin(connection, event, kind)


def minute(time_s, coverage=1.0):
    return MinuteAmplitudes(
        StreamId("VG", "CDT", "", "EHZ"), time_s, 9 * coverage, (1.0,), coverage
    )


def test_an_event_comes_back_whole(store):
    record(store, made_event("a"))
    assert stored(store, "a") == made_event("a")


def test_a_revision_keeps_the_id_and_the_older_origin(store):
    record(store, made_event("a", stations=4), status="provisional")
    record(store, made_event("a", depth_km=4))
    assert stored(store, "a") == made_event("a", depth_km=4)
    assert [origin["depth_km"] for origin in ask(store, origins_of, "a")] == [3, 4]


def test_a_withdrawn_event_is_kept_but_not_listed(store):
    record(store, made_event("a"), made_event("b", NOON_S + 60), status="provisional")
    record(store, made_event("a"), status="withdrawn")
    assert listed(store) == ["b"]
    with store.write() as connection:
        withdraw_provisional(connection, NOON_S + 61)
    assert listed(store) == []
    assert stored(store, "a").picks


def test_news_repeated_after_a_restart_changes_nothing(store):
    record(store, made_event("a"))
    revision = ask(store, latest_revision)
    record(store, made_event("a", stations=4), status="provisional")
    record(store, made_event("a"))
    assert ask(store, latest_revision) == revision


def test_late_data_improves_the_event_under_its_old_id(store):
    record(store, made_event("a"))
    record(store, made_event("weaker", stations=4), made_event("later", stations=9), live=False)
    assert listed(store) == ["a"]
    assert len(stored(store, "a").picks) == 18


def test_swarm_events_a_moment_apart_stay_apart(store):
    record(store, made_event("a"), made_event("b", NOON_S + 0.5))
    assert listed(store) == ["b", "a"]


def test_only_the_live_pipeline_corrects_what_it_finished_early(store):
    whole = made_event("a", magnitude=2.0)
    record(store, made_event("a"))
    record(store, whole, live=False)
    assert stored(store, "a").magnitude == Magnitude(1.0, "ML")
    record(store, whole)
    assert stored(store, "a") == whole


def test_an_analysts_work_outranks_all_else(store):
    record(store, made_event("a"))
    edited = made_event("a", depth_km=2.5, stations=5)
    with store.write() as connection:
        review.set_class(connection, stored_row(connection, "a"), "hybrid", "analyst")
        review.set_solution(connection, stored_row(connection, "a"), edited, "analyst")
    record(store, made_event("a", stations=10))
    record(store, made_event("a"), status="withdrawn")
    assert add_joint(store, moved(edited, 7), "relocated")
    assert listed(store) == ["a"]
    assert stored(store, "a").origin == edited.origin
    assert stored(store, "a").classification.label == "hybrid"


def test_a_rejected_event_does_not_come_back(store):
    record(store, made_event("a"))
    with store.write() as connection:
        review.set_rejected(connection, stored_row(connection, "a"), True, "analyst")
    record(store, made_event("again", stations=9))
    assert listed(store) == []


def test_relocation_is_preferred_and_the_start_is_kept(store):
    event = made_event("a")
    record(store, event)
    assert add_joint(store, moved(event, 4), "relocated")
    assert add_joint(store, moved(event, 5), "tomographic")
    assert stored(store, "a").origin.depth_km == 4
    assert stored(store, "a", base=True) == event


def test_reruns_add_no_origin_unless_the_event_moves(store):
    event = made_event("a")
    record(store, event)
    added = [add_joint(store, moved(event, km), "relocated") for km in (4, 4.05, 4.3)]
    assert added == [True, False, True]


def test_a_relocation_from_outdated_picks_is_left_out(store):
    record(store, made_event("a"), made_event("a", depth_km=6))
    assert not add_joint(store, moved(made_event("a"), 4), "relocated")


def test_an_import_can_be_repeated_and_tells_of_clashing_ids(store):
    with store.write() as connection:
        assert import_events(connection, [made_event("1"), made_event("2")]) == ({"1", "2"}, [])
        assert import_events(connection, [made_event("1"), made_event("copy")]) == (set(), [])
        assert import_events(connection, [made_event("1", NOON_S + DAY_S)]) == (set(), ["1"])


def test_a_fuller_minute_replaces_a_partial_one_and_not_the_reverse(store):
    for coverage in (0.5, 1.0, 0.2):
        record(store, minute(NOON_S, coverage))
    (row,) = ask(store, series.minutes_of, "VG.CDT..EHZ", 0, 2e9)
    assert row["coverage"] == 1


def test_retention_bounds_series_and_outbox_but_not_the_catalogue(store):
    with store.write() as connection:
        outbox.subscribe(connection, "series", ["somewhere"])
    record(store, made_event("a", NOON_S - 99 * DAY_S), minute(NOON_S - 40 * DAY_S), minute(NOON_S))
    assert ask(store, outbox.depths)["somewhere"] > 0
    with store.write() as connection:
        prune_store(connection, time.time() + (OUTBOX_DAYS + 1) * DAY_S, series_days=30)
    assert [row["time_s"] for row in ask(store, series.minutes_of, "VG.CDT..EHZ", 0, 2e9)] == [
        NOON_S
    ]
    assert ask(store, outbox.depths) == {"somewhere": 0}
    assert listed(store) == ["a"]


def test_retention_does_no_more_work_on_a_longer_outbox(store):
    def steps_after_posting(count):
        steps = []
        with store.write() as connection:
            outbox.subscribe(connection, "series", ["somewhere"])
            outbox.post(connection, "series", [{}] * count)
            database = connection.connection.driver_connection
            database.set_progress_handler(lambda: steps.append(1), 1_000)
            prune_store(connection, time.time(), series_days=30)
            database.set_progress_handler(None, 0)
        return len(steps)

    assert 1.1 * steps_after_posting(6_000) > steps_after_posting(12_000)
