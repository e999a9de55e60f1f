"""How well a catalogue fits its picks, in a few numbers."""

from collections.abc import Sequence

import numpy as np

from kawah.processing.catalogue import Event


def fit_summary(events: Sequence[Event]) -> dict[str, float | None]:
    """The median event RMS over all picks, and the RMS of all picks under their weights."""
    event_rms_s = [e.origin.rms_s for e in events if e.origin and e.origin.rms_s is not None]
    fitted = (
        (pick.residual_s, pick.weight)
        for event in events
        for pick in event.picks
        if pick.residual_s is not None and pick.weight
    )
    residuals_s, weights = np.fromiter(fitted, (float, 2)).T
    if not event_rms_s or not len(weights):
        return {"median_rms_s": None, "weighted_rms_s": None}
    return {
        "median_rms_s": float(np.median(event_rms_s)),
        "weighted_rms_s": float(np.sqrt(np.average(residuals_s**2, weights=weights**2))),
    }


def fit_change(before: Sequence[Event], after: Sequence[Event]) -> dict[str, float | None]:
    """`fit_summary` of the result, and of the start under names that begin `initial_`."""
    return {f"initial_{key}": value for key, value in fit_summary(before).items()} | fit_summary(
        after
    )
