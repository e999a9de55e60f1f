"""`kawah classify`: the class of the one event in each file."""

import logging
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import typer

from kawah.processing.catalogue import Event
from kawah.processing.classification.cutout import Cutout
from kawah.processing.classification.describe import Describer
from kawah.processing.classification.size import Sizer
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.errors import InputError
from kawah.processing.formats.classes import write_classes_csv
from kawah.processing.formats.classifier import read_classifier
from kawah.processing.formats.responses import read_responses
from kawah.processing.formats.waveforms import read_segments, waveform_paths
from kawah.processing.formats.write import write_summary
from kawah.processing.location.locator import Locator
from kawah.processing.network import Network
from kawah.service.cli import options
from kawah.service.cli.batch import open_tasks
from kawah.service.config import Config
from kawah.service.config_file import load_config
from kawah.service.site import site_stations, site_times

_log = logging.getLogger(__name__)


def command(
    paths: options.WaveformsArgument,
    classifier: options.ClassifierOption = None,
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    config: options.ConfigOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    figures: options.FiguresOption = True,
) -> None:
    """Class and measure the one event in each file.

    With --stations it is located too, so that its depth and distance count.
    """
    flags = {"stations": stations, "model": model, "classification.classifier": classifier}
    settings = load_config(config, {**flags, "jobs.workers": 1})
    reader = _FileReader.of(settings, paths)
    files = waveform_paths(paths)
    with open_tasks(settings) as tasks:
        results = tasks.map("Classing", reader.read, files)
    events = {file: event for file, event in zip(files, results, strict=True) if event}
    if not events:
        raise InputError("there are no waveforms here", ", ".join(map(str, paths)))
    counts = Counter(each.classification.label for each in events.values() if each.classification)
    out.mkdir(parents=True, exist_ok=True)
    write_classes_csv(events, out / "classes.csv")
    summary = {"files": len(events), "classes": counts, "files_skipped": len(files) - len(events)}
    write_summary(summary, out / "summary.json")
    if figures:
        from kawah.processing.plots.classes import plot_classes

        plot_classes(list(events.values()), out / "classes.png")
    tally = ", ".join(f"{count} {label}" for label, count in counts.most_common())
    typer.echo(f"{tally}. Results are in {out}")


@dataclass(frozen=True)
class _FileReader:
    describer: Describer
    detection: DetectionSettings
    locator: Locator | None
    named: frozenset[Path]

    @classmethod
    def of(cls, config: Config, named: list[Path]) -> "_FileReader":
        path = config.classification.classifier
        classifier = read_classifier(path) if path else None
        sizer, locator = Sizer(None, config.magnitude), None
        if config.stations:
            network = Network(site_stations(config))
            sizer = Sizer(network, config.magnitude, read_responses(config.stations))
            locator = Locator(site_times(config, network), config.location)
        return cls(
            Describer(config.classification, sizer, classifier),
            config.detection,
            locator,
            frozenset(named),
        )

    def read(self, file: Path) -> Event | None:
        """None for a file that was only found in a folder, and cannot be read."""
        try:
            segments = read_segments(file)
        except InputError as error:
            if file in self.named:
                raise
            _log.warning("Skipped %s", error)
            return None
        return Cutout(segments).describe(self.describer, self.detection, self.locator)
