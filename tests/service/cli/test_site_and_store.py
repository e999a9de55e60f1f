"""The commands that set a site up, and that take catalogues in and out of its store."""

import csv
from dataclasses import replace

import pytest

from kawah.processing.formats.read import read_events, read_stations
from kawah.service.config_file import load_config
from kawah.service.ingest.writer import ArchiveWriter
from kawah.service.store import review
from kawah.service.store.events import stored_row
from kawah.service.store.stations import known_stations, remember_stations
from tests.support.commands import kawah
from tests.support.daemon import recording, stored_events
from tests.support.shared import PAPANDAYAN
from tests.support.site import NOON_S, ask, made_event, network, record

STATIONS, MODEL, PICKS = (PAPANDAYAN / f"{name}.csv" for name in ("stations", "model", "picks"))


def onsets(events):
    return {
        (event.id, pick.station, pick.phase, round(pick.time_s, 3))
        for event in events
        for pick in event.picks
    }


def test_the_overview_lists_every_command():
    listed = kawah("--help").out
    assert all(name in listed for name in ("demo", "scan", "tomography", "simulate", "backup"))


def test_init_writes_settings_that_load_and_never_overwrites(tmp_path):
    name = 'Gunung "Api" \\ 1'
    kawah("init", tmp_path, "--stations", STATIONS, "--seedlink", "127.0.0.1:1", "--name", name)
    config = load_config(tmp_path / "kawah.toml")
    assert (config.name, config.seedlink.servers) == (name, ("127.0.0.1:1",))
    assert config.stations.parent == tmp_path
    assert config.stations.read_bytes() == STATIONS.read_bytes()
    assert "exists already" in kawah("init", tmp_path, exit_code=2).err
    assert load_config(tmp_path / "kawah.toml") == config


def test_a_catalogue_goes_into_the_store_and_comes_out_the_same(tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    (tmp_path / "kawah.toml").write_text("jobs.workers = 1")
    site = "--stations", STATIONS, "--model", MODEL, "--config", tmp_path / "kawah.toml"
    assert "53 events added" in kawah("import", PICKS, *site, "--data", data).out
    assert "53 were there already" in kawah("import", PICKS, *site, "--data", data).out
    kawah("backup", tmp_path / "copy", "--data", data)
    kawah("export", "--data", tmp_path / "copy", "--out", out, "--format", "quakeml")
    stations = read_stations(out / "stations.csv")
    assert set(stations) == set(read_stations(STATIONS))
    assert onsets(read_events(out / "picks.csv", stations)) == onsets(read_events(PICKS, stations))
    assert all(event.origin and event.classification for event in stored_events(data))


def test_an_import_leaves_the_places_of_stations_that_have_moved_since(context, tmp_path):
    moved = [
        epoch
        for old in network().stations
        for epoch in (replace(old, end_s=NOON_S), replace(old, start_s=NOON_S, elevation_m=9))
    ]
    with context.store.write() as connection:
        remember_stations(connection, moved)
    (tmp_path / "picks.csv").write_text("\n".join(PICKS.read_text().splitlines()[:12]))
    (tmp_path / "kawah.toml").write_text("jobs.workers = 1")
    site = "--stations", STATIONS, "--config", tmp_path / "kawah.toml"
    kawah("import", tmp_path / "picks.csv", *site, "--data", context.config.data)
    assert set(ask(context.store, known_stations)) == set(moved)


@pytest.mark.parametrize("setting", ["alerts.rsam_veto_stations", "report.reference_station"])
def test_a_setting_that_names_no_listed_station_is_refused(tmp_path, setting):
    (tmp_path / "kawah.toml").write_text(f'{setting} = "TYPO"')
    said = kawah("check", "--stations", STATIONS, "--config", tmp_path / "kawah.toml", exit_code=2)
    assert f"{setting}: TYPO is not a listed station" in said.err


def test_an_export_keeps_the_station_list_that_it_replaces(context, tmp_path):
    record(context.store, made_event("a"))
    (site := tmp_path / "site").mkdir()
    (site / "stations.csv").write_bytes(STATIONS.read_bytes())
    (site / "kawah.toml").write_text('stations = "stations.csv"')
    kawah("export", "--config", site / "kawah.toml", "--data", context.config.data, "--out", site)
    assert (site / "stations.input-1.csv").read_bytes() == STATIONS.read_bytes()


def test_an_analysts_classes_are_exported_with_their_waveforms(context, tmp_path):
    record(context.store, made_event("a"), made_event("b", NOON_S + 40))
    for segment in recording([NOON_S, NOON_S + 40], network()).segments(NOON_S - 30, NOON_S + 90):
        ArchiveWriter(context.archive).append(segment)
    with context.store.write() as connection:
        review.set_class(connection, stored_row(connection, "b"), "rockfall", "analyst")
    kawah("export", "--data", context.config.data, "--out", tmp_path / "out", "--labels")
    with (tmp_path / "out/labels.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (row["class"], row["event_id"]) == ("rockfall", "b")
    kawah("classify", tmp_path / "out" / row["file"], "--out", tmp_path, "--no-figures")
    assert ",VA," in (tmp_path / "classes.csv").read_text()


def test_the_report_is_printed_and_written_in_every_form(context, tmp_path):
    record(context.store, made_event("a"), made_event("b", NOON_S + 40))
    flags = "--start", "2026-03-01", "--hours", 24, "--out", tmp_path / "out"
    printed = kawah("report", "--data", context.config.data, *flags).out
    assert printed == (tmp_path / "out/report.en.txt").read_text()
    assert ",vta,VA,2," in (tmp_path / "out/report.csv").read_text()
    assert len(list((tmp_path / "out").iterdir())) == 5


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("export", "--data", "nowhere"), "nowhere: there is no store here"),
        (("report", "--start", "soon"), "--start"),
        (("run",), "no station list"),
        (("run", "--stations", "lost.csv"), "lost.csv"),
        (("run", "--config", "lost.toml"), "lost.toml"),
        (("import", "lost.csv", "--stations", STATIONS), "lost.csv"),
        (("init", "site", "--seedlink", "host:port"), "seedlink"),
    ],
)
def test_a_mistake_gives_one_line_and_leaves_nothing(words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (message,) = kawah(*words, exit_code=2).err.splitlines()
    assert cause in message
    assert not list(tmp_path.iterdir())
