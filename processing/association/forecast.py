"""When a source's waves should reach the stations, and how far from that they may be."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.association.grid import Cells, log_prior
from kawah.processing.traveltime.times import TravelTimes

_NEAREST_STATIONS = 20
"""A cell is tried on these alone, so that its cost is the same in a network of any size."""
_SEED_STATIONS = 5
"""An event is found from a P pick at one of the first stations that it reaches."""
_SITE_ERROR_S = np.array([0.04, 0.08])
_SHARED_PATH_S = 3.0
"""The rays of a distant source share most of their path, and so most of their error."""


class Forecast(NamedTuple):
    """For each source, the stations in the order that it reaches them."""

    stations: IntArray
    """By source and rank."""
    travel_s: FloatArray
    """By source, rank and phase."""
    error_s: FloatArray
    """One standard deviation of each travel time."""


class TrialTable(NamedTuple):
    """The forecast for every cell, and the cells that are worth trying for each station's P."""

    forecast: Forecast
    log_priors: FloatArray
    bounds: IntArray
    """Station i has the rows of `cells` and `ranks` from `bounds[i]` up to `bounds[i + 1]`."""
    cells: IntArray
    ranks: IntArray


def forecast_of(
    times: TravelTimes, sources_km: FloatArray, stations: IntArray, model_error: float
) -> tuple[Forecast, FloatArray]:
    """The forecast at each source's row of `stations`, and the gradients of its times."""
    count, width = stations.shape
    travel_s, gradients_s_km = times.evaluate(
        sources_km.repeat(2 * width, axis=0), stations.repeat(2), np.arange(2 * stations.size) % 2
    )
    order = np.arange(count)[:, None], travel_s[::2].reshape(count, width).argsort(kind="stable")
    travel_s = travel_s.reshape(count, width, 2)[order]
    own_path_s = travel_s - np.maximum(travel_s[:, :1, :1] - _SHARED_PATH_S, 0)
    error_s = np.hypot(_SITE_ERROR_S, model_error * own_path_s)
    forecast = Forecast(stations[order], travel_s, error_s)
    return forecast, gradients_s_km.reshape(count, width, 2, 3)[order]


def trial_table(times: TravelTimes, cells: Cells, live: IntArray, model_error: float) -> TrialTable:
    """The table for a network in which only the `live` stations record."""
    ranks = range(1, min(_NEAREST_STATIONS, len(live)) + 1)
    nearest = KDTree(times.network.positions_km[live]).query(cells.centres_km, ranks)[1]
    forecast, gradients_s_km = forecast_of(times, cells.centres_km, live[nearest], model_error)
    # The source may be anywhere in its cell, which moves each time against the first arrival's.
    slopes_s_km = np.linalg.norm(gradients_s_km - gradients_s_km[:, :1, :1], axis=-1)
    blur_s = slopes_s_km * cells.sizes_km[:, None, None] / np.sqrt(12)
    forecast = forecast._replace(error_s=np.hypot(forecast.error_s, blur_s))
    seeds = forecast.stations[:, :_SEED_STATIONS]
    order = np.argsort(seeds, axis=None, kind="stable")
    bounds = np.searchsorted(seeds.ravel()[order], np.arange(len(times.network) + 1))
    log_priors = log_prior(cells.centres_km, times.network)
    return TrialTable(forecast, log_priors, bounds, *np.divmod(order, seeds.shape[1]))
