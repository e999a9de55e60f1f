"""`kawah models`."""

from typing import Annotated

import typer

from kawah.processing.errors import InputError
from kawah.processing.times import to_datetime
from kawah.service.cli import options
from kawah.service.config_file import load_config
from kawah.service.store import models
from kawah.service.store.store import Store

_CONFIGURED = "configured"


def command(
    data: options.DataOption = None,
    config: options.ConfigOption = None,
    pin: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"Locate live in this model, or the `{_CONFIGURED}` one."
        ),
    ] = None,
    unpin: Annotated[
        bool, typer.Option("--unpin", help="Let the periodic job adopt better models again.")
    ] = False,
) -> None:
    """List the stored velocity models, or choose the one that locates live."""
    if pin and unpin:
        raise InputError("give --pin or --unpin, not both")
    site = load_config(config, {"data": data})
    with Store(site.data, create=False) as store, store.write() as connection:
        if pin or unpin:
            name = pin or models.live_model(connection).name
            choice = models.LiveModel(None if name == _CONFIGURED else name, pinned=bool(pin))
            models.choose_live_model(connection, choice)
        live, stored = models.live_model(connection), models.list_models(connection)
    mark = "  <- live, pinned" if live.pinned else "  <- live"
    for row in stored:
        made = f"{to_datetime(row['created_s']):%Y-%m-%d %H:%M}"
        typer.echo(
            f"{row['name']}  {row['kind']}  {made}{mark if row['name'] == live.name else ''}"
        )
    typer.echo(_CONFIGURED + (mark if live.name is None else ""))
