import time
from dataclasses import replace

import pytest

from kawah.processing.times import DAY_S, YEAR_S
from kawah.service.ingest.gate import Gate
from tests.support.seedlink import noise, station, stream

CODES = "ABCDEFGH"
IN_2030_S = 60 * YEAR_S


def dropped(monkeypatch, clock_s, dates_s):
    """The stations whose second record is called misdated."""
    monkeypatch.setattr(time, "time", lambda: clock_s)
    gate = Gate([station(code) for code in CODES])
    for _ in range(2):
        verdicts = {
            code: gate.is_misdated(code, replace(noise(0, 1), start_s=date_s))
            for code, date_s in zip(CODES, dates_s, strict=True)
        }
    return "".join(code for code in CODES if verdicts[code])


@pytest.mark.parametrize(
    ("ahead_s", "expected"),
    [
        ([DAY_S] + [0] * 7, "A"),
        ([DAY_S] * 3 + [0] * 5, "ABC"),
        ([181 * YEAR_S] * 8, CODES),
        ([-20 * YEAR_S] + [0] * 7, ""),
        ([DAY_S] * 7 + [0], ""),
        ([121] + [115] * 7, ""),
    ],
)
def test_the_future_is_believed_only_of_most_stations(monkeypatch, ahead_s, expected):
    assert dropped(monkeypatch, IN_2030_S, [IN_2030_S + each for each in ahead_s]) == expected


def test_a_computer_that_has_lost_its_date_still_takes_the_data(monkeypatch):
    assert dropped(monkeypatch, 100.0, [IN_2030_S] * 7 + [4 * IN_2030_S]) == "H"


def test_damaged_codes_cannot_add_channels_without_end():
    gate = Gate([station("A")])
    assert sum(gate.wants("A", stream(channel=f"{number:03}")) for number in range(999)) == 64
    assert gate.wants("A", stream(channel="000"))
