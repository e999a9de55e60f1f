import csv
import io

import pytest

from kawah.processing.times import HOUR_S
from kawah.service.export.report import make_report
from kawah.service.export.report_forms import as_csv, as_html, as_text
from kawah.service.store.stations import remember_stations
from tests.support import alerts as cause
from tests.support.site import NOON_S, ask, made_event, network, open_site, record

END_S = NOON_S - HOUR_S
"""18:00 in Jakarta."""


@pytest.fixture
def report(tmp_path):
    settings = {"time_zone": "Asia/Jakarta", "report": {"mm_per_count": 0.002}}
    with open_site(tmp_path, **settings) as context:
        record(
            context.store,
            made_event("first", END_S - 6 * HOUR_S, magnitude=0.6),
            made_event("second", END_S - 100, magnitude=3),
            made_event("odd", END_S - 200, label="=1+1<b>"),
            made_event("next shift", END_S),
        )
        cause.flow(context, END_S)
        cause.tremor(context, END_S)
        return ask(context.store, make_report, context.config, 6, NOON_S)


def test_the_text_covers_the_last_whole_shift_in_local_time(report):
    english, indonesian = as_text(report, "en"), as_text(report, "id")
    assert "2026-03-01 12:00 – 2026-03-01 18:00 WIB" in english
    assert (
        "Deep volcanic (vta). Count: 2; Amplitude: 2.4–12 mm; S-P: 1.1 s; Duration: 12 s" in english
    )
    assert "Vulkanik Dalam (vta). Jumlah: 2; Amplitudo: 2,4–12 mm; S-P: 1,1 detik" in indonesian
    assert "Harmonic tremor: 17:50 – continuing, 2.1 Hz" in english
    assert "CDT 83%" in english


def test_the_table_has_every_code_and_runs_no_formula(report):
    rows = list(csv.DictReader(io.StringIO(as_csv(report))))
    counts = {row["code"]: row["count"] for row in rows if row["code"]}
    assert counts == dict.fromkeys(["vtb", "lof", "tel", "tej", "lts", "tre"], "0") | {
        "vta": "2",
        "hrm": "1",
    }
    assert rows[-1]["class"] == "'=1+1<b>"


def test_the_page_shows_a_class_as_text(report):
    assert "=1+1&lt;b&gt;" in as_html(report, "id")


def test_coverage_leaves_out_stations_that_have_left_the_list(context):
    cause.flow(context, NOON_S)
    with context.store.write() as connection:
        remember_stations(connection, [s for s in network().stations if s.code == "CDT"])
    report = ask(context.store, make_report, context.config, 1, NOON_S)
    assert "Data coverage: 100%" in as_text(report, "en")


def test_tremor_from_before_the_period_is_given_its_date(context):
    cause.tremor(context, NOON_S - 48 * HOUR_S)
    report = ask(context.store, make_report, context.config, 6, NOON_S)
    assert "Harmonic tremor: 2026-02-27 11:50 – continuing" in as_text(report, "en")
