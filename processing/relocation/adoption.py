"""Whether a new model should replace the one in use, judged on events that it has not seen."""

import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from scipy.special import stdtr

from kawah.processing.catalogue import Event
from kawah.processing.location.locator import locate_events
from kawah.processing.location.misfit import SOURCE_TERMS
from kawah.processing.location.settings import LocationSettings
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.traveltime.times import TravelTimes

_HELD_OUT_ONE_IN = 5
_FEWEST_EVENTS, _MOST_EVENTS = 8, 1000
_LEAST_GAIN = 0.02
"""A change of model shifts the whole catalogue, which a smaller gain is not worth."""
_LEVEL = 0.05


@dataclass(frozen=True)
class Comparison:
    """The verdict, and each model's typical mean absolute residual on the held-out events."""

    adopt: bool
    reason: str
    event_count: int
    current_misfit_s: float | None = None
    candidate_misfit_s: float | None = None

    def summary(self) -> dict[str, object]:
        """The figures, fit for JSON."""
        return asdict(self)


def hold_out(events: Sequence[Event]) -> tuple[list[Event], list[Event]]:
    """The events to fit, and a fifth to judge by. The id decides, so no model ever sees those."""
    fitted: list[Event] = []
    held: list[Event] = []
    for event in events:
        (fitted if zlib.crc32(event.id.encode()) % _HELD_OUT_ONE_IN else held).append(event)
    return fitted, held


def compare_models(
    held_out: Sequence[Event],
    current: TravelTimes,
    candidate: TravelTimes,
    settings: LocationSettings | None = None,
    tasks: Tasks = IN_PROCESS,
) -> Comparison:
    """Locate the latest held-out events in both, and test the gain event by event."""
    latest = sorted((e for e in held_out if e.picks), key=lambda e: e.time_s)[-_MOST_EVENTS:]
    located = (locate_events(latest, times, settings, tasks) for times in (current, candidate))
    misfits_s = [pair for events in zip(*located, strict=True) if (pair := _misfits_s(*events))]
    count = len(misfits_s)
    if count < _FEWEST_EVENTS:
        return Comparison(False, f"only {count} held-out events, of {_FEWEST_EVENTS} needed", count)
    logs = np.log(np.add(misfits_s, 1e-3))
    gains = logs[:, 0] - logs[:, 1]
    chance = stdtr(count - 1, -gains.mean() * np.sqrt(count) / max(gains.std(ddof=1), 1e-12))
    current_s, candidate_s = (np.exp(logs.mean(axis=0)) - 1e-3).tolist()
    adopt = bool(gains.mean() > _LEAST_GAIN and chance < _LEVEL)
    verdict = "better" if adopt else "not clearly better"
    reason = f"{verdict} on {count} held-out events: {candidate_s:.3f} s against {current_s:.3f} s"
    return Comparison(adopt, reason, count, current_s, candidate_s)


def _misfits_s(first: Event, second: Event) -> list[float]:
    """Over the usable picks that both solutions have, if there are any to spare."""
    residuals_s = [
        (one.residual_s, other.residual_s)
        for one, other in zip(first.picks, second.picks, strict=True)
        if one.quality > 0 and one.residual_s is not None and other.residual_s is not None
    ]
    return list(np.abs(residuals_s).mean(axis=0)) if len(residuals_s) > SOURCE_TERMS else []
