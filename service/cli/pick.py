"""`kawah pick`."""

import logging
from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path

import typer

from kawah.processing.catalogue import Phase, Pick
from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.errors import InputError
from kawah.processing.formats.table import write_table
from kawah.processing.formats.waveforms import read_segments, waveform_paths
from kawah.processing.formats.write import write_summary
from kawah.processing.times import format_time
from kawah.service.cli import options
from kawah.service.cli.batch import open_tasks
from kawah.service.config_file import load_config

_log = logging.getLogger(__name__)

_DETAILS = (
    "network",
    "location",
    "channel",
    "uncertainty_s",
    "snr",
    "polarity",
    "quality",
    "picker",
)
_MOST_PLOTTED = 12


def command(
    paths: options.WaveformsArgument,
    config: options.ConfigOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    figures: options.FiguresOption = True,
) -> None:
    """Pick P and S at each station of each file alone. Needs no station list."""
    site = load_config(config, {"jobs.workers": 1})
    files = waveform_paths(paths)
    with open_tasks(site) as tasks:
        results = tasks.map("Picking", partial(_pick_file, site.detection, paths), files)
    picked = {file: picks for file, picks in zip(files, results, strict=True) if picks is not None}
    if not picked:
        raise InputError("there are no waveforms here", ", ".join(map(str, paths)))
    _write(picked, len(files) - len(picked), out)
    if figures and (shown := [file for file in picked if picked[file]][:_MOST_PLOTTED]):
        from kawah.processing.plots.picks import PickedRecord, plot_picks

        records = [PickedRecord(file.name, read_segments(file), picked[file]) for file in shown]
        plot_picks(records, out / "picks.png")


def _pick_file(settings: DetectionSettings, named: list[Path], file: Path) -> list[Pick] | None:
    """None for a file that was only found in a folder, and cannot be read."""
    try:
        segments = read_segments(file)
    except InputError as error:
        if file in named:
            raise
        _log.warning("Skipped %s", error)
        return None
    stations = groupby(segments, key=lambda segment: segment.stream[:2])
    return [
        pick for _, station in stations for pick in new_picker(settings).pick_recording(station)
    ]


def _write(picked: dict[Path, list[Pick]], skipped: int, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    details = attrgetter(*_DETAILS)
    rows = [
        [str(file), pick.station, pick.phase.name, format_time(pick.time_s), *details(pick)]
        for file, picks in picked.items()
        for pick in picks
    ]
    write_table(out / "picks.csv", ("file", "station", "phase", "time", *_DETAILS), rows)
    p_count = sum(pick.phase is Phase.P for picks in picked.values() for pick in picks)
    summary = {
        "files": len(picked),
        "files_skipped": skipped,
        "p_picks": p_count,
        "s_picks": len(rows) - p_count,
    }
    write_summary(summary, out / "summary.json")
    typer.echo(
        f"{p_count} P and {len(rows) - p_count} S in {len(picked)} files. Results are in {out}"
    )
