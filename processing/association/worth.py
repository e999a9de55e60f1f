"""How surprising each pick would be by chance, and so how much it says for an event."""

import math
from collections.abc import Sequence

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.association.candidate import Candidate
from kawah.processing.association.evidence import PickTable
from kawah.processing.catalogue import Pick
from kawah.processing.network import Network

_USUAL_INTERVAL_S = 60.0
_DEFAULT_UNCERTAINTY_S = 0.05
_LOG_PICKED = math.log(0.7)
_LABEL_APTNESS = np.array([[0.2, -1.2], [-3.0, 0.8]])
"""By label and true phase. An S often triggers as if it were a P, and a P seldom as an S."""
_EVEN_SNR = 3.5
"""Most stronger picks are arrivals, and most weaker ones are chance."""
_CODA_RARITY = math.log(8.0)
"""In another event's coda, a chance pick may come every several seconds."""
_CODA_S = 2.0
_SAME_WAVE = 3.0
"""In standard deviations: a pick this near an event's arrival is that arrival, picked again."""


def station_indices(picks: Sequence[Pick], network: Network) -> IntArray:
    """Where each pick's station is in the network. All must be listed."""
    indices = [network.index_of(pick.network, pick.station, pick.time_s) for pick in picks]
    return np.array(indices, dtype=np.int64)


def chance_intervals_s(
    unexplained: Sequence[Pick], recorded_s: FloatArray, network: Network
) -> FloatArray:
    """Each station's time between chance picks, from those it gave in the time that it recorded."""
    counts = np.bincount(station_indices(unexplained, network), minlength=len(network))
    return (np.nan_to_num(np.diff(recorded_s)[:, 0]) + _USUAL_INTERVAL_S) / (counts + 1)


def pick_table(
    picks: Sequence[Pick], stations: IntArray, recorded_s: FloatArray, intervals_s: FloatArray
) -> PickTable:
    """The table of picks that are sorted by station and time."""
    strengths = np.array([_strength(pick) for pick in picks])
    return PickTable(
        stations,
        np.array([pick.time_s for pick in picks]),
        np.array([pick.uncertainty_s or _DEFAULT_UNCERTAINTY_S for pick in picks]),
        np.log(intervals_s[stations]),
        _LOG_PICKED + strengths[:, None] + _LABEL_APTNESS[[int(pick.phase) for pick in picks]],
        np.searchsorted(stations, np.arange(len(recorded_s) + 1)),
        recorded_s,
    )


def discount_coda(table: PickTable, event: Candidate, network: Network) -> None:
    """Make less of the picks that the event's own waves may have caused."""
    p_s, s_s = event.arrivals_s[table.station].T
    p_error_s, s_error_s = _SAME_WAVE * event.errors_s[table.station].T
    reached_s = event.arrivals_s[station_indices(event.picks, network), 0].max()
    in_coda = (table.time_s > p_s - p_error_s) & (table.time_s < s_s + s_error_s + _CODA_S)
    rows = in_coda & (p_s <= reached_s + _CODA_S)
    table.rarity[rows] = np.minimum(table.rarity[rows], _CODA_RARITY)


def _strength(pick: Pick) -> float:
    if pick.quality <= 0:
        return -math.inf
    if pick.snr:
        # A weak arrival may stand out in one narrow band, which only its quality shows.
        snr = max(pick.snr, _EVEN_SNR * pick.quality)
        return min(max(math.log(snr / _EVEN_SNR), -1.5), 1.5)
    return math.log(pick.quality)
