"""`kawah export`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from kawah.processing.catalogue import Event
from kawah.processing.formats.miniseed import encode_records
from kawah.processing.formats.table import write_table
from kawah.processing.formats.write import write_stations_csv
from kawah.processing.network import Network
from kawah.service.cli import options
from kawah.service.cli.batch import write_results
from kawah.service.cli.inputs import keep_inputs
from kawah.service.config_file import load_config
from kawah.service.event_waveforms import picked_segments
from kawah.service.ingest.archive import Archive
from kawah.service.site import site_times
from kawah.service.store import listing
from kawah.service.store.events import load_events
from kawah.service.store.listing import EventFilter, Page
from kawah.service.store.stations import known_stations
from kawah.service.store.store import Store

TimeOption = Annotated[str | None, typer.Option(metavar="TIME", help="Limit the span of time.")]


def command(
    data: options.DataOption = None,
    config: options.ConfigOption = None,
    model: options.ModelOption = None,
    start: TimeOption = None,
    end: TimeOption = None,
    out: options.OutOption = options.DEFAULT_OUT,
    formats: options.FormatsOption = None,
    labels: Annotated[
        bool,
        typer.Option("--labels", help="Also write what analysts classed, ready for `kawah train`."),
    ] = False,
) -> None:
    """Write the store's catalogue, at its preferred origins, with its picks and stations."""
    site = load_config(config, {"data": data, "model": model})
    span_s = options.time_flag("--start", start), options.time_flag("--end", end)
    with Store(site.data, create=False) as store, store.read() as connection:
        ids = listing.event_ids(connection, EventFilter(time_s=span_s), Page(descending=False))
        events = load_events(connection, ids)
        rows = listing.summaries_of(connection, ids if labels else [])
        classed = {row["id"] for row in rows if row["class_reviewed"]}
        network = Network(known_stations(connection))
    times = site_times(site, network)
    keep_inputs([], site, out, formats, ["stations.csv"])
    write_results(out, events, times, {"site": site.title}, formats)
    write_stations_csv(network.stations, out / "stations.csv")
    if labels:
        _write_labels([e for e in events if e.id in classed], Archive(site.data / "archive"), out)


def _write_labels(events: Sequence[Event], archive: Archive, out: Path) -> None:
    (out / "waveforms").mkdir(exist_ok=True)
    rows = []
    for number, event in enumerate(events, 1):
        segments = picked_segments(archive, event)
        if segments and event.classification:
            # Numbered, because an imported event's id may be anything.
            file = f"waveforms/{number:05}.mseed"
            (out / file).write_bytes(b"".join(r for s in segments for r in encode_records(s)))
            rows.append((file, event.classification.label, event.id))
    write_table(out / "labels.csv", ("file", "class", "event_id"), rows)
    typer.echo(f"{len(rows)} of the {len(events)} events that analysts classed have waveforms.")
