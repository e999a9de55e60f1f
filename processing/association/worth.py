"""How surprising each pick would be by chance, and so how much it says for an event."""

import math
from collections.abc import Sequence

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.association.candidate import Candidate
from kawah.processing.association.evidence import PickTable
from kawah.processing.catalogue import Pick
from kawah.processing.network import Network

CLUTTER_SPAN_S = 120.0
"""A station's rate of chance picks is that of its unexplained picks over so long."""

_DEFAULT_UNCERTAINTY_S = 0.05
_LOG_PICKED = math.log(0.7)
_LOG_WRONG_LABEL = -2.0
_CODA_WORTH = 1.5
"""In another event's coda, a chance pick may come every few seconds."""
_CODA_S = 2.0
_SAME_WAVE = 3.0
"""In standard deviations: a pick this near an event's arrival is that arrival, picked again."""


def station_indices(picks: Sequence[Pick], network: Network) -> IntArray:
    """Where each pick's station is in the network. All must be listed."""
    indices = [network.index_of(pick.network, pick.station, pick.time_s) for pick in picks]
    return np.array(indices, dtype=np.int64)


def pick_table(
    picks: Sequence[Pick], stations: IntArray, recorded_s: FloatArray, clutter: IntArray
) -> PickTable:
    """The table of picks that are sorted by station and time.

    `clutter` is each station's count of unexplained picks in the last `CLUTTER_SPAN_S`.
    """
    interval_s = 2 * CLUTTER_SPAN_S / (2 + clutter[stations])
    qualities = np.array([pick.quality for pick in picks])
    with np.errstate(divide="ignore"):
        worth = _LOG_PICKED + np.log(interval_s * qualities)
    wrong_label = np.array([pick.phase for pick in picks])[:, None] != np.arange(2)
    return PickTable(
        stations,
        np.array([pick.time_s for pick in picks]),
        np.array([pick.uncertainty_s or _DEFAULT_UNCERTAINTY_S for pick in picks]),
        worth[:, None] + _LOG_WRONG_LABEL * wrong_label,
        np.searchsorted(stations, np.arange(len(recorded_s) + 1)),
        recorded_s,
    )


def discount_coda(table: PickTable, event: Candidate, network: Network) -> None:
    """Lower the worth of picks that the event's own waves may have caused."""
    p_s, s_s = event.arrivals_s[table.station].T
    p_error_s, s_error_s = _SAME_WAVE * event.errors_s[table.station].T
    reached_s = event.arrivals_s[station_indices(event.picks, network), 0].max()
    in_coda = (table.time_s > p_s - p_error_s) & (table.time_s < s_s + s_error_s + _CODA_S)
    rows = in_coda & (p_s <= reached_s + _CODA_S)
    excess = np.maximum(table.worth[rows].max(axis=1) - _CODA_WORTH, 0)
    table.worth[rows] -= excess[:, None]
