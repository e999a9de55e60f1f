"""`kawah demo`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from typer import Option

from kawah.service.cli.run import HostOption, PortOption
from kawah.service.daemon.signals import run_until_stopped


def command(
    data: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the data here. Default: a temporary folder.")
    ] = None,
    port: PortOption = None,
    host: HostOption = None,
    pocket: Annotated[bool, Option(help="Let a gas pocket form, which raises an alert.")] = True,
) -> None:
    """Watch a simulated Papandayan, sent over SeedLink to the real service. Needs no network."""

    async def demonstrate(folder: Path) -> None:
        # Imported here, once a stop signal is handled, as it takes seconds.
        from kawah.service.demo.run import run_demo
        from kawah.service.demo.site import demo_config

        await run_demo(demo_config(folder, port, host), gas_pocket=pocket)

    with TemporaryDirectory(prefix="kawah-demo-", ignore_cleanup_errors=True) as temporary:
        run_until_stopped(demonstrate(data or Path(temporary)))
