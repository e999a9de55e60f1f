"""What batch commands have in common: their inputs, their progress bar and their outputs."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import Progress, TaskID

from kawah.processing.catalogue import Event
from kawah.processing.errors import InputError
from kawah.processing.formats.read import read_events
from kawah.processing.formats.write import write_catalogue, write_summary
from kawah.processing.screening import screen
from kawah.processing.tasks import Tasks
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.config import Config
from kawah.service.jobs.executors import open_executor
from kawah.service.site import site_stations, site_times

_log = logging.getLogger(__name__)

_UNASSOCIATED = "in no event"


@dataclass(frozen=True)
class Catalogue:
    """A file's usable events, with travel times to the stations that they use."""

    events: list[Event]
    times: TravelTimes
    set_aside: Mapping[str, int]
    """How many picks were left out, by reason."""


def load_catalogue(picks: Path, config: Config, *, needs_picks: bool = True) -> Catalogue:
    """Read and screen a file of picks, and associate them if they have no event ids."""
    stations = site_stations(config, keep_faulty=True)
    given = read_events(picks, stations)
    if needs_picks and not any(event.picks for event in given):
        raise InputError("holds events but no picks: give the picks, or a command's folder", picks)
    try:
        screened = screen(given, stations)
    except InputError as error:
        raise error if error.path else InputError(error.cause, picks) from None
    times = site_times(config, screened.network)
    events = [event for event in screened.events if event.id]
    set_aside = dict(screened.set_aside)
    if loose := [
        pick
        for event in screened.events
        if not event.id
        for pick in event.picks
        if times.network.index_of(pick.network, pick.station, pick.time_s) is not None
    ]:
        from kawah.processing.association.associate import associate

        found = associate(loose, times, config.association)
        events += found
        if left := len(loose) - sum(len(event.picks) for event in found):
            set_aside[_UNASSOCIATED] = left
            _log.warning(
                "Set aside %d of %d picks with no event id: they fit none", left, len(loose)
            )
    return Catalogue(events, times, set_aside)


def with_origins(catalogue: Catalogue, config: Config, tasks: Tasks) -> list[Event]:
    """The events, after locating those that came with no hypocentre."""
    from kawah.processing.location.locator import locate_events

    unlocated = [event for event in catalogue.events if event.origin is None]
    located = iter(locate_events(unlocated, catalogue.times, config.location, tasks))
    return [event if event.origin else next(located) for event in catalogue.events]


@contextmanager
def open_tasks(config: Config) -> Iterator[Tasks]:
    """Tasks that run where `[jobs]` says, with progress bars if there is a terminal."""
    console = Console(stderr=True)
    bars: dict[str, TaskID] = {}
    with (
        open_executor(config.jobs.workers, config.jobs.scheduler) as executor,
        Progress(console=console, transient=True, disable=not console.is_terminal) as progress,
    ):

        def report(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                bars[stage] = progress.add_task(stage)
            progress.update(bars[stage], completed=done, total=total)

        yield Tasks(executor, report)


def write_results(
    out: Path,
    events: Sequence[Event],
    times: TravelTimes,
    summary: Mapping[str, object],
    formats: Sequence[str] | None = None,
) -> None:
    """Write `events.csv`, `picks.csv`, `summary.json` and any other formats asked for."""
    out.mkdir(parents=True, exist_ok=True)
    located = sum(event.origin is not None for event in events)
    write_summary({"events": len(events), "located": located, **summary}, out / "summary.json")
    for name in ("csv", *(formats or ())):
        write_catalogue(events, times.network, times.model, out, name, times.corrections_s)
    typer.echo(f"{len(events)} events, {located} located. Results are in {out}")
