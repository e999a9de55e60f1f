"""Whether an event is seen clearly enough, and widely enough, to be given a place."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist, pdist

from kawah.processing.arrays import FloatArray
from kawah.processing.association.candidate import Candidate
from kawah.processing.association.worth import station_indices
from kawah.processing.network import Network

_ENOUGH_STATIONS = 3
# These are for a station's P and S together.
_CLEAR_SNR, _SHARP_SNR, _STRONG_SNR = 3.0, 6.0, 10.0
_FAIR_QUALITY, _GOOD_QUALITY = 0.45, 0.75

_FAR_APART_KM = 3.0
_STATIONS_PER_SITE_ASKED = 3
_FEWEST_SITES = 2
_SITE_SHARE = 0.4
"""Of the usual distance between two stations."""
_WIDEST_SITE_KM = 2.0


def is_widely_clear(event: Candidate, network: Network, most_sites: int) -> bool:
    """Whether it is strong at three stations, good at three far apart, or clear at many sites.

    What fails is a ripple in the noise, or an event so small that only a cluster of stations sees
    it. Those would make the counts of events depend on where the stations happen to be dense.
    """
    places_km = network.positions_km[:, :2]
    snrs = _snrs(event, network)
    qualities = _by_station(event, [pick.quality for pick in event.picks], network)
    if np.sum(snrs >= _STRONG_SNR) >= _ENOUGH_STATIONS:
        return True
    if np.sum(qualities >= _FAIR_QUALITY) < _ENOUGH_STATIONS:
        return False
    if _site_count(places_km[qualities >= _GOOD_QUALITY], _FAR_APART_KM) >= _ENOUGH_STATIONS:
        return True
    live_km = places_km[np.isfinite(event.arrivals_s[:, 0])]
    asked = min(max(len(live_km) // _STATIONS_PER_SITE_ASKED, _FEWEST_SITES), most_sites)
    site_km = min(_SITE_SHARE * float(np.median(pdist(live_km))), _WIDEST_SITE_KM)
    return _site_count(places_km[snrs >= _CLEAR_SNR], site_km) >= asked


def is_faint(event: Candidate, network: Network) -> bool:
    """Whether it lacks a sharp onset at three stations."""
    return bool(np.sum(_snrs(event, network) >= _SHARP_SNR) < _ENOUGH_STATIONS)


def _snrs(event: Candidate, network: Network) -> FloatArray:
    return _by_station(event, [pick.snr or np.inf for pick in event.picks], network)


def _by_station(event: Candidate, values: Sequence[float], network: Network) -> FloatArray:
    """The values of each station's picks, added in quadrature."""
    stations = station_indices(event.picks, network)
    return np.sqrt(np.bincount(stations, np.square(values), len(network)))


def _site_count(places_km: FloatArray, site_km: float) -> float:
    """Stations in a cluster share their noise and their view, so they count as one site."""
    return round(float(np.sum(1 / np.sum(cdist(places_km, places_km) <= site_km, axis=1))), 2)
