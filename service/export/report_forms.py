"""The shift report as text, HTML and CSV."""

import csv
import html
import io
from collections.abc import Iterator

from kawah.processing.formats.table import safe_cell
from kawah.processing.times import format_time, to_datetime
from kawah.service.alerts.settings import Language
from kawah.service.export.report import Line, Range, Report

_WORDS: dict[str, dict[Language, str]] = {
    "title": {"en": "Seismicity report", "id": "Laporan kegempaan"},
    "period": {"en": "Period", "id": "Periode"},
    "class": {"en": "Class", "id": "Jenis gempa"},
    "code": {"en": "Code", "id": "Kode"},
    "count": {"en": "Count", "id": "Jumlah"},
    "amplitude": {"en": "Amplitude", "id": "Amplitudo"},
    "duration": {"en": "Duration", "id": "Durasi"},
    "seconds": {"en": "s", "id": "detik"},
    "nothing": {"en": "No events were recorded.", "id": "Tidak ada gempa yang terekam."},
    "reference": {"en": "Amplitudes at station", "id": "Amplitudo pada stasiun"},
    "coverage": {"en": "Data coverage", "id": "Ketersediaan data"},
    "continuing": {"en": "continuing", "id": "masih berlangsung"},
    "VA": {"en": "Deep volcanic", "id": "Vulkanik Dalam"},
    "VB": {"en": "Shallow volcanic", "id": "Vulkanik Dangkal"},
    "LF": {"en": "Low frequency", "id": "Frekuensi Rendah"},
    "TL": {"en": "Local tectonic", "id": "Tektonik Lokal"},
    "TJ": {"en": "Distant tectonic", "id": "Tektonik Jauh"},
    "explosion": {"en": "Explosion", "id": "Letusan"},
    "tremor-harmonic": {"en": "Harmonic tremor", "id": "Tremor Harmonik"},
    "tremor-spasmodic": {"en": "Spasmodic tremor", "id": "Tremor Non-Harmonik"},
    "unknown": {"en": "Not classed", "id": "Belum diklasifikasi"},
}
_STYLE = (
    "body{font:15px system-ui,sans-serif;margin:2em;color:#222}table{border-collapse:collapse}"
    "th,td{padding:.3em .9em;border-bottom:1px solid #ccc;text-align:left}"
)


def as_text(report: Report, language: Language) -> str:
    """For pasting into a message. Classes with no events are left out."""
    words = _words(language)
    units = "mm", words["seconds"], words["seconds"]
    names = words["amplitude"], "S-P", words["duration"]
    lines = []
    for line in report.lines:
        parts = [f"{words['count']}: {line.total}"] + [
            f"{name}: {text} {unit}"
            for name, text, unit in zip(names, _ranges(line, language), units, strict=True)
            if text
        ]
        name = words.get(line.label, line.label) + (f" ({line.code})" if line.code else "")
        lines += [f"{name}. {'; '.join(parts)}"] if line.total else []
    body = lines or [words["nothing"]]
    return "\n".join([*_heading(report, words), "", *body, "", *_remarks(report, language)]) + "\n"


def as_html(report: Report, language: Language) -> str:
    """A page that stands alone, for printing."""
    words = _words(language)
    title, period = (html.escape(text) for text in _heading(report, words))
    seconds = words["seconds"]
    header = [words["class"], words["code"], words["count"], f"{words['amplitude']} (mm)"]
    rows = [_html_row("th", [*header, f"S-P ({seconds})", f"{words['duration']} ({seconds})"])]
    for line in report.lines:
        cells = [words.get(line.label, line.label), line.code, str(line.total)]
        rows.append(_html_row("td", [*cells, *_ranges(line, language)]))
    remarks = "".join(f"<p>{html.escape(text)}</p>" for text in _remarks(report, language))
    return (
        f'<!doctype html>\n<html lang="{language}"><meta charset="utf-8"><title>{title}</title>'
        f"<style>{_STYLE}</style><h1>{title}</h1><p>{period}</p>"
        f"<table>{''.join(rows)}</table>{remarks}</html>\n"
    )


def as_csv(report: Report) -> str:
    """A row for each class, with the period repeated so that files can be joined."""
    ranges = ("amplitude_{}_mm", "s_minus_p_{}_s", "duration_{}_s")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    ends = (name.format(end) for name in ranges for end in ("min", "max"))
    writer.writerow(["site", "start", "end", "code", "class", "count", *ends, "coverage"])
    period = [format_time(moment.timestamp()) for moment in (report.start, report.end)]
    for line in report.lines:
        values = [v and round(v, 2) for pair in line.ranges for v in pair or (None, None)]
        cells = [report.site, *period, line.code, line.label, line.total, *values]
        writer.writerow(map(safe_cell, [*cells, round(_mean_coverage(report), 3)]))
    return text.getvalue()


def _words(language: Language) -> dict[str, str]:
    return {key: words[language] for key, words in _WORDS.items()}


def _heading(report: Report, words: dict[str, str]) -> tuple[str, str]:
    period = f"{report.start:%Y-%m-%d %H:%M} – {report.end:%Y-%m-%d %H:%M %Z}"
    return f"{words['title']}: {report.site}", f"{words['period']}: {period}"


def _remarks(report: Report, language: Language) -> Iterator[str]:
    words = _words(language)

    def local(time_s: float) -> str:
        moment = to_datetime(time_s).astimezone(report.start.tzinfo)
        return moment.strftime("%H:%M" if report.start <= moment < report.end else "%Y-%m-%d %H:%M")

    for episode in report.tremor:
        end = local(episode.end_s) if episode.end_s else words["continuing"]
        frequency = _number(episode.dominant_frequency_hz, language)
        yield f"{words[episode.label]}: {local(episode.start_s)} – {end}, {frequency} Hz."
    if report.reference_station:
        yield f"{words['reference']} {report.reference_station}."
    stations = ", ".join(f"{code} {share:.0%}" for code, share in report.coverage.items())
    yield f"{words['coverage']}: {_mean_coverage(report):.0%}" + (
        f" ({stations})." if stations else "."
    )


def _mean_coverage(report: Report) -> float:
    return sum(report.coverage.values()) / max(len(report.coverage), 1)


def _ranges(line: Line, language: Language) -> list[str]:
    return [_range(pair, language) for pair in line.ranges]


def _range(pair: Range, language: Language) -> str:
    return "–".join(dict.fromkeys(_number(value, language) for value in pair or ()))


def _number(value: float, language: Language) -> str:
    text = f"{value:.0f}" if value >= 10 else f"{value:.2g}"
    return text.replace(".", ",") if language == "id" else text


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
