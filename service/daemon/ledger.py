"""Writing the pipelines' outputs to the store, each with the checkpoint that goes with it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.catalogue import Event
from kawah.processing.pipeline.outputs import EventUpdate, Output
from kawah.processing.times import MINUTE_S
from kawah.service.store.events import load_events, stored_row
from kawah.service.store.recording import record_outputs, settled_twin, withdraw_provisional
from kawah.service.store.series import record_tremor, tremor_between
from kawah.service.store.state import get_state, set_state

_CHECKPOINT_KEY = "checkpoint"
_SAME_ORIGIN_S = 2.0


class Checkpoint(NamedTuple):
    """A pipeline fed from `resume_from_s` gives every event from `final_until_s` on."""

    resume_from_s: float = -math.inf
    final_until_s: float = -math.inf


def load_checkpoint(connection: Connection, start_s: float | None) -> Checkpoint:
    """Where the live pipeline left off. A new store is given `start_s`, or no limit."""
    saved = get_state(connection, _CHECKPOINT_KEY)
    if saved is None:
        saved = [start_s, None]
        set_state(connection, _CHECKPOINT_KEY, saved)
    return Checkpoint(*(-math.inf if time_s is None else time_s for time_s in saved))


def record_live(connection: Connection, outputs: Sequence[Output], checkpoint: Checkpoint) -> None:
    """Store the live pipeline's outputs, and close what an earlier one left open."""
    record_outputs(connection, outputs)
    withdraw_provisional(connection, checkpoint.final_until_s)
    set_state(connection, _CHECKPOINT_KEY, list(checkpoint))


def take_over_tremor(
    connection: Connection, found: Mapping[str, TremorEpisode], taken_over_s: float
) -> None:
    """Continue or end the episodes left open, by those that a new pipeline has `found` so far."""
    stored = tremor_between(connection, taken_over_s, math.inf)
    left_open = {episode.id: episode for episode in stored if episode.end_s is None}
    # What ended earlier was seen in full by the earlier pipeline, and only in part by this one.
    news = [
        episode
        for episode in found.values()
        if episode.id in left_open or episode.end_s is None or episode.end_s >= taken_over_s
    ]
    orphans = [
        replace(episode, end_s=max(taken_over_s, episode.start_s + MINUTE_S))
        for episode in left_open.values()
        if episode.id not in found
    ]
    record_tremor(connection, news + orphans)


def record_caught_up(connection: Connection, outputs: Sequence[Output]) -> None:
    """Store outputs from the archive. Tremor that is known stays, as it was seen in full."""
    fresh: list[Output] = []
    for output in outputs:
        if isinstance(output, EventUpdate):  # One by one, since each may take an id.
            event = replace(output.event, id=_stored_id(connection, output.event))
            record_outputs(connection, [replace(output, event=event)], live=False)
        elif not isinstance(output, TremorEpisode) or not tremor_between(
            connection, output.start_s, output.end_s or math.inf
        ):
            fresh.append(output)
    record_outputs(connection, fresh, live=False)


def _stored_id(connection: Connection, event: Event) -> str:
    """Its id in the store. An event that only late data shows renumbers the rest of its slot."""
    if twin := settled_twin(connection, replace(event, id="")):
        return twin.id
    is_anothers = any(
        holder.origin and event.origin and abs(holder.time_s - event.time_s) > _SAME_ORIGIN_S
        for holder in load_events(connection, [event.id])
    )
    if not is_anothers:
        return event.id
    slot, _, number = event.id.rpartition("-")
    later_ids = (f"{slot}-{later}" for later in itertools.count(int(number) + 1))
    return next(each for each in later_ids if not stored_row(connection, each))
