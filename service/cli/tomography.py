"""`kawah tomography`."""

import logging
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from typer import Option

from kawah.processing.errors import InputError
from kawah.processing.formats.model3d import write_model3d
from kawah.processing.formats.write import write_corrections_csv, write_model_csv
from kawah.processing.tomography.result import Tomography
from kawah.processing.tomography.run import tomography
from kawah.service.cli import options
from kawah.service.cli.batch import load_catalogue, open_tasks, write_results
from kawah.service.cli.inputs import keep_inputs
from kawah.service.config_file import load_config

_log = logging.getLogger(__name__)
_Cut = TypeVar("_Cut")

DepthsOption = Annotated[
    list[float] | None,
    Option("--depth", metavar="KM", help="Draw a slice at this depth. May be repeated."),
]
SectionsOption = Annotated[
    list[str] | None,
    Option("--section", metavar="LAT,LON,LAT,LON", help="Draw a section. May be repeated."),
]
PdfOption = Annotated[bool, Option("--pdf", help="Write the figures as PDF, not PNG.")]


def command(
    picks: options.PicksArgument,
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    corrections: options.CorrectionsOption = None,
    config: options.ConfigOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    formats: options.FormatsOption = None,
    figures: options.FiguresOption = True,
    depths_km: DepthsOption = None,
    sections: SectionsOption = None,
    pdf: PdfOption = False,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Image Vp, Vs and Vp/Vs in 3-D, test what is resolved, and relocate the events."""
    lines = [_line(text) for text in sections or ()]
    paths = {"stations": stations, "model": model, "corrections": corrections}
    site = load_config(config, {**paths, "jobs.workers": workers, "jobs.scheduler": scheduler})
    catalogue = load_catalogue(picks, site)
    with open_tasks(site) as tasks:
        events, times = catalogue.events, catalogue.times
        result = tomography(events, times, site.tomography, tasks, site.location, site.calibration)
    typer.echo("\n".join([result.verdict(), *(anomaly.in_words() for anomaly in result.anomalies)]))
    summary = {**result.summary(), "set_aside": catalogue.set_aside}
    keep_inputs([picks], site, out, formats, ["model.csv", "station_terms.csv"])
    write_results(out, result.events, result.times, summary, formats)
    write_model3d(result, out / "model.nc")
    write_model_csv(result.model.reference, out / "model.csv")
    write_corrections_csv(result.times.corrections_s, times.network, out / "station_terms.csv")
    if figures:
        _draw(result, depths_km or [], lines, out, "pdf" if pdf else "png")


def _line(text: str) -> tuple[float, float, float, float]:
    problem = InputError(f"--section: {text!r} is not the two points LAT,LON,LAT,LON")
    try:
        north, east, to_north, to_east = map(float, text.split(","))
    except ValueError:
        raise problem from None
    if not (abs(north) <= 90 and abs(to_north) <= 90 and math.isfinite(east + to_east)):
        raise problem
    return north, east, to_north, to_east


def _draw(
    result: Tomography,
    depths_km: list[float],
    lines: list[tuple[float, float, float, float]],
    out: Path,
    suffix: str,
) -> None:
    from kawah.processing.plots import tomography as plots
    from kawah.processing.plots.planes import Plane

    depths_km = _within(result, Plane.level, depths_km)
    lines = _within(result, Plane.under, lines)
    depths_km = depths_km or plots.default_depths_km(result)
    plots.plot_slices(result, depths_km, out / f"slices.{suffix}")
    if result.resolution.tested:
        plots.plot_resolution(result, depths_km, out / f"resolution.{suffix}")
    for number, line in enumerate(lines or plots.default_lines(result), start=1):
        plots.plot_section(result, line, out / f"section-{number}.{suffix}")


def _within(
    result: Tomography, plane: Callable[[Tomography, _Cut], object], cuts: Iterable[_Cut]
) -> list[_Cut]:
    """The depths or lines that meet the model, whose extent is not known until the work is done."""
    kept = []
    for cut in cuts:
        try:
            plane(result, cut)
        except InputError as error:
            _log.warning("Not drawn: %s", error)
        else:
            kept.append(cut)
    return kept
