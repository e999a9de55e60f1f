"""`kawah relocate`."""

import logging
from collections.abc import Iterable
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Option

from kawah.processing.catalogue import DifferentialTime
from kawah.processing.errors import InputError
from kawah.processing.formats.hypodd import write_differential_times
from kawah.processing.formats.read import read_differential_times
from kawah.processing.formats.waveforms import WaveformFiles
from kawah.processing.formats.write import write_corrections_csv
from kawah.processing.network import Network
from kawah.processing.relocation.double_difference.correlation import (
    ArrivalLag,
    as_differential_times,
    correlate,
)
from kawah.processing.relocation.double_difference.relocate import Relocation, relocate
from kawah.processing.relocation.joint import JointRelocation, relocate_jointly
from kawah.processing.screening import sound
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.cli import options
from kawah.service.cli.batch import (
    Catalogue,
    load_catalogue,
    open_tasks,
    with_origins,
    write_results,
)
from kawah.service.cli.inputs import keep_inputs
from kawah.service.config import Config
from kawah.service.config_file import load_config
from kawah.service.site import site_stations, site_times

_log = logging.getLogger(__name__)
_NO_MATCH = "No waveforms match among %d pairs of events: are they of these stations and times?"


class Method(StrEnum):
    """The ways to relocate."""

    DD = "dd"
    JHD = "jhd"
    MJHD = "mjhd"


MethodOption = Annotated[
    Method,
    Option("--method", case_sensitive=False, help="Double difference, or joint determination."),
]
DelaysOption = Annotated[
    list[Path] | None,
    Option("--cc", metavar="FILE", help="Differential times, as hypoDD's dt.cc. May be repeated."),
]
WaveformsOption = Annotated[
    list[Path] | None,
    Option("--waveforms", metavar="PATH", help="Waveforms to correlate. May be repeated."),
]


def command(
    picks: options.PicksArgument,
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    corrections: options.CorrectionsOption = None,
    config: options.ConfigOption = None,
    method: MethodOption = Method.DD,
    cc: DelaysOption = None,
    waveforms: WaveformsOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    formats: options.FormatsOption = None,
    figures: options.FiguresOption = True,
    workers: options.WorkersOption = None,
) -> None:
    """Relocate events against one another, by double difference, JHD or MJHD."""
    if method != Method.DD and (cc or waveforms):
        raise InputError("--cc and --waveforms are for --method dd")
    paths = {"stations": stations, "model": model, "corrections": corrections}
    site = load_config(config, {**paths, "jobs.workers": workers})
    catalogue = load_catalogue(picks, site, needs_picks=not cc)
    times, delay_sets = catalogue.times, [read_differential_times(path) for path in cc or ()]
    files = WaveformFiles(waveforms) if waveforms else None
    settings = site.double_difference
    lags: list[ArrivalLag] = []
    result: Relocation | JointRelocation
    with open_tasks(site) as tasks:
        if method == Method.DD:
            events = with_origins(catalogue, site, tasks)
            times = _with_stations_of(chain(*delay_sets), catalogue, site)
            if files:
                pairs, lags = correlate(events, times, files.window, settings, tasks)
                if pairs and not lags:
                    _log.warning(_NO_MATCH, len(pairs))
            own = as_differential_times(lags, events)
            result = relocate(
                events, times, settings, delay_sets, tasks, site.location, own_delays=own
            )
        else:
            constrained = method == Method.MJHD
            result = relocate_jointly(catalogue.events, times, site.location, constrained, tasks)
    summary = {**result.summary(), "set_aside": catalogue.set_aside}
    also_written = ["dt.cc"] if lags else [] if method == Method.DD else ["corrections.csv"]
    keep_inputs([picks, *(cc or ())], site, out, formats, also_written)
    write_results(out, result.events, result.times, summary, formats)
    if lags:
        write_differential_times(as_differential_times(lags, result.events), out / "dt.cc")
    if isinstance(result, JointRelocation):
        write_corrections_csv(result.corrections_s, times.network, out / "corrections.csv")
    if figures:
        _draw(result, times, out)


def _with_stations_of(
    delays: Iterable[DifferentialTime], catalogue: Catalogue, site: Config
) -> TravelTimes:
    """A station with no picks may still have correlation times."""
    times = catalogue.times
    used = times.network.stations if any(event.picks for event in catalogue.events) else ()
    codes = {delay.station.upper() for delay in delays} - {s.code.upper() for s in used}
    listed = site_stations(site, keep_faulty=True) if codes else []
    more = sound(station for station in listed if station.code.upper() in codes)
    return site_times(site, Network([*used, *more])) if more else times


def _draw(result: Relocation | JointRelocation, times: TravelTimes, out: Path) -> None:
    from kawah.processing.plots.calibration import plot_corrections
    from kawah.processing.plots.catalogue import plot_hypocentres, plot_residuals
    from kawah.processing.plots.differences import plot_differences

    plot_hypocentres(result.events, times.network, out / "hypocentres.png", result.start)
    plot_residuals(result.events, out / "residuals.png", result.start)
    if isinstance(result, JointRelocation):
        plot_corrections(result.times, out / "corrections.png")
    else:
        plot_differences(result.differences_s, out / "differences.png")
