"""How records are cut, ordered, paused and resumed leaves no mark on the final catalogue."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from kawah.processing.pipeline.clock import DataClock
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.pipeline.scan import Scanner
from kawah.processing.simulation.catalogue import Cloud, Source
from kawah.processing.times import DAY_S, HOUR_S
from kawah.processing.waveforms import Segment, StreamId
from tests.support.pipeline import (
    MIDNIGHT_S,
    SETTINGS,
    as_records,
    catalogue,
    feed,
    finals,
    only_at,
    papandayan,
    simulated,
    updates,
)

LENGTH_S = 240


@cache
def scene():
    """Six stations with a swarm, an emergent event at two of them, spikes and a gap."""
    times = papandayan(6)
    swarm = Cloud((0, -2, 3), (2, 2, 1)).sources(
        8, MIDNIGHT_S + 20, MIDNIGHT_S + 110, np.random.default_rng(1)
    )
    busy = simulated(times, swarm, spikes_per_hour=60).segments(MIDNIGHT_S, MIDNIGHT_S + LENGTH_S)
    first, *rest = only_at(times, Source(MIDNIGHT_S + 160, (0, -2, 0), "LF", 1.3), 2, busy)
    gap_s = MIDNIGHT_S + 61.37, MIDNIGHT_S + 66.2
    return times, [first.between(-np.inf, gap_s[0]), first.between(gap_s[1], np.inf), *rest]


@cache
def whole():
    times, segments = scene()
    events = catalogue(times, sorted(segments, key=lambda segment: segment.start_s))
    assert sum(bool(event.origin) for event in events) >= 5
    assert any(event.origin is None for event in events)
    return events


def published(outputs):
    """What a listener is left with."""
    last = {update.event.id: update for update in updates(outputs)}
    assert all(update.status != "provisional" for update in last.values())
    return sorted(finals(last.values()), key=lambda event: event.id)


def by_id(events):
    return sorted(events, key=lambda event: event.id)


@pytest.mark.parametrize("seed", range(8))
def test_any_record_length_and_any_delays_within_the_allowance(seed):
    times, segments = scene()
    random = np.random.default_rng(seed)
    length_s = np.exp(random.uniform(np.log(0.7), np.log(60)))
    longest_delay_s = random.choice([0, 5, 50])
    delays_s = {each.stream: random.uniform(0, longest_delay_s) for each in segments}
    records = as_records(segments, length_s, delays_s.get, seed)
    pipeline = Pipeline(times, SETTINGS, provisional=bool(seed % 2))
    outputs = feed(pipeline, records) + pipeline.finish()
    assert finals(outputs) == whole()
    assert published(outputs) == by_id(whole())


@pytest.mark.parametrize("seed", range(3))
def test_records_that_come_twice(seed):
    times, segments = scene()
    random = np.random.default_rng(seed)
    again = [record for record in as_records(segments, 9.0, seed=seed) if random.random() < 0.3]
    arrivals = [(record.end_s, record) for record in as_records(segments, 4.0, seed=seed)]
    arrivals += [(record.end_s + 5, record) for record in again]
    records = [record for _, record in sorted(arrivals, key=lambda arrival: arrival[0])]
    assert catalogue(times, records) == whole()


@pytest.mark.parametrize("pause_s", [47, 118, 166, 190])
def test_a_pause_in_which_the_pending_events_go_out(pause_s):
    times, segments = scene()
    records = as_records(segments, 4.0)
    before = [record for record in records if record.end_s < MIDNIGHT_S + pause_s]
    pipeline = Pipeline(times, SETTINGS)
    outputs = feed(pipeline, before)
    for stream in {segment.stream for segment in segments}:
        outputs += pipeline.mark_silent(stream)
    assert finals(outputs)
    outputs += feed(pipeline, records[len(before) :]) + pipeline.finish()
    assert published(outputs) == by_id(whole())


def test_a_record_from_the_far_future_changes_nothing():
    times, segments = scene()
    records = as_records(segments, 4.0)
    records.insert(300, replace(records[299], start_s=records[299].start_s + 400 * DAY_S))
    assert catalogue(times, records) == whole()


def test_a_scan_cut_into_stretches():
    times, segments = scene()
    records = as_records(segments, 30.0)
    scanner = Scanner(lambda _: iter(records), lambda: Pipeline(times, SETTINGS, provisional=False))
    cut_s = whole()[2].time_s
    events = [*scanner((-np.inf, cut_s)).events, *scanner((cut_s, np.inf)).events]
    assert by_id(events) == by_id(whole())


def test_a_new_pipeline_agrees_with_an_old_one_once_it_has_warmed_up():
    times = papandayan(6)
    sources = Cloud((0, -2, 3), (2, 2, 1)).sources(
        40, MIDNIGHT_S, MIDNIGHT_S + 600, np.random.default_rng(2)
    )
    segments = simulated(times, sources).segments(MIDNIGHT_S, MIDNIGHT_S + 660)
    restart_s = MIDNIGHT_S + 33.33
    warm_s = restart_s + Pipeline(times, SETTINGS).warm_up_s
    old, new = (
        [event for event in catalogue(times, records) if event.time_s >= warm_s]
        for records in (segments, [each.between(restart_s, np.inf) for each in segments])
    )
    assert len(old) >= 8
    assert new == old


@pytest.mark.parametrize("components", ["Z", "ZNE"])
def test_a_lone_station_loses_none_of_its_triggered_windows(components):
    windows = [
        Segment(StreamId("XX", "A", "", f"HH{code}"), hour * HOUR_S, 100.0, np.zeros(6000))
        for hour in range(40)
        for code in components
    ]
    clock = DataClock()
    passed = [segment for window in windows for segment in clock.admit(window)]
    while segments := clock.drain():
        passed += segments
    assert passed == windows
