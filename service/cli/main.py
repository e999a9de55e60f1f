"""The `kawah` command: finds the subcommand, and turns errors into one message and an exit code."""

import importlib
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from kawah.processing.errors import InputError, KawahError
from kawah.service.logs import log_to_stderr

_COMMANDS = {
    "Monitor": ("demo", "init", "check", "run", "replay"),
    "Waveforms": ("scan", "pick", "classify", "train"),
    "Picks": ("locate", "calibrate", "relocate", "tomography", "changes", "simulate"),
    "Store": ("import", "export", "report", "models", "backup"),
}
_MODULE_NAMES = {"import": "import_"}
_BAD_INPUT, _FAILED = 2, 1
_BAD_PATH = (
    FileNotFoundError,
    FileExistsError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)


def main() -> None:
    """Run the command line."""
    # Work is shared out by process, and threaded linear algebra would only fight it for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    log_to_stderr()
    try:
        application(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="kawah")
    except KawahError as error:
        _fail(str(error), _BAD_INPUT if isinstance(error, InputError) else _FAILED)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        _fail(message, _BAD_INPUT if isinstance(error, _BAD_PATH) else _FAILED)
    except MemoryError:
        _fail("there is not enough memory for this work", _FAILED)


def application(wanted: str) -> typer.Typer:
    """The wanted subcommand alone, to spare importing the rest, or all if it names none."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_overview)
    panels = {name: panel for panel, names in _COMMANDS.items() for name in names}
    for name in [wanted] if wanted in panels else panels:
        module = importlib.import_module(f"kawah.service.cli.{_MODULE_NAMES.get(name, name)}")
        app.command(name, rich_help_panel=panels[name])(module.command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"kawah {version('kawah')}")
        raise typer.Exit


def _overview(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Kawah, a real-time volcano seismic monitor. To see it work, run `kawah demo`."""


def _fail(message: str, exit_code: int) -> None:
    typer.echo(f"kawah: {message}", err=True)
    sys.exit(exit_code)
