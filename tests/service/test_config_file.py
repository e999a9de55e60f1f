import re

import pytest

from kawah.processing.errors import InputError
from kawah.service.config_file import load_config
from tests.support.settings_reference import REFERENCE, reference_text
from tests.support.shared import REPOSITORY

CLEAN = 'name = "Nevado Ruíz"\nstations = "lists/stations.csv"\n\n[alerts]\nrsam_ratio = 2.5\n'


def load(folder, text, flags=None, encoding="utf-8"):
    (folder / "kawah.toml").write_bytes(text.encode(encoding))
    return load_config(folder / "kawah.toml", flags)


def test_paths_count_from_the_file_and_flags_win(tmp_path):
    config = load(tmp_path, CLEAN, {"alerts.rsam_ratio": 4, "name": None})
    assert config.stations == tmp_path / "lists/stations.csv"
    assert (config.name, config.alerts.rsam_ratio) == ("Nevado Ruíz", 4)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN, "cp1252"),
        (CLEAN.replace("[alerts]", "[Alerts]").replace("rsam_ratio", "RSAM-Ratio"), "utf-8"),
        (CLEAN.replace("2.5", "2,5"), "utf-8"),
        (CLEAN.replace('"lists/stations.csv"', r"'lists\stations.csv'"), "utf-8"),
    ],
)
def test_settings_as_people_save_them(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding=encoding) == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rsam_ratio", "rsam_ration", "line 5: there is no setting .*did you mean rsam_ratio"),
        ("2.5", '2.5\ntime_zone = "UTC"', "line 6: .*put time_zone above the first"),
        ("2.5", "0.5", "line 5: setting alerts.rsam_ratio: .*greater than 1"),
        ('"Nevado Ruíz"', "Ruiz", "line 1: not valid TOML.*quotes"),
        ("name =", "time_zone =", "line 1: .*not a time zone"),
        ("2.5", "[" * 5000, "nested too deeply"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"kawah.toml.*{message}"):
        load(tmp_path, CLEAN.replace(old, new))


def test_a_list_of_one_needs_no_brackets(tmp_path):
    config = load(
        tmp_path, 'seedlink.servers = "host:1"\n[alerts.webhooks]\nurl = "http://h"\nsecret = "s"'
    )
    assert (config.seedlink.servers, len(config.alerts.webhooks)) == (("host:1",), 1)


def test_secrets_show_in_neither_settings_nor_errors(tmp_path):
    hook = '[[alerts.webhooks]]\nurl = "{}://host/hunter2"\nsecret = "hunter2"\n'
    assert "hunter2" not in repr(load(tmp_path, hook.format("https")))
    with pytest.raises(InputError) as raised:
        load(tmp_path, hook.format("ftp"))
    assert "hunter2" not in str(raised.value)


def test_every_line_that_the_example_offers_is_valid(tmp_path):
    example = (REPOSITORY / "config/example.toml").read_text()
    config = load(tmp_path, re.sub(r"^# (\w+ = )", r"\1", example, flags=re.MULTILINE))
    assert config.summit.elevation_m == 2665


def test_the_reference_is_current():
    assert REFERENCE.read_text() == reference_text(), (
        "run python -m tests.support.settings_reference"
    )
