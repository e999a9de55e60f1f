"""The pipeline on real networks, against their own catalogues."""

import pytest

from tests.support.pipeline import as_records, catalogue, pair_off
from tests.support.recordings import (
    montserrat_outcomes,
    recording,
    scanned,
    score,
    scrambled,
    thinned,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_campi_flegrei_matches_the_bulletin_and_the_analysts_picks():
    result = score("campi-flegrei", scanned("campi-flegrei"))
    assert result.found >= 28
    assert len(result.extras) <= 8
    assert result.median_offset_km <= 0.55
    assert result.p_share >= 0.83
    assert result.s_share >= 0.65


@pytest.mark.parametrize(
    ("name", "least"), [("hengill", 8), ("bardarbunga-dike", 20), ("bradys", 15)]
)
def test_swarms_are_found_and_classed(name, least):
    events = scanned(name)
    result = score(name, events)
    assert result.found >= least
    assert len(result.extras) <= 2 * result.reference
    assert all(event.classification and event.measurements for event in events)
    assert len({event.id for event in events}) == len(events)


def test_real_records_give_the_same_catalogue_live():
    times, segments = recording("hengill")
    assert catalogue(times, as_records(segments, 7.0), provisional=True) == scanned("hengill")


def test_a_sparse_network_with_mixed_rates_and_unoriented_channels_finds_the_weak_events():
    events = catalogue(*thinned(*recording("hengill"), slice(1, None, 3)))
    assert score("hengill", events).found >= 7
    confirmed = pair_off(events, [event.time_s for event in scanned("hengill")])
    assert len(confirmed) >= 9
    assert sum(bool(event.origin) for event in events) <= len(confirmed) + 1


def test_a_swarm_with_scrambled_clocks_locates_next_to_nothing():
    events = catalogue(*scrambled(*recording("hengill")))
    assert sum(bool(event.origin) for event in events) <= 2


def test_emergent_events_are_counted_once_even_where_they_cannot_be_located():
    windows = [events for label, events in montserrat_outcomes(every=6) if label.startswith("LP")]
    assert sum(map(bool, windows)) >= 0.85 * len(windows)
    assert sum(map(len, windows)) <= 1.2 * len(windows)
    assert any(event.origin is None for events in windows for event in events)
