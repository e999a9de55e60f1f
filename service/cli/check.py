"""`kawah check`."""

import asyncio
from typing import Annotated

import typer
from typer import Option

from kawah.processing.errors import KawahError
from kawah.service.cli import options
from kawah.service.cli.run import SeedLinkOption
from kawah.service.config_file import load_config

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


def command(
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    corrections: options.CorrectionsOption = None,
    config: options.ConfigOption = None,
    seedlink: SeedLinkOption = None,
    data: options.DataOption = None,
    listen: Annotated[
        float, Option(metavar="SECONDS", min=0.1, help="How long to listen to the streams.")
    ] = 12.0,
    send: Annotated[bool, Option(help="Send a test message to each alert destination.")] = True,
) -> None:
    """Test the settings, the data folder, the streams and the outputs."""
    from kawah.service.daemon.checks import check_site

    flags = {"stations": stations, "model": model, "corrections": corrections, "data": data}
    site = load_config(config, flags | {"seedlink.servers": seedlink or None})

    async def report() -> list[str]:
        failed = []
        async for verdict, subject, detail in check_site(site, listen, send):
            # The detail may quote a server, which must not get to steer the terminal.
            line = "".join(filter(str.isprintable, f" {subject}: {detail}"))
            typer.echo(typer.style(f"{verdict:7}", fg=_COLOURS[verdict]) + line)
            failed += [subject] if verdict == "failed" else []
        return failed

    if failed := asyncio.run(report()):
        raise KawahError(f"these checks failed: {', '.join(failed)}")
