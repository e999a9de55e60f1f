"""The shift report."""

import time
from typing import Literal

from pydantic import Field

from kawah.service.alerts.settings import Language
from kawah.service.context import Context
from kawah.service.export.report import make_report
from kawah.service.export.report_forms import as_csv, as_html, as_text
from kawah.service.web.routing import Arguments, Document, Instant, Routes

routes = Routes()


class ReportQuery(Arguments):
    """Which period, in what form."""

    start: Instant | None = None
    """Default: that of the last whole period."""
    hours: int = Field(default=6, ge=1, le=24)
    language: Language = "en"
    format: Literal["text", "html", "csv"] = "text"


@routes.add("GET", "/api/report")
def show_report(context: Context, arguments: ReportQuery) -> Document:
    """Counts and ranges by class, tremor and data coverage, for six hours or a day."""
    with context.store.read() as connection:
        report = make_report(
            connection, context.config, arguments.hours, time.time(), arguments.start
        )
    if arguments.format == "csv":
        return Document(as_csv(report).encode(), "text/csv; charset=utf-8", "report.csv")
    form, subtype = (as_html, "html") if arguments.format == "html" else (as_text, "plain")
    return Document(form(report, arguments.language).encode(), f"text/{subtype}; charset=utf-8")
