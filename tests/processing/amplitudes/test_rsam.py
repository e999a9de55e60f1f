from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.signal.filter import bandpass

from kawah.processing.amplitudes.monitor import AmplitudeMonitor
from kawah.processing.amplitudes.rsam import RSAM_BAND_HZ, SSAM_BANDS_HZ
from kawah.processing.amplitudes.settings import TremorSettings
from kawah.processing.formats.waveforms import WaveformFiles
from kawah.processing.waveforms import StreamId
from tests.support.amplitudes import RATE_HZ, START_S, vertical
from tests.support.shared import data_set

TIMES_S = np.arange(round(180 * RATE_HZ)) / RATE_HZ


def minutes_of(segments, advance=False):
    monitor, outputs = AmplitudeMonitor(TremorSettings()), []
    for segment in segments:
        outputs += monitor.feed(segment)
        if advance:
            outputs += monitor.advance(segment.end_s)
    return outputs + monitor.advance(np.inf)


def sine(frequency_hz, amplitude=100):
    return amplitude * np.sin(2 * np.pi * frequency_hz * TIMES_S + 1)


@pytest.mark.parametrize("band", range(len(SSAM_BANDS_HZ)))
def test_a_sine_gives_two_over_pi_of_its_amplitude_in_its_band_alone(band):
    minutes = minutes_of([vertical(sine(np.mean(SSAM_BANDS_HZ[band]) + 0.013))])
    assert [minute.time_s - START_S for minute in minutes] == [0, 60, 120]
    for minute in minutes:
        assert minute.rsam_counts == pytest.approx(200 / np.pi, rel=0.02)
        assert minute.ssam_counts[band] == pytest.approx(200 / np.pi, rel=0.03)
        assert max(np.delete(minute.ssam_counts, band)) < 3


def test_offset_drift_and_a_large_microseism_do_not_count():
    disturbed = sine(3.3) + 8e6 + 50 * TIMES_S + sine(0.17, 2000)
    for minute in minutes_of([vertical(disturbed)]):
        assert minute.rsam_counts == pytest.approx(200 / np.pi, rel=0.05)


def test_a_gap_lowers_the_coverage_and_not_the_amplitude():
    whole = vertical(sine(3.3) + 5000)
    parts = [whole.between(START_S, START_S + 70), whole.between(START_S + 100, START_S + 180)]
    minute = minutes_of(parts)[1]
    assert minute.coverage == 0.5
    assert minute.rsam_counts == pytest.approx(200 / np.pi, rel=0.05)


@given(
    cuts=st.lists(st.integers(1, 8999), unique=True, max_size=30),
    rate_hz=st.sampled_from([20.0, 50.0, 75.19, 100.0]),
    offset_s=st.sampled_from([0.0, 0.005, 0.01, 17.3, 59.999]),
)
def test_chunking_and_repeated_records_change_nothing(cuts, rate_hz, offset_s):
    samples = np.random.default_rng(1).integers(-500, 500, 9000, np.int32)
    whole = vertical(samples, rate_hz=rate_hz, start_s=START_S + offset_s)
    pieces = [
        replace(whole, start_s=whole.start_s + first / rate_hz, samples=samples[first:last])
        for first, last in pairwise([0, *sorted(cuts), 9000])
        for _ in range(2)
    ]
    assert minutes_of(pieces, advance=True) == minutes_of([whole])


def test_a_minute_that_is_completed_late_is_given_again_in_full():
    whole, monitor = vertical(sine(3.3)), AmplitudeMonitor(TremorSettings())
    monitor.feed(whole.between(START_S, START_S + 30))
    assert [minute.coverage for minute in monitor.advance(START_S + 65)] == [0.5]
    assert monitor.feed(whole.between(START_S + 30, START_S + 180)) + monitor.advance(np.inf) == (
        minutes_of([whole])
    )


@pytest.mark.parametrize("channel", ["HHE", "HH1", "VMZ", "HDZ"])
def test_only_seismic_verticals_are_measured(channel):
    assert not minutes_of([replace(vertical(sine(3)), stream=StreamId("XX", "A", "", channel))])


@pytest.mark.parametrize(("components", "measured"), [("123", "3"), ("Z23", "Z"), ("32Z", "Z")])
def test_a_3_is_the_vertical_only_where_there_is_no_z(components, measured):
    streams = [StreamId("XX", "A", "", f"HH{each}") for each in components]
    minutes = minutes_of([replace(vertical(sine(3)), stream=stream) for stream in streams])
    assert {minute.stream.channel[-1] for minute in minutes} == {measured}


def test_real_records_agree_with_obspy_band_pass():
    files = WaveformFiles([data_set("hengill") / "waveforms"])
    ratios = []
    for minute in minutes_of(files.in_time_order()):
        around = files.window(*minute.stream[:2], minute.time_s - 15, minute.time_s + 60)
        record = next(each for each in around if each.stream == minute.stream)
        if minute.coverage == 1 and record.start_s < minute.time_s - 14:
            samples = record.samples - record.samples.mean()
            filtered = bandpass(samples, *RSAM_BAND_HZ, record.rate_hz, corners=12)
            ratios.append(
                minute.rsam_counts / np.abs(filtered[round(15 * record.rate_hz) :]).mean()
            )
    assert len(ratios) > 40
    assert np.median(ratios) == pytest.approx(1, abs=0.05)
    assert np.quantile(np.abs(np.log(ratios)), 0.9) < 0.15  # The filters' edges differ.


@pytest.mark.parametrize("fill", [np.nan, np.finfo(np.float32).max])
def test_a_gap_that_is_filled_with_a_marker_is_a_gap(fill):
    samples = np.where((TIMES_S >= 70) & (TIMES_S < 100), fill, sine(3.3)).astype(np.float32)
    minute = minutes_of([replace(vertical(sine(3.3)), samples=samples)])[1]
    assert minute.coverage == 0.5
    assert minute.rsam_counts == pytest.approx(200 / np.pi, rel=0.05)
