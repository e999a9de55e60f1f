"""The second picking pass: a closer look where a first location says that the waves should be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kawah.processing.association.candidate import Candidate, in_order
from kawah.processing.association.settings import AssociationSettings
from kawah.processing.association.worth import station_indices
from kawah.processing.detection.phases import Expected
from kawah.processing.pipeline.stations import Stations
from kawah.processing.traveltime.times import TravelTimes


def with_guided_picks(
    candidate: Candidate,
    others: Sequence[Candidate],
    stations: Stations,
    times: TravelTimes,
    settings: AssociationSettings,
) -> Candidate:
    """The candidate with the onsets found near its predicted arrivals."""
    indices = station_indices(candidate.picks, times.network).tolist()
    picks = {(index, pick.phase): pick for index, pick in zip(indices, candidate.picks)}
    odds = candidate.log_odds
    for index in np.flatnonzero(~np.isnan(candidate.arrivals_s[:, 0])).tolist():
        expected = map(Expected, candidate.arrivals_s[index], 2.5 * candidate.errors_s[index] + 0.1)
        for pick in stations.picker(index).repick(*expected):
            odds += 2 * ((index, pick.phase) not in picks)
            picks[index, pick.phase] = pick
    return replace(candidate, picks=tuple(sorted(picks.values(), key=in_order)), log_odds=odds)
