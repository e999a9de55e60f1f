"""How long the live pipeline is made to wait, on a clock that the test turns."""

import math

import numpy as np
import pytest

from kawah.processing.detection.continuity import join_segments
from kawah.processing.times import DAY_S, HOUR_S
from kawah.service.daemon.feed import Feed
from kawah.service.ingest.archive import Archive
from kawah.service.ingest.writer import ArchiveWriter
from tests.support.seedlink import T0, noise, stream

PATIENCE_S = 10
A, B, C = stream("A"), stream("B"), stream("C")


class Bench:
    def __init__(self, folder, resume_from_s=math.inf):
        self.now_s, self.fed, self.silent = 0.0, [], {}
        self._writer = ArchiveWriter(archive := Archive(folder))
        archived = archive.coverage(resume_from_s, math.inf)
        self.feed = Feed(archive, archived, PATIENCE_S, lambda: self.now_s)

    def add(self, start_s, end_s, *streams):
        """Whether all of it was in time."""
        in_time = []
        for segment in (noise(start_s, end_s, each) for each in streams):
            in_time.append(self.feed.add(segment))
            self._writer.append(segment)
        return all(in_time)

    def drain(self, after_s=0.0):
        self.now_s += after_s
        while any(batch := self.feed.take()):
            self.fed += batch.segments
            self.silent |= dict.fromkeys(batch.silent, self.now_s)

    def run(self, start_s, end_s, offsets_s, record_s=2):
        """In real time, with each stream's clock off by its offset."""
        for time_s in range(start_s, end_s, record_s):
            self.now_s += record_s
            for each, offset_s in offsets_s.items():
                self.add(time_s + offset_s, time_s + offset_s + record_s, each)
            self.drain()

    def fed_until_s(self, of):
        return max(each.end_s for each in self.fed if each.stream == of) - T0

    def assert_fed_in_order(self, of, start_s, end_s):
        fed = np.concatenate([each.samples for each in self.fed if each.stream == of])
        np.testing.assert_array_equal(fed, noise(start_s, end_s).samples)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_a_station_that_stops_is_given_up_after_the_patience_and_delays_no_sample(bench):
    bench.run(0, 20, {A: 0, B: 0, C: 0})
    for time_s in range(20, 100, 2):
        bench.run(time_s, time_s + 2, {A: 0, B: 0})
        assert bench.fed_until_s(A) == time_s + 2
    assert bench.silent == {C: 20 + 2 + PATIENCE_S}


def test_long_records_are_waited_for(bench):
    for time_s in range(0, 600, 100):
        bench.run(time_s, time_s + 100, {A: 0, B: 0})
        bench.add(time_s, time_s + 100, C)
        bench.drain()
    assert not bench.silent
    bench.assert_fed_in_order(C, 0, 600)


@pytest.mark.parametrize("offset_s", [-HOUR_S, -150, 400, 30 * DAY_S])
def test_one_station_with_a_wrong_clock_neither_holds_up_nor_drags_the_rest(bench, offset_s):
    bench.run(0, 20, {A: 0, B: 0, C: 0})
    bench.run(20, 300, {A: 0, B: 0, C: int(offset_s)})
    bench.drain(after_s=60)
    bench.assert_fed_in_order(A, 0, 300)
    assert bench.feed.front_s < T0 + 400
    assert bench.add(300, 302, A)


def test_records_out_of_order_are_put_back_and_a_real_gap_is_passed(bench):
    bench.run(0, 10, {A: 0, B: 0})
    for start_s in (12, 14, 10, 20):
        assert bench.add(start_s, start_s + 2, A)
        bench.drain(after_s=1)
    bench.assert_fed_in_order(A, 0, 16)
    bench.drain(after_s=PATIENCE_S)
    assert bench.fed_until_s(A) == 22
    assert not bench.add(16, 18, A)


def test_a_backlog_sent_station_by_station_is_fed_in_step_from_the_archive(bench):
    bench.run(0, 10, {A: 0, B: 0, C: 0})
    for each in (A, B, C):
        assert all(bench.add(time_s, time_s + 5, each) for time_s in range(10, 3_600, 5))
        assert bench.feed.held_records < 3 * 110
        bench.drain(after_s=1)
    starts_s = np.array([segment.start_s for segment in bench.fed])
    assert np.max(np.maximum.accumulate(starts_s) - starts_s) < 100
    for each in (A, B, C):
        bench.assert_fed_in_order(each, 0, 3_600)


def test_a_restart_reads_the_archive_first_and_leaps_over_empty_months(bench, tmp_path):
    bench.add(0, 100, A, B)
    bench.add(90 * DAY_S, 90 * DAY_S + 100, A, B)
    restarted = Bench(tmp_path, resume_from_s=T0 + 40)
    assert restarted.add(90 * DAY_S + 100, 90 * DAY_S + 105, A, B)
    restarted.drain()
    spans = [(each.start_s - T0, each.end_s - T0) for each in join_segments(restarted.fed)]
    assert spans == [(40, 100), (90 * DAY_S, 90 * DAY_S + 105)] * 2


def test_data_that_the_pipeline_has_given_up_on_is_called_late(bench):
    bench.run(0, 20, {A: 0, B: 0, C: 0})
    bench.run(20, 60, {A: 0, B: 0})
    assert not bench.add(20, 22, C)


def test_a_pause_in_every_stream_makes_nothing_late(bench):
    bench.run(0, 20, {A: 0, B: 0})
    bench.drain(after_s=HOUR_S)
    assert bench.feed.is_silent
    assert bench.add(20, 22, A, B)


def test_slow_channels_and_other_instruments_are_not_waited_for(bench):
    assert bench.feed.add(noise(0, 5, stream("A", "BDF")))
    assert bench.feed.add(noise(0, 300, stream("A", "LHZ"), rate_hz=1.0))
    assert bench.feed.held_records == 0
