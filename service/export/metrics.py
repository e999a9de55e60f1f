"""Prometheus metrics. Labels come from the settings and the code, never from the wire."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar, get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Connection

from kawah.processing.changes.result import Verdict
from kawah.service.alerts.settings import Kind
from kawah.service.context import Context
from kawah.service.daemon.health import Health
from kawah.service.store import alerts, job_runs, listing, outbox
from kawah.service.store.change_test import change_test
from kawah.service.store.listing import EventFilter

_CLASSES = ("VA", "VB", "LF", "TL", "TJ", "explosion", "unknown", "other")

_Labels = TypeVar("_Labels", bound=str | tuple[str, ...])


def render_metrics(context: Context) -> bytes:
    """The text that Prometheus scrapes."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    with context.store.read() as connection:
        families = [*_live(context.health), *_stored(connection), *_change_test(connection)]
        families += _jobs(connection) if context.config.jobs.enabled else []
    registry.register(_Snapshot(families))
    return generate_latest(registry)


class _Snapshot(Collector):
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


def _family(name: str, meaning: str, labels: str, values: Mapping[_Labels, float | None]) -> Metric:
    """A counter if the name ends in `_total`, else a gauge. Unknown values are left out."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"kawah_{name}", meaning, labels=labels.split())
    for key, value in values.items():
        if value is not None:
            family.add_metric([key] if isinstance(key, str) else key, value)
    return family


def _single(name: str, meaning: str, value: float | None) -> Metric:
    return _family(name, meaning, "", {(): value})


def _live(health: Health) -> Iterator[Metric]:
    stations = [station for station in health.stations.values() if station.enabled]
    for name, meaning, field in (
        ("data_age_seconds", "Age of the newest sample.", "data_age_s"),
        ("latency_seconds", "Age of the last record when it arrived.", "latency_s"),
        ("silence_seconds", "Time since the last record, or since the start.", "silent_for_s"),
        ("records_total", "Records received.", "records"),
        ("gaps_total", "Gaps between records.", "gaps"),
        ("late_records_total", "Records that came after their time was processed.", "late_records"),
    ):
        values = {station.name: getattr(station, field) for station in stations}
        yield _family(f"station_{name}", meaning, "station", values)
    dropped = {
        (s.name, reason): count for s in stations for reason, count in dict(s.dropped).items()
    }
    yield _family("station_dropped_records_total", "Records left out.", "station reason", dropped)
    links = {link.address: float(link.connected) for link in health.links.values()}
    yield _family("link_up", "Whether the SeedLink server is connected.", "server", links)
    corrupt = {link.address: link.corrupt_records for link in health.links.values()}
    yield _family("link_corrupt_records_total", "Records that were unreadable.", "server", corrupt)
    yield _family("queue_depth", "Items in each queue.", "queue", dict(health.queue_depths))
    yield _single("healthy", "Whether /healthz passes.", not health.problems())
    yield _single("processing_lag_seconds", "Data that waits for the live pipeline.", health.lag_s)
    yield _single("backlog_seconds", "Data that waits in the archive.", health.backlog_s)


def _stored(connection: Connection) -> Iterator[Metric]:
    counts = dict.fromkeys(_CLASSES, 0)
    for label, count in listing.count_by_class(connection, EventFilter()).items():
        counts[label if label in counts else "other"] += count
    yield _family("events", "Listed events in the catalogue.", "class", counts)
    standing = Counter(alert.kind for alert in alerts.open_alerts(connection))
    yield _family("alerts_open", "Open alerts.", "kind", {k: standing[k] for k in get_args(Kind)})
    yield _family("outbox_depth", "Unsent messages.", "destination", outbox.depths(connection))


def _jobs(connection: Connection) -> Iterator[Metric]:
    ended = {(step, status): count for step, status, count in job_runs.count_runs(connection)}
    yield _family("job_runs_total", "Runs of the periodic steps.", "step status", ended)
    last = job_runs.latest_runs(connection, "done", "skipped", "failed")
    failed = {step: float(run["status"] == "failed") for step, run in last.items()}
    yield _family("job_failed", "Whether the step's last run failed.", "step", failed)
    took_s = {step: run["finished_s"] - run["started_s"] for step, run in last.items()}
    yield _family("job_duration_seconds", "How long the step's last run took.", "step", took_s)


def _change_test(connection: Connection) -> Iterator[Metric]:
    test = change_test(connection)
    summary = test.summary or {}
    verdicts = {name: float(summary.get("verdict") == name) for name in get_args(Verdict)}
    yield _family("change_verdict", "1 for the last Vp/Vs test's verdict.", "verdict", verdicts)
    yield _single("change_alarm", "Whether a Vp/Vs alarm stands.", test.alarm is not None)
    yield _single("change_p_value", "The last test's p-value.", summary.get("p_value"))
    smallest = summary.get("smallest_detectable_change")
    yield _single("change_smallest_detectable", "The least change it could have seen.", smallest)
    yield _single("change_tested_timestamp_seconds", "When it ran.", test.tested_s)
