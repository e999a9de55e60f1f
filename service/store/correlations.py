"""Waveform correlations, kept so that each pair of events is measured only once."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, select

from kawah.processing.catalogue import Phase
from kawah.processing.relocation.double_difference.correlation import ArrivalLag
from kawah.service.store.schema import correlations
from kawah.service.store.store import batches, upsert

Pair = tuple[str, str]


def record_correlations(
    connection: Connection, pairs: Sequence[Pair], lags: Sequence[ArrivalLag]
) -> None:
    """Store the pairs that were tried, with whatever was found for each."""
    found = defaultdict(list)
    for lag in lags:
        found[lag.first_id, lag.second_id].append(lag[2:])
    rows = [{"first_id": a, "second_id": b, "delays": found[a, b]} for a, b in pairs]
    upsert(connection, correlations, rows)


def correlations_among(
    connection: Connection, ids: Sequence[str]
) -> tuple[set[Pair], list[ArrivalLag]]:
    """The pairs of these events that have been tried, and their lags."""
    wanted, pairs, lags = set(ids), set(), []
    for some in batches(ids):
        query = select(correlations).where(correlations.c.first_id.in_(some))
        for first, second, delays in connection.execute(query):
            if second in wanted:
                pairs.add((first, second))
                lags += [
                    ArrivalLag(first, second, network, station, Phase(phase), lag_s, coefficient)
                    for network, station, phase, lag_s, coefficient in delays
                ]
    return pairs, lags
