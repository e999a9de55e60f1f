"""Scoring `kawah pick` against the analysts' picks of a single-station data set."""

import csv
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from kawah.service.cli.pick import command


class Score(NamedTuple):
    """Of one phase: the percentage of labels with a pick that near, and the picks in a file."""

    within_100_ms: float
    within_500_ms: float
    per_file: float


def picked_times(folder, out, config=None):
    """Run the command on a folder. Gives the times by file name and phase."""
    command([folder], config=config, out=out, figures=False)
    times_s = defaultdict(list)
    for row in rows_of(out / "picks.csv"):
        times_s[Path(row["file"]).name, row["phase"]].append(seconds(row["time"]))
    return times_s


def score(times_s, data_set, phase):
    rows = rows_of(data_set / "labels.csv")
    picks = [times_s.get((Path(row["file"]).name, phase), []) for row in rows]
    errors_s = [
        min((abs(time_s - seconds(label)) for time_s in found), default=99)
        for row, found in zip(rows, picks, strict=True)
        if (label := row[f"{phase.lower()}_time"])
    ]
    shares = (
        100 * sum(error <= limit for error in errors_s) / len(errors_s) for limit in (0.1, 0.5)
    )
    return Score(*shares, sum(map(len, picks)) / len(rows))


def percent_with_a_p(times_s, folder):
    return 100 * sum(phase == "P" for _, phase in times_s) / len(list(folder.iterdir()))


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def seconds(text):
    return datetime.fromisoformat(text).timestamp()
