"""The second picking pass: a closer look where a first location says that the waves should be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.association.candidate import Candidate
from kawah.processing.association.search import Associator, Window
from kawah.processing.association.worth import station_indices
from kawah.processing.catalogue import Phase, Pick
from kawah.processing.detection.phases import Expected
from kawah.processing.network import Network
from kawah.processing.pipeline.stations import Stations

_SEARCHED_ERRORS = 2.5
_TOLERANCES_S = (0.25, 1.5)
"""Never so narrow that it would pull picks toward the model, nor so wide that it says nothing."""
_SAME_ONSET_S = 0.25
_LOOK_COST = 0.4
"""In log odds, for each station: a look where picks are wanted finds more than chance's share."""
_MOST_LOOKS = 20
_BARREN_STATIONS = 6
"""After so many in a row with no pick, those further off are not looked at."""


def with_guided_picks(
    candidate: Candidate, window: Window, stations: Stations, associator: Associator
) -> Candidate:
    """The candidate, fitted and weighed again with the onsets found near its predicted arrivals."""
    stronger = [event for event in window.events if event.log_odds > candidate.log_odds]
    picks = _look_again(candidate, stronger, stations, associator.times.network)
    guided = associator.refit(candidate.source, replace(window, picks=picks, events=stronger))
    looks = min(np.isfinite(candidate.arrivals_s[:, Phase.P]).sum(), _MOST_LOOKS)
    return replace(guided, log_odds=guided.log_odds - _LOOK_COST * looks)


def _look_again(
    candidate: Candidate, stronger: Sequence[Candidate], stations: Stations, network: Network
) -> list[Pick]:
    indices = station_indices(candidate.picks, network)
    tolerances_s = _tolerances_s(candidate)
    due_s = candidate.arrivals_s
    picks: list[Pick] = []
    barren = 0
    for index in np.argsort(due_s[:, Phase.P])[: np.isfinite(due_s[:, Phase.P]).sum()].tolist():
        own = {
            pick.phase: pick
            for pick, at in zip(candidate.picks, indices, strict=True)
            if at == index
        }
        if own or barren < _BARREN_STATIONS:
            expected = map(Expected, due_s[index].tolist(), tolerances_s[index].tolist())
            found = [
                pick
                for pick in stations.picker(index).repick(*expected)
                if not _is_taken(pick, index, stronger)
            ]
            own = _merged(own, found)
            barren = 0 if own else barren + 1
        picks += own.values()
    return picks


def _merged(own: dict[Phase, Pick], found: Sequence[Pick]) -> dict[Phase, Pick]:
    """The second look times an onset better, and knows its phase."""
    kept = {
        phase: pick
        for phase, pick in own.items()
        if all(abs(pick.time_s - new.time_s) > _SAME_ONSET_S / 2 for new in found)
    }
    return kept | {pick.phase: pick for pick in found}


def _is_taken(pick: Pick, station: int, events: Sequence[Candidate]) -> bool:
    """Whether another event has this onset, or will find it in its own second look."""
    return any(
        any(abs(event.arrivals_s[station] - pick.time_s) < _tolerances_s(event)[station])
        or any(
            other.station == pick.station and abs(other.time_s - pick.time_s) < _SAME_ONSET_S
            for other in event.picks
        )
        for event in events
    )


def _tolerances_s(event: Candidate) -> FloatArray:
    return np.clip(_SEARCHED_ERRORS * event.errors_s, *_TOLERANCES_S)
