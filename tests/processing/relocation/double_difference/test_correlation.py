from dataclasses import replace

import numpy as np
import pytest

from kawah.processing.catalogue import Phase
from kawah.processing.formats.table import read_table
from kawah.processing.formats.waveforms import read_segments
from kawah.processing.relocation.double_difference.correlation import (
    Correlator,
    as_differential_times,
    correlate,
)
from kawah.processing.relocation.double_difference.matching import cut_snippets, match
from kawah.processing.relocation.double_difference.settings import CorrelationSettings
from kawah.processing.waveforms import Segment, StreamId
from tests.support.shared import data_set
from tests.support.swarms import Swarm, cloud_km

SETTINGS = CorrelationSettings()
RATE_HZ = 100.0


def delayed(segment, delay_s):
    """By the shift theorem, which is exact for sampled data."""
    count = len(segment.samples)
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(count, 1 / segment.rate_hz) * delay_s)
    return replace(segment, samples=np.fft.irfft(np.fft.rfft(segment.samples) * turns, count))


def recorder(swarm, rng, signal=1.0):
    """Reads windows in which every arrival is the same pulse, at its true time."""

    def read_window(network, code, start_s, end_s):
        first_s = np.floor(start_s * RATE_HZ) / RATE_HZ
        clock_s = np.arange(round((end_s - first_s) * RATE_HZ)) / RATE_HZ
        since_s = clock_s[:, None] - (swarm.arrivals_s[:, int(code[2:])].ravel() - first_s) - 0.15
        pulses = np.sum(np.exp(-((since_s / 0.06) ** 2)) * np.sin(50 * since_s), axis=1)
        samples = signal * pulses + rng.normal(0, 0.01, len(clock_s))
        return [Segment(StreamId(network, code, "", "HHZ"), first_s, RATE_HZ, samples)]

    return read_window


@pytest.fixture
def swarm():
    rng = np.random.default_rng(3)
    return Swarm.at(cloud_km(6, rng, (0, 0, 8), 0.2), rng, noise_s=0.02)


@pytest.mark.parametrize("name", ["ncedc", "muara-laboh"])
def test_shifted_real_waveforms_are_timed_to_a_tenth_of_a_sample(name):
    columns = dict.fromkeys(("file", "p_time", "s_time"), "")
    labels = read_table(data_set(name) / "labels.csv", columns)
    onsets_s = np.transpose(
        [labels.optional(c, labels.time_parser(c)) for c in ("p_time", "s_time")]
    )
    rng, misses = np.random.default_rng(0), []
    for file, picked_s in zip(labels.texts("file")[:60], onsets_s.astype(float), strict=False):
        segments, delay_s = read_segments(data_set(name) / file), rng.uniform(-0.08, 0.08)
        early = cut_snippets(segments, picked_s, SETTINGS)
        late = cut_snippets([delayed(segment, delay_s) for segment in segments], picked_s, SETTINGS)
        for phase in early:
            (lag_s,), (coefficient,) = match([late[phase]], [early[phase]])
            assert coefficient > 0.95
            misses.append(abs(lag_s - delay_s) * segments[0].rate_hz)
    assert len(misses) > 80
    assert max(misses) < 0.1


def test_lags_are_true_differences_of_arrivals_whatever_the_picks_say(swarm):
    rng = np.random.default_rng(0)
    measured = correlate(swarm.events, swarm.times, recorder(swarm, rng))
    assert len(measured.pairs) == 15
    assert len(measured.lags) > 0.95 * 15 * 24
    pairs = [(int(first) - 1, int(second) - 1) for first, second in measured.pairs]
    true_s = {delay[:4]: delay.delay_s for delay in swarm.differential_times(pairs, rng, noise_s=0)}
    for delay in as_differential_times(measured.lags, swarm.events):
        assert delay.delay_s == pytest.approx(true_s[delay[:4]], abs=0.1 / RATE_HZ)


def test_a_phase_with_no_pick_is_found_at_its_computed_time():
    rng = np.random.default_rng(0)
    swarm = Swarm.at(cloud_km(3, rng, (0, 0, 8), 0.2), rng, start_error_km=0.03)
    only_p = [replace(event, picks=event.picks[::2]) for event in swarm.events]
    lags = correlate(only_p, swarm.times, recorder(swarm, rng)).lags
    assert sum(lag.phase == Phase.S for lag in lags) == 3 * 12


def test_each_pair_is_correlated_only_once(swarm):
    read_window = recorder(swarm, np.random.default_rng(0))
    done = set(correlate(swarm.events[:5], swarm.times, read_window).pairs)
    correlator = Correlator.of(swarm.events[::-1], swarm.times)
    again = correlator.measure(correlator.pairs(done), read_window)
    assert len(again.pairs) == 5
    assert all("6" in lag[:2] for lag in again.lags)


def test_a_run_of_pairs_needs_the_waveforms_of_few_events():
    rng = np.random.default_rng(0)
    swarm = Swarm.at(cloud_km(600, rng), rng)
    pairs = Correlator.of(swarm.events, swarm.times).pairs()
    read = sum(len(np.unique(run)) for run in np.array_split(pairs, 4))
    assert read < 1.5 * 600


def test_events_with_no_origin_give_no_pairs(swarm):
    unlocated = [replace(event, origin=None) for event in swarm.events]
    assert correlate(unlocated, swarm.times, lambda *_: []) == ([], [])


def test_noise_and_missing_data_give_no_lags(swarm):
    noise = correlate(
        swarm.events, swarm.times, recorder(swarm, np.random.default_rng(0), signal=0)
    )
    assert len(noise.lags) < 0.03 * 15 * 24
    assert not correlate(swarm.events, swarm.times, lambda *_: []).lags
