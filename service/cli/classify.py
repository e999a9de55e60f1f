"""`kawah classify`: the class of the one event in each file."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import typer

from kawah.processing.catalogue import Event
from kawah.processing.classification.cutout import Cutout
from kawah.processing.classification.describe import Describer
from kawah.processing.classification.size import Sizer
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.formats.classes import write_classes_csv
from kawah.processing.formats.write import write_summary
from kawah.processing.location.locator import Locator
from kawah.processing.network import Network
from kawah.processing.waveforms import Segment
from kawah.service.cli import options
from kawah.service.cli.each_file import for_each_file
from kawah.service.config import Config
from kawah.service.config_file import load_config
from kawah.service.site import site_aids, site_stations, site_times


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
    events, skipped = for_each_file("Classing", _classer(settings), paths, settings)
    counts = Counter(each.classification.label for each in events.values() if each.classification)
    out.mkdir(parents=True, exist_ok=True)
    write_classes_csv(events, out / "classes.csv")
    summary = {"files": len(events), "classes": counts, "files_skipped": skipped}
    write_summary(summary, out / "summary.json")
    if figures:
        from kawah.processing.plots.classes import plot_classes

        plot_classes(list(events.values()), out / "classes.png")
    tally = ", ".join(f"{count} {label}" for label, count in counts.most_common())
    typer.echo(f"{tally}. Results are in {out}")


def _classer(config: Config) -> Callable[[list[Segment]], Event]:
    network = Network(site_stations(config)) if config.stations else None
    locator = Locator(site_times(config, network), config.location) if network else None
    classifier, responses = site_aids(config)
    sizer = Sizer(network, config.magnitude, responses)
    describer = Describer(config.classification, sizer, classifier)
    return partial(_class_of, describer, config.detection, locator)


def _class_of(
    describer: Describer,
    detection: DetectionSettings,
    locator: Locator | None,
    segments: list[Segment],
) -> Event:
    return Cutout(segments).describe(describer, detection, locator)
