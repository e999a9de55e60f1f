"""`kawah locate`."""

import logging
from typing import Annotated

from typer import Option

from kawah.processing.classification.describe import describe
from kawah.processing.location.locator import locate_events
from kawah.processing.location.quality import fit_summary
from kawah.service.cli import options
from kawah.service.cli.batch import load_catalogue, open_tasks, write_results
from kawah.service.cli.inputs import keep_inputs
from kawah.service.config_file import load_config

_log = logging.getLogger(__name__)
_TELLING_SHARE = 0.05

MethodOption = Annotated[
    str | None, Option("--method", metavar="vfsa|geiger", help="The search. Default: vfsa.")
]


def command(
    picks: options.PicksArgument,
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    corrections: options.CorrectionsOption = None,
    config: options.ConfigOption = None,
    method: MethodOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    formats: options.FormatsOption = None,
    figures: options.FiguresOption = True,
    workers: options.WorkersOption = None,
) -> None:
    """Locate and class events. Picks with no event ids are associated first."""
    flags = {
        "stations": stations,
        "model": model,
        "corrections": corrections,
        "location.method": method,
        "jobs.workers": workers,
    }
    site = load_config(config, flags)
    catalogue = load_catalogue(picks, site)
    times = catalogue.times
    with open_tasks(site) as tasks:
        located = locate_events(catalogue.events, times, site.location, tasks)
    events = [describe(e, (), times.network, site.classification, site.magnitude) for e in located]
    on_boundary = [event.id for event in events if event.origin and event.origin.on_boundary]
    if len(on_boundary) > _TELLING_SHARE * len(events):
        _log.warning(
            "%d of %d events end on the ground or at a limit of the search. Check the model, "
            "and set `summit` or `terrain` if the ground rises above the stations",
            len(on_boundary),
            len(events),
        )
    summary = {
        "method": site.location.method,
        "model": times.name,
        **fit_summary(events),
        "on_boundary": on_boundary,
        "set_aside": catalogue.set_aside,
    }
    keep_inputs([picks], site, out, formats)
    write_results(out, events, times, summary, formats)
    if figures:
        from kawah.processing.plots.catalogue import plot_hypocentres, plot_residuals

        before = [event for event in catalogue.events if event.origin]
        plot_hypocentres(events, times.network, out / "hypocentres.png", before)
        plot_residuals(events, out / "residuals.png")
