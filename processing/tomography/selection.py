"""Which events and picks are fit to image with."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray, IntArray
from kawah.processing.errors import InsufficientDataError
from kawah.processing.location.origins import gaps_deg
from kawah.processing.tomography.settings import TomographySettings
from kawah.processing.tomography.sources import Sources

_LEAST_EVENTS = 20
_LEAST_STATIONS = 4
_SURROUNDED_DEG = 180.0
_OUTSIDE_APERTURES = 0.5
"""An event that stations do not surround is still used this near to one of them."""
_DEEPEST_APERTURES = 3.0
_WORST_EVENT_SCALE = 5.0
_THINNING_CELLS = 20


class Selection(NamedTuple):
    """The events that take part, by index, and how many were left out for each reason."""

    events: IntArray
    left_out: Counter[str]


def select_events(sources: Sources, settings: TomographySettings) -> Selection:
    """Those that are well recorded, in or near the network, and consistent."""
    arrivals, count = sources.arrivals, len(sources.problem)
    network, positions_km = sources.problem.times.network, sources.fit.positions_km
    used = arrivals.select(sources.fit.weights > 0)
    picks = np.bincount(used.event, minlength=count)
    stations = np.unique(used.event * len(network) + used.station) // len(network)
    offsets_km = network.positions_km[used.station] - positions_km[used.event]
    nearest_km = np.full(count, np.inf)
    np.minimum.at(nearest_km, used.event, np.hypot(offsets_km[:, 0], offsets_km[:, 1]))
    outside = gaps_deg(offsets_km, used.event, count) > _SURROUNDED_DEG
    below_km = positions_km[:, 2] - network.positions_km[:, 2].max()
    faults = {
        "too few picks": picks < settings.min_picks,
        "too few stations": np.bincount(stations, minlength=count) < _LEAST_STATIONS,
        "too far outside the network": (below_km > _DEEPEST_APERTURES * network.aperture_km)
        | (outside & (nearest_km > _OUTSIDE_APERTURES * network.aperture_km)),
        "picks disagree": sources.event_scales > _WORST_EVENT_SCALE,
    }
    kept, left_out = np.ones(count, dtype=bool), Counter[str]()
    for reason, faulty in faults.items():
        left_out[reason] = int(np.count_nonzero(kept & faulty))
        kept &= ~faulty
    require_enough(int(np.count_nonzero(kept)), +left_out, settings)
    good = np.flatnonzero(kept)
    chosen = good[thinned(positions_km[good], picks[good], settings.max_picks)]
    left_out["thinned out"] = len(good) - len(chosen)
    return Selection(chosen, +left_out)


def require_enough(count: int, left_out: Counter[str], settings: TomographySettings) -> None:
    """Refuse to image with so few events, and say what became of the others."""
    if count < _LEAST_EVENTS:
        others = "; ".join(f"{reason}: {number}" for reason, number in left_out.items())
        raise InsufficientDataError(
            f"insufficient data for tomography: it needs {_LEAST_EVENTS} events in or near the "
            f"network, each with {settings.min_picks} picks from {_LEAST_STATIONS} stations, "
            f"and there are {count}" + (f" ({others})" if others else "")
        )


def thinned(positions_km: FloatArray, picks: IntArray, max_picks: int) -> BoolArray:
    """Events with so many picks in all: the best recorded of each place, then the next best."""
    low_km, high_km = np.percentile(positions_km, [2, 98], axis=0)
    side_km = max(float(np.max(high_km - low_km)) / _THINNING_CELLS, 1e-3)
    cell = np.unique(positions_km // side_km, axis=0, return_inverse=True)[1].ravel()
    by_cell = np.lexsort((-picks, cell))
    rank = np.arange(len(cell)) - np.searchsorted(cell[by_cell], cell[by_cell])
    order = by_cell[np.lexsort((-picks[by_cell], rank))]
    kept = np.zeros(len(cell), dtype=bool)
    kept[order[np.cumsum(picks[order]) <= max_picks]] = True
    return kept
