from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import periodogram

from kawah.processing.simulation.catalogue import PickNoise, Source
from kawah.processing.simulation.earth import Earth
from kawah.processing.simulation.scenario import Scenario
from kawah.processing.simulation.signals import LOOKS
from kawah.processing.simulation.waveforms import Recording, Storm, Tremor
from tests.support.changes import SUMMIT, papandayan

T0 = 1.7e9


def recording(**contents):
    return Recording(Earth(papandayan().model), papandayan().network, **contents)


def vertical(record, start_s, end_s):
    return record.station_segments(0, T0 + start_s, T0 + end_s)[2].samples


def test_samples_do_not_depend_on_how_the_window_is_cut():
    record = recording(
        sources=[Source(T0 + 5, (0, 0, 3)), Source(T0 + 12, (0, 0, -1), "LF")],
        tremors=[Tremor(T0 + 20, T0 + 50, (0, 0, 0), harmonic=False)],
        storms=[Storm(T0 + 30, T0 + 70)],
        spikes_per_hour=600,
    )
    cuts_s = [0, 0.004, 0.008, *np.sort(np.random.default_rng(0).uniform(1, 60, 30)), 60]
    pieces = [record.station_segments(0, T0 + a, T0 + b) for a, b in pairwise(cuts_s)]
    joined = np.concatenate([piece[2].samples for piece in pieces if piece])
    np.testing.assert_array_equal(joined, vertical(record, 0, 60))


@pytest.mark.parametrize("label", LOOKS)
def test_an_event_starts_at_its_arrival_and_peaks_near_its_frequency(label):
    loud = recording(sources=[Source(T0 + 1, (0, 0, 3), label, magnitude=3)])
    signal = vertical(loud, 0, 60) - vertical(replace(loud, sources=()), 0, 60)
    assert np.flatnonzero(signal)[0] / 100 - (loud.arrivals_s[0, 0, 0] - T0) == pytest.approx(
        0.01, abs=0.011
    )
    frequencies_hz, power = periodogram(signal, 100)
    mean_hz = np.average(frequencies_hz, weights=power)
    assert mean_hz == pytest.approx(LOOKS[label].frequency_hz, rel=0.35)


def test_harmonic_tremor_has_evenly_spaced_peaks():
    record = recording(tremors=[Tremor(T0, T0 + 200, (0, 0, 0), frequency_hz=2.0)])
    frequencies_hz, power = periodogram(vertical(record, 20, 180), 100)
    on_peaks = (np.abs((frequencies_hz + 1) % 2 - 1) < 0.05) & (frequencies_hz > 1)
    assert power[on_peaks].sum() > 0.8 * power[frequencies_hz > 1].sum()


def test_pick_noise_is_as_stated():
    errors_s = PickNoise().disturb(np.zeros((20_000, 2)), np.random.default_rng(0))
    assert np.isnan(errors_s).mean() == pytest.approx(0.1, abs=0.01)
    assert np.mean(np.abs(errors_s) > 0.2) == pytest.approx(0.018, abs=0.004)
    np.testing.assert_allclose(np.nanmedian(np.abs(errors_s), 0) / 0.6745, (0.02, 0.04), rtol=0.06)


def test_the_scenario_has_a_located_past_of_every_class():
    history = Scenario(papandayan().network, papandayan().model, SUMMIT, T0).history()
    assert {event.classification.label for event in history} == set(LOOKS)
    assert all((e.origin is None) == (e.classification.label == "TJ") for e in history)
    assert 0.02 < np.median([event.origin.rms_s for event in history if event.origin]) < 0.1


def test_the_scenario_has_every_class_at_once_and_runs_on_between_rounds():
    scenario = Scenario(papandayan().network, papandayan().model, SUMMIT, T0)
    sources = scenario.live_sources(0)
    assert sources[0].time_s < T0 + 10
    assert {source.label for source in sources if source.time_s < T0 + 300} == set(LOOKS)
    whole = scenario.segments(T0 + 1795, T0 + 1810)[0].samples
    halves = [scenario.segments(T0 + a, T0 + b)[0].samples for a, b in ((1795, 1799), (1799, 1810))]
    np.testing.assert_array_equal(np.concatenate(halves), whole)
