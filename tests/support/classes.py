"""Scoring classes against a data set's labels."""

import csv
from collections import Counter
from pathlib import Path
from statistics import fmean

from kawah.processing.amplitudes.settings import MagnitudeSettings
from kawah.processing.classification.cutout import Cutout
from kawah.processing.classification.describe import Describer
from kawah.processing.classification.settings import ClassificationSettings
from kawah.processing.classification.size import Sizer
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.formats.waveforms import read_segments

AS_VT_OR_LP = {"VA": "VT", "VB": "VT", "TL": "VT", "LF": "LP"}


def rows_of(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def by_rules(segments):
    describer = Describer(ClassificationSettings(), Sizer(None, MagnitudeSettings()))
    return Cutout(segments).describe(describer, DetectionSettings())


def answers_by_rules(folder, rows):
    """For each true label, how often each class was given."""
    answers = {}
    for row in rows:
        given = by_rules(read_segments(folder / row["file"])).classification.label
        answers.setdefault(row["class"], Counter())[given] += 1
    return answers


def balanced_accuracy(answers, counts_as=None):
    return fmean(
        sum(n for given, n in counts.items() if (counts_as or {}).get(given, given) == label)
        / counts.total()
        for label, counts in answers.items()
    )
