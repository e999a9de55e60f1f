import numpy as np
import obspy
import pytest

from kawah.processing.amplitudes.magnitude import local_magnitude, wood_anderson_nm
from kawah.processing.amplitudes.responses import Response
from kawah.processing.amplitudes.settings import MagnitudeSettings
from kawah.processing.catalogue import Event, Origin, Phase, Pick
from kawah.processing.classification.describe import describe
from kawah.processing.classification.settings import ClassificationSettings
from kawah.processing.formats.responses import read_responses
from kawah.processing.network import Network, Station
from tests.support.amplitudes import iaspei_ml, obspy_peak_nm, segment_of, vertical


def test_richters_anchor_one_millimetre_at_100_km_is_magnitude_3():
    assert local_magnitude(1e6 / 2080, 100, MagnitudeSettings()) == pytest.approx(3, abs=0.005)


@pytest.mark.parametrize("frequency_hz", [0.8, 1.25, 8.0])
def test_a_sine_is_drawn_as_by_a_damped_pendulum(frequency_hz):
    flat = Response(-np.inf, np.inf, np.array([0.01, 50]), np.array([1e9, 1e9], complex))
    angular = 2 * np.pi * frequency_hz
    drawn = wood_anderson_nm(vertical(angular * np.cos(angular * np.arange(2000) / 50)), flat)
    ratio = frequency_hz / 1.25
    gain = ratio**2 / np.hypot(1 - ratio**2, 2 * 0.7 * ratio)
    assert np.sqrt(2) * drawn.samples[500:1500].std() == pytest.approx(gain, rel=0.01)


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    """ObsPy's own example: a real local earthquake at BW.RJOB, with its full response."""
    path = tmp_path_factory.mktemp("responses") / "stations.xml"
    obspy.read_inventory().write(path, "STATIONXML")
    responses, traces = read_responses(path), obspy.read()
    start_s = traces[0].stats.starttime.timestamp
    network = Network([Station("RJOB", 47.7372, 12.7957, 860, "BW")])
    picks = (Pick("RJOB", Phase.P, start_s + 4.7, "BW"),)

    def described(located=True, with_responses=True):
        origin = Origin(start_s + 3, 47.7372, 12.7957, 9.14) if located else None
        return describe(
            Event("1", picks, origin),
            [segment_of(trace) for trace in traces],
            network,
            ClassificationSettings(),
            MagnitudeSettings(),
            responses=responses if with_responses else None,
        )

    return described


def test_ml_agrees_with_obspy_on_the_horizontals(described):
    peaks_nm = [obspy_peak_nm(each, obspy.read_inventory()) for each in obspy.read()[1:]]
    magnitude = described().magnitude
    assert magnitude.type == "ML"
    assert magnitude.value == pytest.approx(iaspei_ml(np.array(peaks_nm), 10).mean(), abs=0.02)


def test_md_stands_in_without_a_response_or_a_location(described):
    for event in (described(located=False), described(with_responses=False)):
        assert event.magnitude.type == "Md"
        expected = 2 * np.log10(event.measurements.duration_s) - 0.87
        assert event.magnitude.value == pytest.approx(expected, abs=0.01)
