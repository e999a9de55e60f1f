"""`kawah scan`."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.catalogue import Event
from kawah.processing.errors import InputError
from kawah.processing.formats.amplitudes import write_rsam_csv, write_tremor_csv
from kawah.processing.formats.waveforms import WaveformFiles
from kawah.processing.location.quality import fit_summary
from kawah.processing.network import Network
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.pipeline.scan import Findings, Scanner, stretches_of
from kawah.service.cli import options
from kawah.service.cli.batch import open_tasks, write_results
from kawah.service.config_file import load_config
from kawah.service.ingest.gate import Gate
from kawah.service.site import site_aids, site_stations, site_times

PickerOption = Annotated[
    str | None,
    Option(
        "--picker", metavar="MODEL", help="A SeisBench picker: Architecture/weights, or a folder."
    ),
]
StartOption = Annotated[
    str | None, Option("--start", metavar="TIME", help="Leave out what is before this.")
]
EndOption = Annotated[
    str | None, Option("--end", metavar="TIME", help="Leave out what is after this.")
]


def command(
    paths: options.WaveformsArgument,
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    corrections: options.CorrectionsOption = None,
    config: options.ConfigOption = None,
    classifier: options.ClassifierOption = None,
    picker: PickerOption = None,
    start: StartOption = None,
    end: EndOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    formats: options.FormatsOption = None,
    figures: options.FiguresOption = True,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Find, locate and class the events in recorded waveforms, as the service would have."""
    flags = {
        "stations": stations,
        "model": model,
        "corrections": corrections,
        "classification.classifier": classifier,
        "detection.neural_model": picker,
        "jobs.workers": workers,
        "jobs.scheduler": scheduler,
    }
    site = load_config(config, flags)
    start_s, end_s = options.time_flag("--start", start), options.time_flag("--end", end)
    files = WaveformFiles(paths)
    network = Network(site_stations(site))
    span_s = -math.inf if start_s is None else start_s, math.inf if end_s is None else end_s
    stretches = stretches_of(files.spans_s, *span_s)
    if not stretches:
        raise InputError("there are no waveforms between --start and --end")
    _require_listed(files, network, span_s, site.stations)
    times = site_times(site, network)
    new_pipeline = partial(Pipeline, times, site, *site_aids(site), provisional=False)
    scanner = Scanner(files.in_time_order, new_pipeline)
    events: list[Event] = []
    episodes: list[TremorEpisode] = []
    out.mkdir(parents=True, exist_ok=True)
    with open_tasks(site) as tasks:
        write_rsam_csv(_minutes(scanner.run(stretches, tasks), events, episodes), out / "rsam.csv")
    write_tremor_csv(episodes, out / "tremor.csv")
    summary = {
        "model": times.name,
        "stations": len(times.network),
        "classes": Counter(event.classification.label for event in events if event.classification),
        "tremor_episodes": len(episodes),
        **fit_summary(events),
    }
    write_results(out, events, times, summary, formats)
    if figures:
        from kawah.processing.plots.catalogue import plot_hypocentres, plot_residuals

        plot_hypocentres(events, times.network, out / "hypocentres.png")
        plot_residuals(events, out / "residuals.png")


def _require_listed(
    files: WaveformFiles, network: Network, span_s: tuple[float, float], station_list: Path | None
) -> None:
    """Refuse records that the pipeline would only pass over."""
    names = set(map(Gate(network.stations).station_of, files.streams))
    epochs = [station for station in network.stations if station.name in names]
    if not epochs:
        recorded = sorted({".".join(stream[:2]).lstrip(".") for stream in files.streams})
        examples = ", ".join(recorded[:5])
        raise InputError(f"none of the waveforms' stations ({examples}) is listed", station_list)
    if not any(
        network.index_of(*segment.stream[:2], segment.start_s) is not None
        for epoch in epochs
        for segment in files.in_time_order(
            max(epoch.start_s, span_s[0]), min(epoch.end_s, span_s[1])
        )
    ):
        cause = "no station is listed for the time of its waveforms: check the list's dates"
        raise InputError(cause, station_list)


def _minutes(
    stretches: Iterable[Findings], events: list[Event], episodes: list[TremorEpisode]
) -> Iterator[MinuteAmplitudes]:
    """Streams the minutes, which are too many to hold, and gathers the rest on the way."""
    for findings in stretches:
        events += findings.events
        followed_s = (episodes[-1].end_s if episodes else None) or -math.inf
        episodes += (each for each in findings.episodes.values() if each.start_s >= followed_s)
        yield from (findings.minutes[key] for key in sorted(findings.minutes))
