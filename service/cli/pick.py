"""`kawah pick`."""

from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path

import typer

from kawah.processing.catalogue import Phase, Pick
from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.formats.table import write_table
from kawah.processing.formats.waveforms import read_segments
from kawah.processing.formats.write import write_summary
from kawah.processing.times import format_time
from kawah.processing.waveforms import Segment
from kawah.service.cli import options
from kawah.service.cli.each_file import for_each_file
from kawah.service.config_file import load_config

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
    picked, skipped = for_each_file("Picking", partial(_pick, site.detection), paths, site)
    _write(picked, skipped, out)
    if figures and (shown := [file for file in picked if picked[file]][:_MOST_PLOTTED]):
        from kawah.processing.plots.picks import PickedRecord, plot_picks

        records = [PickedRecord(file.name, read_segments(file), picked[file]) for file in shown]
        plot_picks(records, out / "picks.png")


def _pick(settings: DetectionSettings, segments: list[Segment]) -> list[Pick]:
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
