from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kawah.processing.amplitudes.settings import MagnitudeSettings
from kawah.processing.catalogue import Classification, Event, Magnitude, Phase, Pick
from kawah.processing.classification.describe import describe
from kawah.processing.classification.settings import ClassificationSettings
from kawah.processing.network import Network, Station
from tests.support.amplitudes import START_S, band_noise, vertical
from tests.support.classes import by_rules

ONSET_S = START_S + 15
PICKS = (Pick("ONE", Phase.P, ONSET_S), Pick("ONE", Phase.S, ONSET_S + 1.25))


def record(*bursts, rate_hz=100.0, station="ONE"):
    """Unit noise at 5-12 Hz, plus an 8 Hz sine for each (delay_s, amplitude, decay_s)."""
    times_s = np.arange(round(80 * rate_hz)) / rate_hz
    samples = band_noise(np.random.default_rng(2), len(times_s), 5, 12, rate_hz)
    for delay_s, amplitude, decay_s in bursts:
        since_s = np.maximum(times_s - 15 - delay_s, 0)
        samples += amplitude * np.exp(-since_s / decay_s) * np.sin(2 * np.pi * 8 * since_s)
    return vertical(samples, station, rate_hz)


def described(segments, event=None, network=None):
    event = event or Event("1", PICKS)
    return describe(event, segments, network, ClassificationSettings(), MagnitudeSettings())


@pytest.mark.parametrize("rate_hz", [50.0, 75.19, 500.0])
def test_measurements_of_a_decaying_sine(rate_hz):
    measured = described([record((0, 1000, 3), rate_hz=rate_hz)]).measurements
    assert measured.amplitude_counts == pytest.approx(2000, rel=0.08)
    assert measured.dominant_frequency_hz == pytest.approx(8, rel=0.05)
    assert measured.duration_s == pytest.approx(3 * np.log(1000 / np.sqrt(2)), rel=0.1)
    assert measured.s_minus_p_s == 1.25


def test_a_louder_hum_is_taken_off_the_spectrum():
    weak = record((0, 60, 3))
    hum = 60 * np.sin(2 * np.pi * 2 * np.arange(len(weak.samples)) / weak.rate_hz)
    event = described([replace(weak, samples=weak.samples + hum)])
    assert event.measurements.dominant_frequency_hz == pytest.approx(8, rel=0.05)


@pytest.mark.parametrize("delay_s", [4, 9])
def test_a_larger_event_that_follows_is_not_measured(delay_s):
    measured = described([record((0, 100, 3), (delay_s, 5000, 3))]).measurements
    assert measured.amplitude_counts == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize("fill", [np.nan, np.finfo(np.float32).max])
def test_filled_gaps_before_and_after_an_event_do_not_cost_its_measurements(fill):
    filled = record((0, 1000, 3))
    filled.samples[400:450] = filled.samples[6000:6100] = fill
    assert described([filled]).measurements.amplitude_counts == pytest.approx(2000, rel=0.08)


def test_one_wild_station_does_not_move_the_medians():
    sizes = {"A": 100, "B": 110, "C": 1e6}
    event = Event("1", tuple(Pick(code, Phase.P, ONSET_S) for code in sizes))
    records = [record((0, size, 3), station=code) for code, size in sizes.items()]
    measured = described(records, event).measurements
    assert measured.amplitude_counts == pytest.approx(220, rel=0.1)
    assert set(measured.station_amplitudes_counts) == set(sizes)


def test_a_provisional_event_has_a_class_but_no_duration_magnitude_yet():
    event = described([record((0, 1000, 3)).between(START_S, ONSET_S + 1.5)])
    assert event.classification.label == "VA"
    assert event.magnitude is None


def test_with_no_records_an_analysts_class_and_magnitude_are_kept():
    given = Event("1", PICKS, magnitude=Magnitude(1.2), classification=Classification("hybrid"))
    event = described([], given)
    assert (event.magnitude, event.classification) == (given.magnitude, given.classification)


def test_a_plane_wave_of_low_frequency_is_distant():
    network = Network(Station(f"S{i}", i % 3 * 0.05, i // 3 * 0.05, 0) for i in range(9))
    picks = tuple(
        Pick(station.code, Phase.P, ONSET_S + east_km / 12, peak_frequency_hz=1.1)
        for station, east_km in zip(network.stations, network.positions_km[:, 0], strict=True)
    )
    result = described([], Event("1", picks), network).classification
    assert result.label == "TJ"
    assert "12.0 km/s" in result.reason


@given(
    start_s=st.floats(0, 16),
    length_s=st.sampled_from([0, 0.3, 1, 1.1, 2, 5, 70]),
    damage=st.sampled_from([None, 0.0, np.nan, 2e9]),
    damaged=st.sampled_from([np.s_[:], np.s_[:1500], np.s_[1520:], np.s_[1600:1601]]),
)
@pytest.mark.filterwarnings("error")
def test_short_dead_or_damaged_records_still_give_a_finite_answer(
    start_s, length_s, damage, damaged
):
    whole = record((0, 1000, 3))
    if damage is not None:
        whole.samples[damaged] = damage
    part = whole.between(START_S + start_s, START_S + start_s + length_s)
    for event in (described([part]), by_rules([part])):
        assert 0 <= event.classification.confidence <= 1
        assert event.magnitude is None or np.isfinite(event.magnitude.value)
