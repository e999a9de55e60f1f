"""What the classical picker makes of simulated records with known onsets."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from kawah.processing.catalogue import Phase
from kawah.processing.detection.bands import BAND_COUNT, FilterBank, band_edges_hz
from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.phases import Expected
from kawah.processing.detection.settings import DetectionSettings
from tests.support.records import NOISE_COUNTS, START_S, Record, arrivals, in_records, stream_picks


def fed_picker(record):
    picker = new_picker(DetectionSettings())
    stream_picks(record.segments(), picker)
    return picker


def due(seconds, tolerance_s=0.4):
    return Expected(START_S + seconds, tolerance_s)


@pytest.mark.parametrize("rate_hz", [20.0, 100.0, 500.0])
def test_the_filter_bank_is_butterworth_on_the_first_difference(rate_hz):
    samples = np.random.default_rng(0).normal(1e6, 100, 2000)
    power = np.zeros((200, BAND_COUNT))
    FilterBank(rate_hz).measure(samples, np.arange(0, 2001, 10), power)
    edges_hz = band_edges_hz(rate_hz)
    for band in range(len(edges_hz) - 1):
        sections = butter(2, edges_hz[band : band + 2], "bandpass", fs=rate_hz, output="sos")
        motion = sosfilt(sections, np.diff(samples, prepend=samples[0])) / sections[0, 0]
        assert power[1:, band] == pytest.approx((motion**2).reshape(200, 10).mean(axis=1)[1:])
    assert not power[:, len(edges_hz) - 1 :].any()


@pytest.mark.parametrize("rate_hz", [40.0, 50.0, 75.19, 100.0, 125.0, 200.0, 500.0])
def test_p_and_s_are_timed_at_any_rate(rate_hz):
    phases, times_s = arrivals(stream_picks(Record(20, rate_hz).add_event(10, 12).segments()))
    assert phases == "PS"
    assert times_s == pytest.approx([10, 12], abs=0.06)


@pytest.mark.parametrize(
    "channels",
    [("HHZ", "HH1", "HH2"), ("DP1", "DP2", "DP3"), ("DP3", "DP1", "DP2"), ("EHZ", "EH2", "EH3")],
)
def test_numbered_components_give_the_same_onsets(channels):
    record = Record(20, channels=channels).add_event(10, 12)
    for picks in stream_picks(record.segments()), fed_picker(record).repick(due(10), due(12)):
        phases, times_s = arrivals(picks)
        assert phases == "PS"
        assert times_s == pytest.approx([10, 12], abs=0.06)


def test_a_vertical_alone_gives_both_phases():
    record = Record(20, channels=("SHZ",)).add_wave(10, [10]).add_wave(12, [40])
    phases, times_s = arrivals(stream_picks(record.segments()))
    assert phases == "PS"
    assert times_s == pytest.approx([10, 12], abs=0.06)


def test_components_may_differ_in_rate():
    vertical = Record(20, 200.0).add_event(10, 12).segments()[:1]
    horizontals = Record(20, 100.0, seed=1).add_event(10, 12).segments()[1:]
    phases, times_s = arrivals(stream_picks(vertical + horizontals))
    assert phases == "PS"
    assert times_s == pytest.approx([10, 12], abs=0.06)


@pytest.mark.parametrize(("band_hz", "tolerance_s"), [((1.5, 3), 0.25), ((40, 90), 0.02)])
def test_low_and_high_frequency_events_both_trigger(band_hz, tolerance_s):
    record = Record(20, 250.0).add_wave(10, [5, 2, 2], band_hz, decay_s=2)
    assert arrivals(stream_picks(record.segments()))[1][0] == pytest.approx(10, abs=tolerance_s)


def test_an_event_three_seconds_in_is_picked():
    assert arrivals(stream_picks(Record(10).add_event(3, 4).segments()))[1] == pytest.approx(
        [3, 4], abs=0.06
    )


def test_a_small_event_soon_after_a_great_one_is_picked():
    record = Record(40).add_event(10, 11, snr=10_000).add_event(27, 28, snr=10)
    assert arrivals(stream_picks(record.segments()))[1][-2:] == pytest.approx([27, 28], abs=0.06)


def test_a_p_is_returned_within_a_second_of_data():
    picker = new_picker(DetectionSettings())
    records = in_records(Record(30).add_event(20, 23, snr=5).segments(), 10)
    delay_s = next(each.end_s - picks[0].time_s for each in records if (picks := picker.feed(each)))
    assert delay_s < 1.0


@pytest.mark.parametrize("sign", [1, -1])
def test_polarity_is_the_first_motion_of_the_vertical(sign):
    record = Record(20)
    since_s = np.maximum(record.times_s - 10, 0)
    record.samples[0] += sign * 30 * NOISE_COUNTS * np.sin(50 * since_s) * np.exp(-since_s)
    first = stream_picks(record.segments())[0]
    assert (first.phase, first.channel, first.polarity) == (Phase.P, "HHZ", sign)


def test_weaker_onsets_are_less_certain_and_the_stated_errors_are_fair():
    errors, uncertainties, ratios = {}, {}, {}
    for snr in (2.5, 30):
        records = [Record(14, seed=seed).add_event(10, 13, snr) for seed in range(30)]
        firsts = [picks[0] for record in records if (picks := stream_picks(record.segments()))]
        firsts = [pick for pick in firsts if pick.time_s < START_S + 12]
        errors[snr] = np.array([pick.time_s - START_S - 10 for pick in firsts])
        uncertainties[snr] = np.array([pick.uncertainty_s for pick in firsts])
        ratios[snr] = np.median([pick.snr for pick in firsts])
        assert len(firsts) >= 24
        assert np.mean(np.abs(errors[snr]) < 2 * uncertainties[snr]) > 0.8
    assert np.median(uncertainties[2.5]) > 1.5 * np.median(uncertainties[30])
    assert ratios[30] > 5 * ratios[2.5]


def test_an_hour_of_steady_noise_gives_next_to_nothing():
    assert len(stream_picks(Record(3600).segments())) <= 2


def test_the_second_pass_finds_what_was_too_faint_to_trigger():
    streamed = guided = 0
    for seed in range(30):
        record = Record(16, seed=seed).add_event(10, 13, snr=1.3)
        streamed += any(abs(t - 10) < 0.3 for t in arrivals(stream_picks(record.segments()))[1])
        guided += "P" in arrivals(fed_picker(record).repick(due(10.1), due(13.1)))[0]
    assert guided >= streamed + 4


def test_the_second_pass_does_not_invent_picks():
    picker = fed_picker(Record(620))
    found = [picker.repick(due(seconds), due(seconds + 1.5)) for seconds in range(10, 610, 3)]
    assert sum(map(len, found)) <= 0.02 * 2 * len(found)


def test_the_second_pass_is_not_drawn_toward_the_prediction():
    shifts_s = []
    for seed in range(20):
        picker = fed_picker(Record(16, seed=seed).add_event(10, 12, snr=4))
        early, late = (picker.repick(due(10 + off), due(12 + off)) for off in (-0.2, 0.2))
        assert arrivals(early)[0] == arrivals(late)[0] == "PS"
        shifts_s.append(np.subtract(arrivals(late)[1], arrivals(early)[1]))
    assert np.abs(np.mean(shifts_s, axis=0)).max() < 0.005


def test_the_second_pass_keeps_to_its_tolerance():
    assert fed_picker(Record(20).add_event(10, 12)).repick(due(9, 0.3), due(11.2, 0.3)) == []


def test_hindsight_leaves_one_p_and_one_s_for_each_event():
    record = Record(70).add_event(10, 11).add_event(25, 33).add_event(50, 50.5)
    record.add_wave(26, [40, 30, 30], decay_s=3)  # A later arrival in the P coda.
    record.add_wave(33, [100, 300, 300], decay_s=1.5)
    record.add_wave(25, [20, 6, 6], decay_s=3)
    phases, times_s = arrivals(new_picker(DetectionSettings()).pick_recording(record.segments()))
    assert phases == "PSPSPS"
    assert times_s == pytest.approx([10, 11, 25, 33, 50, 50.5], abs=0.1)
