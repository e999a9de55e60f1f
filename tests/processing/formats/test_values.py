import pytest
from hypothesis import given
from hypothesis import strategies as st

from kawah.processing.catalogue import Phase
from kawah.processing.formats.dates import parse_time, puts_day_first
from kawah.processing.formats.values import (
    parse_latitude,
    parse_longitude,
    parse_number,
    parse_phase,
)
from kawah.processing.times import format_time, to_datetime

MIDNIGHT_S = 1_442_793_600  # date -ud 2015-09-21 +%s
EVENING_S = MIDNIGHT_S + 20 * 3600 + 29 * 60 + 58.5


@pytest.mark.parametrize(
    "text",
    [
        "2015-09-21T20:29:58.5Z",
        "2015-09-21 20:29:58,500",
        "2015-09-22T03:29:58.5+07:00",
        "2015-09-22 03:29:58.5 WIB",
        "2015/9/21 20:29:58.5 UTC",
        "2015.09.21 20.29.58,5",
        "21/09/2015 20:29:58.5",
        "9/21/2015 8:29:58.5 PM",
        "21-Sep-15 20:29:58.5",
        "Senin, 21 September 2015 20:29:58.5",
        "Sep 21, 2015 20:29:58.5",
        "20150921202958.5",
        "20150921T202958.5Z",
        "20150921 20:29:58.5",
        "2015,264,20:29:58.5",
        "1442867398.5",
        "1442867398500",
    ],
)
def test_spellings_of_one_instant(text):
    assert parse_time(text) == EVENING_S


@pytest.mark.parametrize("text", ["2015-09-21", "20150921", "21 Sep 2015", "21.09.2015"])
def test_a_bare_date_is_its_midnight(text):
    assert parse_time(text) == MIDNIGHT_S


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/09/2015 20:29", "day and month is ambiguous"),
        ("15/09/01", "day, month and year is ambiguous"),
        ("2015-02-30", "no day 30"),
        ("2015-09-21 25:00", "time of day"),
        ("2015-09-21 20:00 CST", "time zone"),
        ("42268.854", "spreadsheet"),
        ("29:58.8", "has no date"),
        ("2015-366", "no such day"),
        ("soon", "not a date"),
        ("9999-01-01", "between the years"),
    ],
)
def test_doubtful_times_are_refused_with_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(text)


def test_one_clear_date_settles_the_order_for_its_column():
    assert puts_day_first(["01/09/2015", "21/09/2015"]) is True
    assert puts_day_first(["01/09/2015", "09/21/2015"]) is False
    assert puts_day_first(["21/09/2015", "09/21/2015"]) is None
    assert parse_time("01/09/2015", day_first=True) == MIDNIGHT_S - 20 * 86_400


@given(
    st.floats(0, 4e9).filter(lambda time_s: time_s > 1e5),
    st.sampled_from(["%Y/%m/%d %H:%M:%S.%f", "%d %B %Y %I:%M:%S.%f %p", "%Y%m%d%H%M%S.%f"]),
)
def test_any_instant_reads_back(time_s, spelling):
    for text in (format_time(time_s), to_datetime(time_s).strftime(spelling)):
        assert parse_time(text) == pytest.approx(time_s, abs=2e-6, rel=0)


@pytest.mark.parametrize(
    "text",
    ["-7.3236", "−7,3236", "07,3236 S", "S 7.3236", "7.3236° LS", "7°19'24.96\"S", "-7 19.416"],
)
def test_spellings_of_one_latitude(text):
    assert parse_latitude(text) == pytest.approx(-7.3236)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("7.3 S", "swapped"),
        ("-107.7 E", "contradicts"),
        ("107 61 E", "60 or more"),
        ("east", "not a"),
    ],
)
def test_doubtful_longitudes_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_longitude(text)


def test_the_decimal_mark_decides_what_is_a_thousands_separator():
    assert parse_number("1.362", ",") == parse_number("1,362", ".") == parse_number("1 362") == 1362
    assert parse_number("1,362", ",") == parse_number("1.362", ".") == 1.362
    assert parse_number("1.362,5", ",") == 1362.5


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e400", "1_0", "1.2.3", "about 4"])
def test_what_is_not_a_number(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text)


def test_only_first_arrivals_are_phases():
    assert {parse_phase(name) for name in ("P", "p", "Pg", "Pn", "iP", "EP")} == {Phase.P}
    assert {parse_phase(name) for name in ("S", "s", "Sg", "eSn")} == {Phase.S}
    assert {parse_phase(name) for name in ("PmP", "pP", "SS", "IAML", "")} == {None}
