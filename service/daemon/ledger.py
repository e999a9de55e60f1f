"""Writing the pipelines' outputs to the store, each with the checkpoint that goes with it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.pipeline.outputs import EventUpdate, Output
from kawah.service.store.recording import record_outputs, withdraw_provisional
from kawah.service.store.series import record_tremor, tremor_between
from kawah.service.store.state import get_state, set_state

_CHECKPOINT_KEY = "checkpoint"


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


def is_news(output: Output, after_s: float) -> bool:
    """False for what a pipeline says of the times before this, while it is warming up."""
    if isinstance(output, EventUpdate):
        return output.event.time_s >= after_s
    if isinstance(output, TremorEpisode):
        return output.end_s is None or output.end_s >= after_s
    return True


def record_live(connection: Connection, outputs: Sequence[Output], checkpoint: Checkpoint) -> None:
    """Store the live pipeline's outputs, and close what an earlier one left open."""
    record_outputs(connection, outputs)
    withdraw_provisional(connection, checkpoint.final_until_s)
    set_state(connection, _CHECKPOINT_KEY, list(checkpoint))


def close_orphaned_tremor(connection: Connection, end_s: float, known_ids: set[str]) -> None:
    """End the episodes that an earlier pipeline left open, and the present one has not found."""
    orphans = [
        replace(episode, end_s=max(end_s, episode.start_s))
        for episode in tremor_between(connection, end_s, math.inf)
        if episode.end_s is None and episode.id not in known_ids
    ]
    record_tremor(connection, orphans)


def record_caught_up(connection: Connection, outputs: Sequence[Output]) -> None:
    """Store outputs from the archive. Tremor that is known stays, as it was seen in full."""
    fresh = [
        output
        for output in outputs
        if not isinstance(output, TremorEpisode)
        or not tremor_between(connection, output.start_s, output.end_s or math.inf)
    ]
    record_outputs(connection, fresh, live=False)
