from dataclasses import replace

import pytest
from pydantic import ValidationError

from kawah.processing.classification.features import Features
from kawah.processing.classification.rules import classify_by_rules
from kawah.processing.classification.settings import ClassificationSettings


def seen(frequency_hz, **others):
    spectrum = dict.fromkeys(
        ("dominant_frequency_hz", "median_frequency_hz", "onset_frequency_hz"), frequency_hz
    )
    return Features(**{"station_count": 8, "snr": 10, "rise_s": 0.3, **spectrum, **others})


def classed(features, **settings):
    return classify_by_rules(features, ClassificationSettings(**settings))


@pytest.mark.parametrize(
    ("features", "label", "ground"),
    [
        (seen(9, s_count=6, s_minus_p_s=1.5), "VA", "1.5 s after P"),
        (seen(9, s_count=6, s_minus_p_s=0.4, depth_km=0.5), "VA", "S is readable"),
        (seen(9, depth_km=6, depth_error_km=1), "VA", "6.0 km below"),
        (seen(4, s_count=7, s_minus_p_s=1.2), "VA", "7 of 8"),
        (seen(9), "VB", "no readable S"),
        (seen(9, depth_km=3, depth_error_km=2), "VB", "no readable S"),
        (seen(3, onset_frequency_hz=8), "VB", "8.0 Hz"),
        (seen(2), "LF", "under 5 Hz"),
        (seen(2, s_count=2, s_minus_p_s=7), "LF", "under 5 Hz"),
        (seen(2, distance_km=40), "LF", "under 5 Hz"),
        (seen(2, ups=7, downs=1), "LF", "under 5 Hz"),
        (seen(2, ups=8, rise_s=3), "LF", "under 5 Hz"),
        (seen(2, ups=7), "explosion", "up at all 7"),
        (seen(8, s_count=6, s_minus_p_s=9), "TL", "over 5 s"),
        (seen(8, s_count=6, s_minus_p_s=4, distance_km=30), "TL", "30 km out"),
        (seen(2, s_count=6, s_minus_p_s=25), "TJ", "over 15 s"),
        (seen(1.2, plane_wave_km_s=14, duration_s=50), "TJ", "plane wave"),
        (seen(2, sustained_share=1, fundamental_hz=1.4), "tremor-harmonic", "every 1.4 Hz"),
        (seen(3, sustained_share=1), "tremor-spasmodic", "no evenly spaced"),
        (seen(20, sustained_share=1), "unknown", "noise"),
        (seen(8, snr=1.2), "unknown", "1.2 times the noise"),
        (Features(station_count=6), "unknown", "no waveform"),
    ],
)
def test_each_class_with_its_reason(features, label, ground):
    result = classed(features)
    assert result.label == label
    assert ground in result.reason
    assert (0 < result.confidence <= 1) == (label != "unknown")


def test_confidence_falls_near_a_limit_and_with_few_stations():
    clear = seen(2)
    assert classed(seen(4.9)).confidence < 0.6 < classed(clear).confidence
    assert classed(replace(clear, station_count=1)).confidence < classed(clear).confidence


def test_settings_move_the_limits():
    quake = seen(9, s_count=6, s_minus_p_s=3, distance_km=8)
    assert classed(quake).label == "VA"
    assert classed(quake, volcanic_max_s_minus_p_s=2.5).label == "TL"
    assert classed(quake, edifice_radius_km=5).label == "TL"
    assert classed(quake, tectonic_min_frequency_hz=7).label == "TL"
    assert classed(seen(4), lf_max_frequency_hz=3).label == "VB"


def test_limits_out_of_order_are_refused():
    with pytest.raises(ValidationError, match="at least"):
        ClassificationSettings(volcanic_max_s_minus_p_s=20)
