"""`kawah train`: learn a site's own classes."""

import logging
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from kawah.processing.classification.cutout import Cutout
from kawah.processing.classification.portrait import portrait_of
from kawah.processing.classification.training import Example, train, validate
from kawah.processing.errors import InputError
from kawah.processing.formats.classes import LabelledFile, read_labels
from kawah.processing.formats.classifier import write_classifier
from kawah.processing.formats.waveforms import read_segments
from kawah.service.cli import options
from kawah.service.cli.batch import open_tasks
from kawah.service.config_file import load_config

_log = logging.getLogger(__name__)

_FEW_EVENTS = 20


def command(
    labels: Annotated[
        Path,
        typer.Argument(metavar="LABELS.csv", help="Rows of file,class; paths relative to it."),
    ],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The classifier to write.")],
    config: options.ConfigOption = None,
) -> None:
    """Learn your own classes from labelled events, one to a file."""
    if out.is_dir() or out.resolve() == labels.resolve():
        raise InputError("--out must name a file for the classifier", out)
    files = read_labels(labels)
    with open_tasks(load_config(config, {"jobs.workers": 1})) as tasks:
        measured = tasks.map("Measuring", _example, files)
    examples = [example for example in measured if example]
    try:
        classifier = train(examples)
    except InputError as error:
        raise InputError(error.cause, labels) from None
    out.parent.mkdir(parents=True, exist_ok=True)
    write_classifier(classifier, out)
    _report(examples)
    typer.echo(f"Learned {len(classifier.labels)} classes from {len(examples)} events into {out}")


def _example(file: LabelledFile) -> Example | None:
    try:
        signals = Cutout(read_segments(file.path)).signals
    except InputError as error:
        raise InputError(str(error), file.table, file.line) from None
    if not signals:
        _log.warning(
            "%s, line %d: %s has no live channel; left out", file.table, file.line, file.path
        )
        return None
    return Example(file.label, signals[0].onset_s, portrait_of(signals))


def _report(examples: list[Example]) -> None:
    counts = Counter(example.label for example in examples)
    if few := sorted(label for label, count in counts.items() if count < _FEW_EVENTS):
        _log.warning("fewer than %d events to learn from: %s", _FEW_EVENTS, ", ".join(few))
    if (validation := validate(examples)) is None:
        typer.echo("Too few events to test the classifier on some that it has not seen")
        return
    width = max(map(len, counts))
    for label, answers in validation.answers.items():
        errors = ", ".join(
            f"{n} as {given}" for given, n in answers.most_common() if given != label
        )
        right = f"{answers[label]:4} of {counts[label]} right"
        typer.echo(f"  {label:{width}} {right}; {errors}".removesuffix("; "))
    typer.echo(
        f"Balanced accuracy on {validation.left_out} left out: {validation.balanced_accuracy:.2f}"
    )
