"""Whether an event is seen clearly enough, and widely enough, to be given a place."""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from kawah.processing.association.candidate import Candidate
from kawah.processing.association.worth import station_indices
from kawah.processing.network import Network

_CLEAR_SNR = 3.0
"""Of a station's P and S together."""
_STRONG_SNR = 10.0
_STRONG_STATIONS = 3
_STATIONS_PER_SITE_ASKED = 3
_FEWEST_SITES = 2
_SITE_SHARE = 0.4
"""Of the usual distance between two stations."""
_WIDEST_SITE_KM = 2.0


def is_widely_clear(event: Candidate, network: Network, most_sites: int) -> bool:
    """Whether it stands above the noise at a third as many sites as there are live stations.

    Stations in a cluster share their noise and their view, so they count as one site. An event
    that is strong at three stations passes however close they are.
    """
    snrs = np.array([pick.snr or np.inf for pick in event.picks])
    station_snrs = np.sqrt(
        np.bincount(station_indices(event.picks, network), snrs**2, len(network))
    )
    if np.sum(station_snrs >= _STRONG_SNR) >= _STRONG_STATIONS:
        return True
    live_km = network.positions_km[np.isfinite(event.arrivals_s[:, 0]), :2]
    clear_km = network.positions_km[station_snrs >= _CLEAR_SNR, :2]
    site_km = min(_SITE_SHARE * float(np.median(pdist(live_km))), _WIDEST_SITE_KM)
    sites = np.sum(1 / np.sum(cdist(clear_km, clear_km) <= site_km, axis=1))
    asked = min(max(len(live_km) // _STATIONS_PER_SITE_ASKED, _FEWEST_SITES), most_sites)
    return bool(round(sites, 2) >= asked)
