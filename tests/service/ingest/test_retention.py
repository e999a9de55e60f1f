import time

import numpy as np
import pytest

from kawah.processing.times import DAY_S, HOUR_S, YEAR_S
from kawah.service.ingest.retention import Retention
from kawah.service.ingest.settings import ArchiveSettings
from kawah.service.ingest.writer import ArchiveWriter
from tests.support.seedlink import T0, noise
from tests.support.site import made_event, record, stored

RATE_HZ = 10.0
NOW_S = T0 + 4 * DAY_S + HOUR_S


@pytest.fixture
def writer(context):
    """With twenty minutes on each of five days."""
    writer = ArchiveWriter(context.archive)
    for day in range(5):
        writer.append(noise(day * DAY_S, day * DAY_S + 1_200, rate_hz=RATE_HZ))
    return writer


def thin(retention, *arguments):
    while retention.thin(*arguments):
        pass


def kept_s(writer):
    """The seconds of data on each day."""
    days = (
        writer.archive.window("XX", "A", T0 + n * DAY_S, T0 + (n + 0.4) * DAY_S) for n in range(5)
    )
    return [sum(len(segment.samples) for segment in day) / RATE_HZ for day in days]


def retention(writer, store, keep_days=2, min_free_mb=0):
    return Retention(writer, store, ArchiveSettings(keep_days=keep_days, min_free_mb=min_free_mb))


def test_old_days_keep_their_events_and_the_events_their_waveforms(writer, store):
    record(store, made_event("old", T0 + 500))
    thin(retention(writer, store), NOW_S)
    assert kept_s(writer) == [210, 0, 1_200, 1_200, 1_200]
    [window] = writer.archive.window("XX", "A", T0, T0 + HOUR_S)
    np.testing.assert_array_equal(window.samples, noise(470, 680, rate_hz=RATE_HZ).samples)
    assert stored(store, "old")
    assert not retention(ArchiveWriter(writer.archive), store).thin(NOW_S)


def test_a_filling_disk_shortens_the_keeping_to_a_day(writer, store, caplog):
    thin(retention(writer, store, keep_days=90, min_free_mb=1e9), NOW_S)
    assert kept_s(writer) == [0, 0, 0, 1_200, 1_200]
    assert "nearly full" in caplog.text


def test_a_day_that_waits_to_be_processed_stays_whole_and_holds_up_no_other(writer, store):
    chore = retention(writer, store, keep_days=1)
    thin(chore, NOW_S, [(T0, T0 + 60)])
    assert kept_s(writer) == [1_200, 0, 0, 1_200, 1_200]
    thin(chore, NOW_S)
    assert kept_s(writer)[0] == 0


def test_a_station_that_is_dated_in_the_past_cannot_fill_the_disk(writer, store):
    thin(chore := retention(writer, store), NOW_S)
    writer.append(noise(2_000, 3_000, rate_hz=RATE_HZ))
    thin(chore, NOW_S)
    assert kept_s(writer)[0] == 0


@pytest.mark.parametrize(("wall_s", "data_s"), [(YEAR_S, 0), (0, YEAR_S)])
def test_one_wrong_clock_wipes_nothing(writer, store, monkeypatch, wall_s, data_s):
    monkeypatch.setattr(time, "time", lambda: NOW_S + wall_s)
    thin(retention(writer, store, keep_days=10), NOW_S + data_s)
    assert kept_s(writer) == [1_200] * 5
