"""`kawah report`."""

import time
from pathlib import Path
from typing import Annotated, get_args

import typer

from kawah.service.alerts.settings import Language
from kawah.service.cli import options
from kawah.service.config_file import load_config
from kawah.service.export.report import make_report
from kawah.service.export.report_forms import as_csv, as_html, as_text
from kawah.service.store.store import Store


def command(
    data: options.DataOption = None,
    config: options.ConfigOption = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="In UTC, unless it has an offset. Default: the last whole period's.",
        ),
    ] = None,
    hours: Annotated[int, typer.Option(help="The period: 6, or 24 for a daily report.")] = 6,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write every form and language here.")
    ] = None,
) -> None:
    """Print the shift report: counts and ranges by class, tremor and data coverage."""
    site = load_config(config, {"data": data})
    start_s = options.time_flag("--start", start)
    with Store(site.data, create=False) as store, store.read() as connection:
        report = make_report(connection, site, hours, time.time(), start_s)
    typer.echo(as_text(report, site.alerts.language), nl=False)
    if out:
        forms = {"report.csv": as_csv(report)}
        for language in get_args(Language):
            forms[f"report.{language}.txt"] = as_text(report, language)
            forms[f"report.{language}.html"] = as_html(report, language)
        out.mkdir(parents=True, exist_ok=True)
        for name, text in forms.items():
            (out / name).write_text(text, encoding="utf-8")
