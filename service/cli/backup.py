"""`kawah backup`."""

from pathlib import Path
from typing import Annotated

import typer

from kawah.service.backup import back_up
from kawah.service.cli import options
from kawah.service.config_file import load_config


def command(
    destination: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    data: options.DataOption = None,
    config: options.ConfigOption = None,
    waveforms: Annotated[bool, typer.Option(help="Copy the waveform archive too.")] = True,
) -> None:
    """Copy the data folder safely, even while the service runs. The copy is a data folder."""
    back_up(load_config(config, {"data": data}).data, destination, with_waveforms=waveforms)
    typer.echo(f"Copied to {destination}. To restore, put it in place of the data folder.")
