from dataclasses import replace

import pytest

from kawah.processing.catalogue import Event, Origin, Phase, Pick
from kawah.processing.errors import InputError
from kawah.processing.formats.read import read_events, read_stations
from kawah.processing.screening import screen
from tests.support.files import STATIONS
from tests.support.shared import data_set

ORIGIN = Origin(100.0, -7.32, 107.73, 2.5)
GOOD = (Pick("CDT", Phase.P, 101.5), Pick("ckt", Phase.P, 101.6), Pick("CKT", Phase.S, 103.0))


@pytest.mark.parametrize(
    ("dirty", "reason"),
    [
        (Pick("XYZ", Phase.P, 101.0), "at unlisted stations"),
        (Pick("CDT", Phase.P, 101.7), "repeated at a station"),
        (Pick("CDT", Phase.P, 101.0, quality=0.5), "repeated at a station"),
        (Pick("CDT", Phase.S, 101.2), "with S before P"),
        (Pick("CDT", Phase.P, 99.0), "with a negative travel time"),
        (Pick("CDT", Phase.S, 163.0), "with an absurd travel time"),
    ],
)
def test_a_dirty_pick_is_set_aside_aloud(dirty, reason, caplog):
    screened = screen([Event("1", (*GOOD, dirty), ORIGIN)], STATIONS)
    assert screened.events[0].picks == GOOD
    assert screened.set_aside == {reason: 1}
    assert f"Set aside 1 picks {reason}" in caplog.text


def test_a_station_in_the_wrong_hemisphere_draws_a_warning(caplog):
    stray = replace(STATIONS[0], code="FAR", latitude=7.3)
    screen([Event("1", (*GOOD, Pick("FAR", Phase.P, 101.5)))], [*STATIONS, stray])
    assert "Station FAR lies 16" in caplog.text


def test_a_code_that_two_networks_share_draws_a_warning_if_picks_name_neither(caplog):
    stations = [replace(STATIONS[0], network=name) for name in ("VG", "IA")] + STATIONS[1:]
    screen([Event("1", (GOOD[0]._replace(network="IA"), *GOOD[1:]))], stations)
    assert not caplog.text
    screen([Event("1", GOOD)], stations)
    assert "may be at VG.CDT or IA.CDT" in caplog.text


def test_picks_that_await_association_lose_only_exact_repeats():
    later = tuple(pick._replace(time_s=pick.time_s + 86_400) for pick in GOOD)
    screened = screen([Event("", GOOD + later + GOOD[:1])], STATIONS)
    assert screened.events[0].picks == GOOD + later


def test_an_event_with_no_usable_pick_stays_in_the_catalogue():
    events = screen([Event("1", GOOD), Event("2", (Pick("XYZ", Phase.P, 7.0),))], STATIONS).events
    assert (events[1].time_s, events[1].picks[0].quality) == (7.0, 0)


def test_a_station_with_bad_values_matters_only_when_used(tmp_path):
    (tmp_path / "list").write_text(
        "CDT -7.3236 107.7818 1362\nBAD 999 0 x\nFAR 0 0 0\nCKT -7.2792 107.7585 1572"
    )
    stations = read_stations(tmp_path / "list", keep_faulty=True)
    assert list(screen([Event("1", GOOD)], stations).network.stations) == STATIONS
    with pytest.raises(InputError, match="list, line 2: station 'BAD'"):
        screen([Event("1", (Pick("BAD", Phase.P, 1.0),))], stations)


def test_files_that_do_not_belong_together_are_refused():
    with pytest.raises(InputError, match="names such as XYZ, the stations such as CDT"):
        screen([Event("1", (Pick("XYZ", Phase.P, 1.0),))], STATIONS)
    icelandic = [replace(station, latitude=64.0, longitude=-21.3) for station in STATIONS]
    with pytest.raises(InputError, match="swapped"):
        screen([Event("1", GOOD, Origin(100.0, -21.3, 64.0, 2.5))], icelandic)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("santorini", ["repeated", "S before P", "negative travel time", "wrong sign"]),
        ("toba", ["negative travel time", "absurd travel time"]),
    ],
)
def test_real_dirty_picks_are_all_accounted_for(name, words, caplog):
    stations = read_stations(data_set(name) / "stat_ft.dat")
    events = read_events(data_set(name) / "rays.dat", stations)
    screened = screen(events, stations)
    given, kept = (sum(len(event.picks) for event in each) for each in (events, screened.events))
    assert given - kept == screened.set_aside.total() < given / 100
    assert all(word in caplog.text for word in words)
