"""`kawah tomography`."""

import typer

from kawah.processing.formats.model3d import write_model3d
from kawah.processing.formats.write import write_corrections_csv, write_model_csv
from kawah.processing.tomography.run import tomography
from kawah.service.cli import options
from kawah.service.cli.batch import load_catalogue, open_tasks, write_results
from kawah.service.config_file import load_config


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
    scheduler: options.SchedulerOption = None,
) -> None:
    """Image Vp, Vs and Vp/Vs in 3-D, test what is resolved, and relocate the events."""
    paths = {"stations": stations, "model": model, "corrections": corrections}
    site = load_config(config, {**paths, "jobs.workers": workers, "jobs.scheduler": scheduler})
    catalogue = load_catalogue(picks, site)
    with open_tasks(site) as tasks:
        result = tomography(
            catalogue.events,
            catalogue.times,
            site.tomography,
            tasks,
            site.location,
            site.calibration,
        )
    typer.echo(result.verdict())
    summary = {**result.summary(), "set_aside": catalogue.set_aside}
    write_results(out, result.events, result.times, summary, formats)
    write_model3d(result, out / "model.nc")
    write_model_csv(result.model.reference, out / "model.csv")
    write_corrections_csv(
        result.times.corrections_s, result.times.network, out / "station_terms.csv"
    )
