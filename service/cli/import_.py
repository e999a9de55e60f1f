"""`kawah import`."""

from dataclasses import replace
from typing import Annotated

import typer

from kawah.processing.classification.describe import describe
from kawah.processing.errors import InputError
from kawah.service.cli import options
from kawah.service.cli.batch import load_catalogue, open_tasks, with_origins
from kawah.service.config_file import load_config
from kawah.service.store.recording import import_events
from kawah.service.store.stations import add_stations
from kawah.service.store.store import Store, batches


def command(
    picks: options.PicksArgument,
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    config: options.ConfigOption = None,
    data: options.DataOption = None,
    prefix: Annotated[str, typer.Option(help="Put this before each event id.")] = "",
) -> None:
    """Add a catalogue to the store, locating events that have no hypocentre.

    It is safe while the service runs, and safe to repeat: events that the store has are left alone.
    """
    site = load_config(config, {"stations": stations, "model": model, "data": data})
    catalogue = load_catalogue(picks, site, needs_picks=False)
    network = catalogue.times.network
    with open_tasks(site) as tasks:
        located = with_origins(catalogue, site, tasks)
    events = [
        describe(replace(e, id=prefix + e.id), (), network, site.classification, site.magnitude)
        for e in located
    ]
    added: set[str] = set()
    clashes = []
    with Store(site.data, lock_wait_s=60) as store:
        with store.write() as connection:
            add_stations(connection, network.stations)
        for some in batches(events):
            with store.write(politely=True) as connection:
                imported = import_events(connection, some, added)
            added |= imported.added_ids
            clashes += imported.clashing_ids
    known = len(events) - len(added) - len(clashes)
    typer.echo(f"{len(added)} events added to {store.path}; {known} were there already.")
    if clashes:
        raise InputError(
            f"{len(clashes)} events were left out, because other events in the store have their"
            f" ids (such as {clashes[0]}). Import the file again with --prefix",
            picks,
        )
