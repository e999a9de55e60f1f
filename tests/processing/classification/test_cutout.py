import numpy as np
import pytest

from kawah.processing.classification.cutout import Cutout
from kawah.processing.classification.portrait import portrait_of
from kawah.processing.formats.waveforms import read_segments
from tests.support.amplitudes import RATE_HZ, START_S, band_noise, vertical
from tests.support.classes import (
    AS_VT_OR_LP,
    answers_by_rules,
    balanced_accuracy,
    by_rules,
    rows_of,
)
from tests.support.shared import data_set

TIMES_S = np.arange(round(90 * RATE_HZ)) / RATE_HZ


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(TIMES_S))


def lf_event(onset_s):
    since_s = np.maximum(TIMES_S - onset_s, 0)
    wave = band_noise(np.random.default_rng(1), len(TIMES_S), 1.5, 2.5)
    return vertical(noise() + 30 * since_s * np.exp(-since_s / 2) * wave)


@pytest.mark.parametrize("onset_s", [3, 20, 70])
def test_an_emergent_event_is_found_anywhere_in_its_file(onset_s):
    (signal,) = Cutout([lf_event(onset_s)]).signals
    assert signal.onset_s - START_S == pytest.approx(onset_s, abs=1)
    assert by_rules([lf_event(onset_s)]).classification.label == "LF"


def test_a_portrait_ignores_gain_and_the_length_of_the_file():
    whole = lf_event(20)
    short = vertical(1e-9 * whole.samples).between(START_S + 8, START_S + 50)
    first, second = (portrait_of(Cutout([each]).signals) for each in (whole, short))
    assert np.quantile([abs(first[name] - second[name]) for name in first], 0.8) < 0.1


def test_a_file_of_overtones_is_harmonic_tremor_and_one_of_white_noise_is_unknown():
    overtones = sum(np.sin(2 * np.pi * 1.3 * order * TIMES_S) for order in (1, 2, 3))
    assert by_rules([vertical(noise() + 2 * overtones)]).classification.label == "tremor-harmonic"
    assert by_rules([vertical(noise(), rate_hz=75.0)]).classification.label == "unknown"


def test_rules_tell_vt_from_lp_at_montserrat():
    folder = data_set("montserrat")
    rows = [row for row in rows_of(folder / "labels.csv") if row["class"] in ("VT", "LP")]
    assert balanced_accuracy(answers_by_rules(folder, rows), AS_VT_OR_LP) >= 0.94


def test_large_volcanic_earthquakes_are_not_lf_though_they_peak_low():
    files = sorted((data_set("campi-flegrei") / "waveforms").iterdir())[::2]
    labels = [by_rules(read_segments(file)).classification.label for file in files]
    assert labels.count("VA") >= 0.8 * len(labels)
