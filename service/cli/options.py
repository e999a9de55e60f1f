"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kawah.processing.errors import InputError
from kawah.processing.formats.dates import parse_time
from kawah.processing.formats.names import Format

PicksArgument = Annotated[
    Path, Argument(metavar="PICKS", help="Picks: CSV, QuakeML, hypoDD, VELEST, LOTOS and more.")
]
WaveformsArgument = Annotated[
    list[Path], Argument(metavar="PATH...", help="Waveform files, folders or an SDS archive.")
]
StationsOption = Annotated[
    Path | None, Option("--stations", metavar="FILE", help="The station list.")
]
ModelOption = Annotated[
    Path | None,
    Option("--model", metavar="FILE", help="A 1-D model, or iasp91. Default: a generic volcano."),
]
CorrectionsOption = Annotated[
    Path | None, Option("--corrections", metavar="FILE", help="From `kawah calibrate`.")
]
ConfigOption = Annotated[
    Path | None, Option("--config", metavar="FILE", help="Settings in TOML. Flags win over them.")
]
DataOption = Annotated[
    Path | None, Option("--data", metavar="DIR", help="The data folder. Default: kawah-data.")
]
OutOption = Annotated[Path, Option("--out", metavar="DIR", help="The folder for the results.")]
FiguresOption = Annotated[bool, Option("--figures/--no-figures", help="Draw the figures.")]
ClassifierOption = Annotated[
    Path | None, Option("--classifier", metavar="FILE", help="A classifier from `kawah train`.")
]
FormatsOption = Annotated[
    list[Format] | None,
    Option(
        "--format",
        case_sensitive=False,
        metavar="NAME",
        help="Also write quakeml, geojson, hypodd, velest or lotos. May be repeated.",
    ),
]
WorkersOption = Annotated[
    int | None, Option("--workers", min=1, help="Processes for independent tasks.")
]
SchedulerOption = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run tasks on.")
]

DEFAULT_OUT = Path("kawah-out")


def time_flag(flag: str, text: str | None) -> float | None:
    """The instant that a flag gives, if it was given."""
    try:
        return None if text is None else parse_time(text)
    except (InputError, ValueError) as error:
        raise InputError(f"{flag}: {error}") from None
