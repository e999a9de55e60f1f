"""Events seen on too few stations to be found by their travel times."""

from collections.abc import Iterable, Sequence

import numpy as np

from kawah.processing.association.candidate import Candidate
from kawah.processing.association.worth import station_indices
from kawah.processing.catalogue import Phase, Pick
from kawah.processing.network import Network

_CLEAR_SNR = 6.0
_SLOWEST_KM_S = 1.5
"""Emergent events are often picked on their surface waves."""
_ONSET_ERROR_S = 1.0
_LONGEST_DELAY_S = 6.0
_CODA_S = 10.0


def clear_onsets(picks: Iterable[Pick]) -> list[Pick]:
    """The first pick at each station that stands well above the noise."""
    firsts: dict[tuple[str, str], Pick] = {}
    for pick in picks:
        if pick.snr and pick.snr >= _CLEAR_SNR:
            firsts.setdefault((pick.network, pick.station), pick)
    return list(firsts.values())


def coincidences(
    picks: Sequence[Pick], events: Sequence[Candidate], network: Network, min_stations: int
) -> list[Candidate]:
    """Groups of clear onsets that one wave could have caused, outside every event's coda."""
    found: list[Candidate] = []
    free = [pick for pick in picks if pick.phase == Phase.P and clear_onsets([pick])]
    while free := [pick for pick in free if not _is_in_coda(pick, [*events, *found], network)]:
        group = _within_reach_of_first(free, network)
        if len(group) >= min_stations:
            nowhere_s = np.full((len(network), 2), np.nan)
            found.append(Candidate(tuple(group), -np.inf, nowhere_s, nowhere_s))
        free = free[1:]
    return found


def _within_reach_of_first(picks: Sequence[Pick], network: Network) -> list[Pick]:
    places_km = network.positions_km[station_indices(picks, network)]
    crossings_s = np.linalg.norm(places_km - places_km[0], axis=1) / _SLOWEST_KM_S
    latest_s = picks[0].time_s + np.minimum(crossings_s + _ONSET_ERROR_S, _LONGEST_DELAY_S)
    return clear_onsets(
        pick for pick, by_s in zip(picks, latest_s, strict=True) if pick.time_s <= by_s
    )


def _is_in_coda(pick: Pick, events: Sequence[Candidate], network: Network) -> bool:
    (station,) = station_indices([pick], network)
    return any(
        event.onset_s - _ONSET_ERROR_S
        <= pick.time_s
        <= np.fmax(event.arrivals_s[station, Phase.S], event.picks[-1].time_s) + _CODA_S
        for event in events
    )
