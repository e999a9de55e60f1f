import numpy as np
import obspy
import pytest

from kawah.processing.errors import InputError
from kawah.processing.formats.responses import read_responses
from kawah.processing.waveforms import StreamId
from tests.support.shared import PAPANDAYAN

RJOB = StreamId("BW", "RJOB", "", "EHZ")
IN_2009 = obspy.UTCDateTime(2009, 8, 24)


def responses_of(inventory, tmp_path):
    inventory.write(tmp_path / "stations.xml", "STATIONXML")
    return read_responses(tmp_path / "stations.xml")


def test_each_epoch_has_its_own_response(tmp_path):
    inventory, frequencies_hz = obspy.read_inventory(), np.array([0.7, 3.3, 21.0])
    responses = responses_of(inventory, tmp_path)
    for time in (obspy.UTCDateTime(2003, 1, 1), IN_2009):
        full = inventory.get_response(str(RJOB), time)
        expected = full.get_evalresp_response_for_frequencies(frequencies_hz, "VEL")
        assert responses.of(RJOB, time.timestamp).at(frequencies_hz) == pytest.approx(
            expected, rel=0.01
        )
    assert responses.of(RJOB, 0.0) is None


def test_a_bare_sensitivity_is_taken_as_flat(tmp_path):
    inventory = obspy.read_inventory().select(station="RJOB", channel="EHZ", time=IN_2009)
    response = inventory[0][0][0].response
    response.response_stages = []
    gains = responses_of(inventory, tmp_path).of(RJOB, IN_2009.timestamp).at(np.array([1.0, 9.0]))
    assert gains == pytest.approx(response.instrument_sensitivity.value)


def test_station_lists_without_responses_give_none(tmp_path):
    inventory = obspy.read_inventory().select(station="RJOB", channel="EHZ", time=IN_2009)
    inventory[0][0][0].response = None
    assert responses_of(inventory, tmp_path) is None
    assert read_responses(PAPANDAYAN / "stations.csv") is None


def test_broken_station_xml_is_named(tmp_path):
    (tmp_path / "cut.xml").write_text("<FDSNStationXML><Network")
    with pytest.raises(InputError, match=r"cut\.xml"):
        read_responses(tmp_path / "cut.xml")
