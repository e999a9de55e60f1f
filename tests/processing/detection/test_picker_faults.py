"""Untidy delivery and faulty instruments."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.phases import Expected
from kawah.processing.detection.settings import DetectionSettings
from tests.support.records import NOISE_COUNTS, START_S, Record, arrivals, in_records, stream_picks


def swarm(rate_hz=100.0, seconds=60):
    record = Record(seconds, rate_hz)
    for p_s in np.arange(5, seconds - 3, 6.3):
        record.add_event(p_s, p_s + 1.1, snr=record.random.uniform(1.5, 30))
    return record.segments()


def without(segments, start_s, end_s):
    return [
        part
        for segment in segments
        for part in (
            segment.between(-np.inf, START_S + start_s),
            segment.between(START_S + end_s, np.inf),
        )
    ]


def seismometer_step(since_s, frequency_hz):
    angle = 2 * np.pi * frequency_hz * np.maximum(since_s, 0)
    return 2 * np.exp(-0.7 * angle) * np.sin(0.714 * angle)


GLITCHES = {
    "spike": lambda t: np.abs(t) < 0.005,
    "burst of spikes": lambda t: sum((-1) ** n * (np.abs(t - 0.05 * n) < 0.005) for n in range(5)),
    "spike through a digitiser": lambda t: np.sinc(80 * t + 0.3) * np.exp(-((t / 0.1) ** 2)),
    "step": lambda t: t > 0,
    "boxcar": lambda t: (t > 0) & (t < 1),
    "square wave": lambda t: np.sign(np.sin(2 * np.pi * t)) * (t > 0) * (t < 8),
    "calibration pulses": lambda t: seismometer_step(t, 1) - seismometer_step(t - 1.5, 1),
    "broadband calibration": lambda t: seismometer_step(t, 1 / 30),
}


@pytest.mark.parametrize("components", [1, 3])
@pytest.mark.parametrize("size", [100, 30_000])
@pytest.mark.parametrize("shape", GLITCHES)
def test_glitches_make_no_picks_and_hide_no_later_event(shape, size, components):
    record = Record(50).add_event(40, 42)
    record.samples[:components] += size * NOISE_COUNTS * GLITCHES[shape](record.times_s - 10)
    picker = new_picker(DetectionSettings())
    assert arrivals(stream_picks(record.segments(), picker))[1] == pytest.approx([40, 42], abs=0.1)
    assert picker.repick(Expected(START_S + 10, 0.4), Expected(START_S + 14, 0.4)) == []
    assert picker.repick(Expected(START_S + 8, 0.4), Expected(START_S + 10, 0.4)) == []


@pytest.mark.parametrize("fill", [0, 5000, 2**23 - 1, np.nan, np.inf])
@pytest.mark.parametrize("length_s", [0.2, 1, 20])
def test_filled_gaps_and_stuck_channels_make_no_picks(fill, length_s):
    record = Record(50).add_event(42, 43)
    samples = record.samples.copy()
    samples[:, (record.times_s > 10) & (record.times_s < 10 + length_s)] = fill
    segments = [replace(a, samples=b) for a, b in zip(record.segments(), samples, strict=True)]
    assert arrivals(stream_picks(segments))[1] == pytest.approx([42, 43], abs=0.1)


@pytest.mark.parametrize("length_s", [0.03, 0.5, 15])
def test_gap_edges_make_no_picks_though_the_offset_jumps(length_s):
    record = Record(40).add_event(30, 31)
    record.samples[:, record.times_s >= 10] += 1e6
    picks = stream_picks(in_records(without(record.segments(), 10, 10 + length_s), 200))
    assert arrivals(picks)[1] == pytest.approx([30, 31], abs=0.1)


def test_an_event_that_clips_is_still_picked():
    record = Record(20).add_event(10, 12, snr=1000)
    record.samples = record.samples.clip(3000, 7000)
    assert arrivals(stream_picks(record.segments()))[1][0] == pytest.approx(10, abs=0.03)


@pytest.mark.parametrize("dead", [0, 1])
def test_the_other_components_stand_in_for_a_dead_one(dead):
    record = Record(20).add_event(10, 12)
    record.samples[dead] = 7
    assert arrivals(stream_picks(record.segments()))[1] == pytest.approx([10, 12], abs=0.06)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    rate_hz=st.sampled_from([50.0, 75.19, 100.0, 250.0]),
    lengths=st.lists(st.integers(17, 3000), min_size=3, max_size=3),
    by_start=st.booleans(),
)
def test_picks_do_not_depend_on_the_records(rate_hz, lengths, by_start):
    segments = swarm(rate_hz)
    records = [r for each, n in zip(segments, lengths, strict=True) for r in in_records([each], n)]
    records.sort(key=lambda record: record.start_s if by_start else record.end_s)
    first = [next(r for r in records if r.stream == each.stream) for each in segments]
    expected = stream_picks(segments)
    assert len(expected) > 10
    assert stream_picks(first + records) == expected


def test_repeated_overlapping_and_shuffled_records_change_nothing():
    segments = swarm()
    random = np.random.default_rng(1)
    records = in_records(segments, 150) + in_records(segments, 220)[::3]
    records.sort(key=lambda each: each.start_s + (each.start_s > START_S) * random.uniform(0, 6))
    assert stream_picks(records) == stream_picks(segments)


def test_a_misdated_record_does_not_stop_the_picking():
    segments = swarm()
    records = in_records(segments, 100)
    records.insert(50, replace(records[49], start_s=START_S + 6e9))
    picker = new_picker(DetectionSettings())
    assert [pick for each in records for pick in picker.feed(each)] == stream_picks(segments)


@pytest.mark.parametrize("step_s", [-2.0, 0.7])
def test_after_a_clock_step_picks_follow_the_new_clock(step_s):
    record = Record(50).add_event(40, 41)
    record.samples += 3000 * np.sin(record.times_s)
    records = [
        replace(each, start_s=each.start_s + step_s * (each.start_s > START_S + 20))
        for each in in_records(record.segments(), 300)
    ]
    assert arrivals(stream_picks(records))[1] == pytest.approx([40 + step_s, 41 + step_s], abs=0.06)


@pytest.mark.parametrize("drift", [5e-4, -5e-4])
def test_times_follow_the_records_when_the_true_rate_drifts(drift):
    records = [
        replace(each, start_s=START_S + (each.start_s - START_S) * (1 + drift))
        for each in in_records(Record(620).add_event(600, 602).segments(), 400)
    ]
    true_s = [600 * (1 + drift), 602 * (1 + drift)]
    assert arrivals(stream_picks(records))[1] == pytest.approx(true_s, abs=0.04)


def test_a_channel_may_change_its_rate():
    slow = Record(20, 50.0).add_event(10, 12).segments()
    fast = Record(20, 200.0).add_event(10, 12).segments()
    fast = [replace(segment, start_s=START_S + 20) for segment in fast]
    assert arrivals(stream_picks(slow + fast))[1] == pytest.approx([10, 12, 30, 32], abs=0.06)


def test_the_best_working_sensor_is_picked_and_only_that():
    def sensor(*channels):
        return Record(60, channels=channels).add_event(10, 12).add_event(50, 52).segments()

    broadband = [each.between(START_S, START_S + 30) for each in sensor("HHZ", "HHN", "HHE")]
    segments = sensor("HNZ", "HNN", "HNE") + sensor("HDF") + broadband
    picks = stream_picks(segments)
    assert [pick.channel[:2] for pick in picks] == ["HH", "HH", "HN", "HN"]
    assert stream_picks(in_records(segments, 130)) == picks


def test_a_silent_component_holds_picks_back_until_it_is_reported():
    vertical, north, east = Record(40).add_event(20, 22).segments()
    picker = new_picker(DetectionSettings())
    records = in_records([vertical, north, east.between(START_S, START_S + 10)], 100)
    assert not any(picker.feed(record) for record in records)
    assert arrivals(picker.mark_silent(east.stream))[1] == pytest.approx([20, 22], abs=0.06)


def test_no_pick_is_earlier_than_the_watermark_that_came_before_it():
    picker = new_picker(DetectionSettings())
    for record in in_records(without(swarm(), 20, 21), 7):
        watermark_s = picker.picked_until_s
        assert all(pick.time_s >= watermark_s for pick in picker.feed(record))
        assert picker.picked_until_s >= watermark_s
    assert picker.picked_until_s > START_S + 57


def test_a_restart_with_the_warm_up_makes_the_same_picks():
    segments = swarm(seconds=200)
    resume_s = START_S + 123.45
    again = [
        s.between(resume_s - new_picker(DetectionSettings()).warm_up_s, np.inf) for s in segments
    ]
    before, after = ([p for p in stream_picks(s) if p.time_s > resume_s] for s in (segments, again))
    assert len(before) > 15
    assert after == before


def test_forgetting_bounds_memory_and_changes_no_pick():
    segments = swarm(seconds=400)
    picker, picks, sizes = new_picker(DetectionSettings()), [], []
    for number, record in enumerate(in_records(segments, 250)):
        picks += picker.feed(record)
        picker.forget_before(np.inf)
        if number % 150 == 149:
            sizes.append(len(pickle.dumps(picker)))
    assert picks + picker.finish() == stream_picks(segments)
    assert max(sizes) < 1.2 * sizes[0]


def test_windows_hold_the_raw_samples_split_at_gaps():
    segments = Record(30, channels=("HHZ",)).segments()
    picker = new_picker(DetectionSettings())
    stream_picks(in_records(without(segments, 10, 12), 170), picker)
    first, second = picker.window(START_S + 5, START_S + 20)
    assert (first.start_s, second.start_s) == (START_S + 5, START_S + 12)
    assert np.array_equal(first.samples, segments[0].samples[500:1000])
    assert np.array_equal(second.samples, segments[0].samples[1200:2000])
