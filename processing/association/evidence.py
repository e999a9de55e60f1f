"""How much likelier a source makes the picks than chance does: the associator's inner loops."""

import math
from typing import NamedTuple

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.association.forecast import Forecast, TrialTable

NO_PICK = -1
WIDEST_MISFIT = 4.0
"""In standard deviations. No pick further than this from its forecast is matched."""

_LOG_NO_P, _LOG_NO_S = -1.0, -0.6
"""The log of the chance that a station which records an event gives no P, and no S."""
_LOG_NO_P_BEFORE_S = -0.3
"""The P of a weak event, or of one in another's coda, is often hidden where its S is not."""
_FADING = 1.5
"""An event can be too weak only for stations this many times as far off as the nearest."""
_HOPELESS = -8.0
"""So many silent stations in a row end the search: those further off have seen nothing."""


class PickTable(NamedTuple):
    """Picks by station and then by time, with what each station has recorded."""

    station: IntArray
    time_s: FloatArray
    uncertainty_s: FloatArray
    rarity: FloatArray
    """The log of the seconds between chance picks there and then; −inf once an event has it."""
    aptness: FloatArray
    """By pick and phase: the log of how much likelier that phase is to look so than chance is."""
    bounds: IntArray
    """Station i has the rows from `bounds[i]` up to `bounds[i + 1]`."""
    recorded_s: FloatArray
    """By station, the start and the end of the time in which it could have given a pick."""


@kernel
def weigh_source(
    picks: PickTable, forecast: Forecast, source: int, origin_s: float, matches: IntArray
) -> float:
    """The log likelihood ratio of one source. `matches` gets its picks, by rank and phase.

    Each pick near its forecast counts for the source, and each missing one against it. The
    event's size is unknown, so the sum stops at the distance where it is greatest.
    """
    total = peak = best = 0.0
    nearest_s = forecast.travel_s[source, 0, 0]
    for rank in range(forecast.stations.shape[1]):
        station = forecast.stations[source, rank]
        p_due_s = origin_s + forecast.travel_s[source, rank, 0]
        s_due_s = origin_s + forecast.travel_s[source, rank, 1]
        start_s, end_s = picks.recorded_s[station, 0], picks.recorded_s[station, 1]
        p_gain = _LOG_NO_P if start_s <= p_due_s <= end_s else 0.0
        s_gain = _LOG_NO_S if start_s <= s_due_s <= end_s else 0.0
        p_row = s_row = NO_PICK
        for row in range(picks.bounds[station], picks.bounds[station + 1]):
            time_s, uncertainty_s = picks.time_s[row], picks.uncertainty_s[row]
            as_p = _log_density(time_s - p_due_s, forecast.error_s[source, rank, 0], uncertainty_s)
            as_s = _log_density(time_s - s_due_s, forecast.error_s[source, rank, 1], uncertainty_s)
            as_p += picks.rarity[row] + picks.aptness[row, 0]
            as_s += picks.rarity[row] + picks.aptness[row, 1]
            if as_p > max(as_s, p_gain) and s_row == NO_PICK:
                p_gain, p_row = as_p, row
            elif as_s > s_gain:
                s_gain, s_row = as_s, row
        if p_row == NO_PICK and s_row != NO_PICK:
            p_gain = max(p_gain, _LOG_NO_P_BEFORE_S)
        matches[rank, 0], matches[rank, 1] = p_row, s_row
        total += p_gain + s_gain
        is_last = rank + 1 == forecast.stations.shape[1]
        if is_last or forecast.travel_s[source, rank + 1, 0] > nearest_s * _FADING:
            best = max(best, total)
        peak = max(peak, total)
        if total < peak + _HOPELESS:
            for further in range(rank + 1, forecast.stations.shape[1]):
                matches[further, 0] = matches[further, 1] = NO_PICK
            break
    return best


@kernel
def best_cell(
    picks: PickTable, table: TrialTable, seed: int, phase: int, matches: IntArray
) -> tuple[float, int, float]:
    """The best evidence for a source with the seed pick as this phase, its cell and its time."""
    station = picks.station[seed]
    best = (-math.inf, 0, 0.0)
    for row in range(table.bounds[station], table.bounds[station + 1]):
        cell, rank = table.cells[row], table.ranks[row]
        origin_s = picks.time_s[seed] - table.forecast.travel_s[cell, rank, phase]
        evidence = weigh_source(picks, table.forecast, cell, origin_s, matches)
        evidence += table.log_priors[cell]
        if evidence > best[0]:
            best = (evidence, cell, origin_s)
    weigh_source(picks, table.forecast, best[1], best[2], matches)
    return best


@kernel
def _log_density(residual_s: float, error_s: float, uncertainty_s: float) -> float:
    """Student's t with four degrees of freedom, whose tails forgive a poor pick."""
    variance = error_s * error_s + uncertainty_s * uncertainty_s
    if residual_s * residual_s > WIDEST_MISFIT**2 * variance:
        return -math.inf
    return -0.98 - 0.5 * math.log(variance * (1 + residual_s * residual_s / (4 * variance)) ** 5)
