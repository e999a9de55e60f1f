import json
import re
from collections import Counter
from pathlib import Path

import pytest
from typer.testing import CliRunner

from kawah.processing.errors import InputError
from kawah.service.cli.main import application
from tests.support.classes import balanced_accuracy, rows_of
from tests.support.shared import PAPANDAYAN, data_set


def kawah(command, *arguments):
    words = [command, *map(str, arguments)]
    result = CliRunner().invoke(application(command), words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_training_reaches_its_figure_on_unseen_days(tmp_path):
    output = kawah("train", data_set("montserrat") / "labels.csv", "--out", tmp_path / "site.json")
    assert float(re.search(r"on days left out: (\S+)", output)[1]) >= 0.82


def test_a_trained_classifier_classes_other_files(tmp_path):
    folder = data_set("sinabung")
    rows = rows_of(folder / "labels.csv")
    taught = "".join(f"{folder / row['file']};{row['class']}\n" for row in rows[::2])
    (tmp_path / "labels.csv").write_text(f"File;Class\n{taught}")
    kawah("train", tmp_path / "labels.csv", "--out", tmp_path / "site.json")
    truth = {folder / row["file"]: row["class"] for row in rows[1::2]}
    kawah("classify", *truth, "--classifier", tmp_path / "site.json", "--out", tmp_path)
    answers = {"VA": Counter(), "VB": Counter()}
    for row in rows_of(tmp_path / "classes.csv"):
        answers[truth.pop(Path(row["file"]))][row["class"]] += 1
        assert "trained classifier" in row["reason"]
    assert not truth
    assert balanced_accuracy(answers) > 0.75
    assert (tmp_path / "classes.png").exists()


def test_with_stations_an_event_is_located_and_a_stray_file_is_skipped(tmp_path):
    folder, given = data_set("campi-flegrei"), tmp_path / "given"
    given.mkdir()
    (given / "event.mseed").symlink_to(min((folder / "waveforms").iterdir()))
    (given / "notes.mseed").write_text("not waveforms")
    site = ("--stations", folder / "stations.csv", "--model", folder / "model.csv")
    kawah("classify", given, *site, "--out", tmp_path, "--no-figures")
    (row,), reference = (
        rows_of(tmp_path / "classes.csv"),
        rows_of(folder / "reference_events.csv")[0],
    )
    assert (row["class"], row["magnitude_type"]) == ("VA", "Md")
    for name in ("latitude", "longitude"):
        assert float(row[name]) == pytest.approx(float(reference[name]), abs=0.015)
    assert json.loads((tmp_path / "summary.json").read_text())["files_skipped"] == 1


def test_papandayans_rule_set_gives_the_published_classes(tmp_path):
    site = ("--stations", PAPANDAYAN / "stations.csv", "--model", PAPANDAYAN / "model.csv")
    rules = ("--config", PAPANDAYAN / "rules.toml")
    kawah("locate", PAPANDAYAN / "picks.csv", *site, *rules, "--out", tmp_path, "--no-figures")
    ours, published = (
        {(row["event_id"], row["class"]) for row in rows_of(path)}
        for path in (tmp_path / "events.csv", PAPANDAYAN / "published_events.csv")
    )
    assert len(ours & published) >= 48


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("gone.mseed,VA", "line 2: there is no file"),
        ("a.mseed,VA\na.mseed,VB", "line 3: a.mseed is VB here, but VA on line 2"),
        ("a.mseed,", "line 2: class"),
        ("a.mseed,VA\nlabels.csv,VB", "line 3: .*not waveforms"),
        ("a.mseed,VA", "at least two classes"),
    ],
)
def test_bad_labels_are_refused_with_their_line(tmp_path, rows, message):
    (tmp_path / "a.mseed").symlink_to(data_set("sinabung") / "waveforms" / "000.mseed")
    (tmp_path / "labels.csv").write_text(f"file,class\n{rows}\n")
    with pytest.raises(InputError, match=rf"labels\.csv.*{message}"):
        kawah("train", tmp_path / "labels.csv", "--out", tmp_path / "site.json")
    assert not (tmp_path / "site.json").exists()
