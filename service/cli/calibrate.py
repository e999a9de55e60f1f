"""`kawah calibrate`."""

import logging
from pathlib import Path

from kawah.processing.formats.write import write_corrections_csv, write_model_csv
from kawah.processing.relocation.calibration import Calibration, calibrate
from kawah.processing.traveltime.model import Model1D
from kawah.service.cli import options
from kawah.service.cli.batch import load_catalogue, open_tasks, write_results
from kawah.service.cli.inputs import keep_inputs
from kawah.service.config_file import load_config

_log = logging.getLogger(__name__)
_FEW_EVENTS = 30


def command(
    picks: options.PicksArgument,
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    corrections: options.CorrectionsOption = None,
    config: options.ConfigOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    formats: options.FormatsOption = None,
    figures: options.FiguresOption = True,
    workers: options.WorkersOption = None,
) -> None:
    """Find the minimum 1-D model and station corrections, and relocate the events in them."""
    site = load_config(
        config,
        {"stations": stations, "model": model, "corrections": corrections, "jobs.workers": workers},
    )
    catalogue = load_catalogue(picks, site)
    with open_tasks(site) as tasks:
        result = calibrate(
            catalogue.events, catalogue.times, site.calibration, tasks, site.location
        )
    if len(result.start) < _FEW_EVENTS:
        _log.warning(
            "Only %d events could be used: the model may fit them, and no others", len(result.start)
        )
    summary = {**result.summary(), "set_aside": catalogue.set_aside}
    keep_inputs([picks], site, out, formats, ["model.csv", "corrections.csv"])
    write_results(out, result.events, result.times, summary, formats)
    write_model_csv(result.model, out / "model.csv")
    write_corrections_csv(result.corrections_s, result.times.network, out / "corrections.csv")
    if figures:
        _draw(result, catalogue.times.model, out)


def _draw(result: Calibration, start: Model1D, out: Path) -> None:
    from kawah.processing.plots.calibration import plot_corrections, plot_models, plot_wadati
    from kawah.processing.plots.catalogue import plot_hypocentres, plot_residuals

    plot_hypocentres(result.events, result.times.network, out / "hypocentres.png", result.start)
    plot_residuals(result.events, out / "residuals.png", result.start)
    plot_models(result, start, out / "model.png")
    plot_corrections(result.times, out / "corrections.png")
    if result.wadati:
        plot_wadati(result.wadati, out / "wadati.png")
