"""Very fast simulated annealing (Ingber 1989) over one event's position."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.location.search_table import SearchTable, rough_times
from kawah.processing.location.settings import AnnealingSettings
from kawah.processing.traveltime.ground import Ground, ground_depth_km

_COLDEST = 1e-12

_Triple = tuple[float, float, float]


class Search(NamedTuple):
    """One event's picks, and the space to search.

    Each coordinate a stands for scale·a / (1 − |a|) km from the centre, or under the ground. Half
    the range is then within one scale of the first stations, and the rest reaches distant events.
    """

    paths: IntArray
    """Station and phase."""
    arrivals_s: FloatArray
    """Less the station corrections."""
    weights: FloatArray
    """They sum to one."""
    east_km: float
    north_km: float
    scale_km: float
    radius_km: float
    floor_km: float


def temperatures(settings: AnnealingSettings) -> FloatArray:
    """T₀ exp(−c kˢ) for each step k."""
    decay = settings.cooling_rate * np.arange(settings.steps) ** settings.cooling_exponent
    return np.asarray(np.maximum(settings.initial_temperature * np.exp(-decay), _COLDEST))


def anneal(
    search: Search, table: SearchTable, ground: Ground, schedule: FloatArray, chains: int
) -> FloatArray:
    """The best position that each chain finds, given a temperature for every trial.

    The seed comes from the intervals between the picks, so the clock does not affect it.
    """
    intervals_ms = np.round(1000 * (search.arrivals_s - search.arrivals_s[0]) + 0.25)
    seed = zlib.crc32(intervals_ms.tobytes())
    best_km, scratch = np.empty((chains, 3)), np.empty((2, len(search.paths)))
    _run_chains(search, table, ground, schedule, seed, scratch, best_km)
    return best_km


@kernel
def _move(value: float, low: float, high: float, temperature: float, spread: float) -> float:
    """y = sgn(u − ½) T [(1 + 1/T)^|2u − 1| − 1] of the range, drawn again until it is in bounds."""
    while True:
        draw = 2 * np.random.random() - 1
        share = math.copysign(temperature * (math.exp(spread * abs(draw)) - 1), draw)
        moved = value + share * (high - low)
        if low <= moved <= high:
            return moved


@kernel
def _position_km(search: Search, ground: Ground, model: _Triple) -> _Triple:
    east_km = search.east_km + search.scale_km * model[0] / (1 - abs(model[0]))
    north_km = search.north_km + search.scale_km * model[1] / (1 - abs(model[1]))
    shrink = search.radius_km / max(math.sqrt(east_km**2 + north_km**2), search.radius_km)
    east_km, north_km = shrink * east_km, shrink * north_km
    depth_km = ground_depth_km(ground, east_km, north_km)
    depth_km += search.scale_km * model[2] / (1 - model[2])
    return east_km, north_km, min(depth_km, search.floor_km)


@kernel
def _misfit_s(search: Search, travel_s: FloatArray, ordered_s: FloatArray) -> float:
    """The weighted mean absolute residual, about the median origin time."""
    count = len(travel_s)
    for row in range(count):
        origin_s, place = search.arrivals_s[row] - travel_s[row], row
        while place > 0 and ordered_s[place - 1] > origin_s:
            ordered_s[place] = ordered_s[place - 1]
            place -= 1
        ordered_s[place] = origin_s
    total_s = 0.0
    for row in range(count):
        residual_s = search.arrivals_s[row] - travel_s[row] - ordered_s[count // 2]
        total_s += search.weights[row] * abs(residual_s)
    return total_s


@kernel
def _run_chains(
    search: Search,
    table: SearchTable,
    ground: Ground,
    schedule: FloatArray,
    seed: int,
    scratch: FloatArray,
    best_km: FloatArray,
) -> None:
    np.random.seed(seed)  # Numba's generator, which belongs to this thread alone.
    across_km = search.radius_km + math.sqrt(search.east_km**2 + search.north_km**2)
    down_km = max(search.floor_km - table.top_km, 1e-3)
    side, bottom = across_km / (across_km + search.scale_km), down_km / (down_km + search.scale_km)
    travel_s, ordered_s = scratch[0], scratch[1]
    for chain in range(len(best_km)):
        model = (0.0, 0.0, bottom * (chain + 0.5) / len(best_km))
        misfit_s = least_s = math.inf
        for temperature in schedule:
            spread = math.log(1 + 1 / temperature)
            trial = (
                _move(model[0], -side, side, temperature, spread),
                _move(model[1], -side, side, temperature, spread),
                _move(model[2], 0.0, bottom, temperature, spread),
            )
            position_km = _position_km(search, ground, trial)
            rough_times(table, search.paths, position_km, travel_s)
            trial_s = _misfit_s(search, travel_s, ordered_s)
            if trial_s < misfit_s or np.random.random() < math.exp(
                (misfit_s - trial_s) / temperature
            ):
                model, misfit_s = trial, trial_s
            if trial_s < least_s:
                least_s = trial_s
                best_km[chain, 0], best_km[chain, 1], best_km[chain, 2] = position_km
