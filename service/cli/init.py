"""`kawah init`."""

import json
import re
import shutil
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from kawah.processing.errors import InputError
from kawah.processing.formats.read import read_model, read_stations
from kawah.service.cli import options
from kawah.service.cli.run import SeedLinkOption
from kawah.service.config_file import load_config

_SETTINGS_FILE = "kawah.toml"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to set the site up.")],
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    seedlink: SeedLinkOption = None,
    name: Annotated[str | None, typer.Option(help="The site's name.")] = None,
) -> None:
    """Write a commented settings file, with copies of the station list and model beside it."""
    path = folder / _SETTINGS_FILE
    if path.exists():
        raise InputError("exists already, and was left as it is", path)
    load_config(None, {"name": name, "seedlink.servers": seedlink or None})
    is_file = model is not None and str(model).lower() != "iasp91"
    if stations:
        read_stations(stations)
    if model and is_file:
        read_model(model)
    folder.mkdir(parents=True, exist_ok=True)
    values = {
        "name": name,
        "stations": _copy_in(stations, folder) if stations else _example_stations(folder),
        "model": model and (_copy_in(model, folder) if is_file else "iasp91"),
        "servers": seedlink,
    }
    path.touch(mode=0o600)
    path.write_text(_example_with(values), encoding="utf-8")
    if not stations:
        typer.echo(f"Put your stations in {folder / 'stations.csv'}.")
    typer.echo(f"Wrote {path}. Read it through, then:\n  kawah check --config {path}")
    typer.echo(f"  kawah run --config {path}")


def _copy_in(source: Path, folder: Path) -> str:
    copy = folder / source.name
    if not copy.exists():
        shutil.copyfile(source, copy)
    elif copy.read_bytes() != source.read_bytes():
        raise InputError(f"differs from {source}, and was left as it is", copy)
    return copy.name


def _example_stations(folder: Path) -> str:
    """Papandayan's show the form, unless the folder has a list already."""
    path = folder / "stations.csv"
    if not path.exists():
        path.write_bytes((files("kawah.config") / "papandayan" / path.name).read_bytes())
    return path.name


def _example_with(values: Mapping[str, object]) -> str:
    lines = (files("kawah.config") / "example.toml").read_text(encoding="utf-8").splitlines()
    for index, line in enumerate(lines):
        setting = re.match(r"(?:# )?(\w+) = ", line)
        if setting and (value := values.get(setting[1])):
            # JSON's strings and lists are TOML's too.
            lines[index] = f"{setting[1]} = {json.dumps(value, ensure_ascii=False)}"
    return "\n".join(lines) + "\n"
