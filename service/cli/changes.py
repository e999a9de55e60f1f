"""`kawah changes`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from kawah.processing.changes.detect import detect_change
from kawah.processing.changes.pairs import delays_between
from kawah.processing.changes.series import vp_vs_series
from kawah.processing.formats.change_map import write_change_map
from kawah.processing.formats.read import read_differential_times
from kawah.processing.formats.write import write_summary
from kawah.service.cli import options
from kawah.service.cli.batch import load_catalogue, open_tasks, with_origins
from kawah.service.config_file import load_config

SplitOption = Annotated[
    str, Option("--split", metavar="TIME", help="Events from this time on are the recent epoch.")
]
DelaysOption = Annotated[
    list[Path] | None,
    Option("--cc", metavar="FILE", help="Correlation times, as hypoDD's dt.cc. May be repeated."),
]
LevelOption = Annotated[
    float, Option("--level", min=1e-6, max=0.2, help="The accepted chance of a false alarm.")
]
SeriesOption = Annotated[
    bool, Option("--series", help="Also follow Vp/Vs through time in each region or cluster.")
]


def command(
    picks: options.PicksArgument,
    split: SplitOption,
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    config: options.ConfigOption = None,
    cc: DelaysOption = None,
    level: LevelOption = 0.01,
    series: SeriesOption = False,
    out: options.OutOption = options.DEFAULT_OUT,
    figures: options.FiguresOption = True,
    workers: options.WorkersOption = None,
) -> None:
    """Test whether Vp/Vs has changed between the events before a time and those after it."""
    split_s = options.time_flag("--split", split) or 0.0
    site = load_config(config, {"stations": stations, "model": model, "jobs.workers": workers})
    catalogue = load_catalogue(picks, site, needs_picks=False)
    times = catalogue.times
    delays = [delay for path in cc or () for delay in read_differential_times(path)]
    with open_tasks(site) as tasks:
        events = with_origins(catalogue, site, tasks)
        before = [event for event in events if event.time_s < split_s]
        after = [event for event in events if event.time_s >= split_s]
        result = detect_change(before, after, times, delays, level)
        between = partial(delays_between, delays)
        followed = vp_vs_series(events, times, site.changes, between, tasks) if series else []
    summary = {**result.summary(), "set_aside": catalogue.set_aside}
    if series:
        summary["series"] = [each.summary() for each in followed]
    out.mkdir(parents=True, exist_ok=True)
    write_summary(summary, out / "summary.json")
    write_change_map(result, out / "change.nc")
    if figures:
        from kawah.processing.plots.change import plot_change, plot_series

        plot_change(result, events, times.network, out / "change.png")
        if followed:
            plot_series(followed, out / "series.png")
    typer.echo("\n".join([*result.report, f"Results are in {out}"]))
