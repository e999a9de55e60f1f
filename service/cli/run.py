"""`kawah run`."""

from typing import Annotated

from typer import Option

from kawah.service.cli import options
from kawah.service.config_file import load_config
from kawah.service.daemon.signals import run_until_stopped

SeedLinkOption = Annotated[
    list[str] | None,
    Option("--seedlink", metavar="HOST:PORT", help="A SeedLink server. May be repeated."),
]
PortOption = Annotated[
    int | None, Option("--port", metavar="N", help="The dashboard's port. Default: 8080.")
]
HostOption = Annotated[
    str | None, Option("--host", metavar="ADDRESS", help="Where the dashboard listens.")
]
StartOption = Annotated[
    str | None,
    Option("--start", metavar="TIME", help="Where a new store begins. An old one resumes."),
]


def command(
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    corrections: options.CorrectionsOption = None,
    config: options.ConfigOption = None,
    seedlink: SeedLinkOption = None,
    start: StartOption = None,
    data: options.DataOption = None,
    port: PortOption = None,
    host: HostOption = None,
) -> None:
    """Run the monitor: read the streams, keep the catalogue, serve the dashboard, raise alerts."""
    flags = {
        "stations": stations,
        "model": model,
        "corrections": corrections,
        "data": data,
        "seedlink.servers": seedlink or None,
        "web.port": port,
        "web.host": host,
    }
    site, start_s = load_config(config, flags), options.time_flag("--start", start)

    async def run() -> None:
        # Imported here, once a stop signal is handled, as it takes seconds.
        from kawah.service.daemon.daemon import run_daemon

        await run_daemon(site, start_s)

    run_until_stopped(run())
