"""Sorting a table of picks into events."""

import random

import numpy as np
import pytest

from kawah.processing.association.associate import associate
from kawah.processing.association.settings import AssociationSettings
from kawah.processing.catalogue import Phase, Pick
from kawah.processing.simulation.catalogue import Source
from tests.support.pipeline import MIDNIGHT_S, papandayan, simulated

SETTINGS = AssociationSettings()


def true_picks(*sources):
    """Each source's arrivals, in an Earth that is not quite the associator's model."""
    return [event.picks for event in simulated(papandayan(), sources).events()]


def chance_picks(count, length_s, seed=0):
    generator = random.Random(seed)
    stations = generator.choices(papandayan().network.stations, k=count)
    return [
        Pick(each.code, Phase(generator.randrange(2)), MIDNIGHT_S + generator.uniform(0, length_s))
        for each in stations
    ]


def grouped(picks, settings=SETTINGS):
    return [set(event.picks) for event in associate(picks, papandayan(), settings)]


@pytest.mark.parametrize("apart_s", [0.0, 1.1, 2.5, 19.0])
def test_overlapping_events_get_their_own_picks(apart_s):
    truth = true_picks(
        Source(MIDNIGHT_S + 19, (-3, -4, 2)), Source(MIDNIGHT_S + 19 + apart_s, (4, 1, 4))
    )
    events = grouped([*truth[0], *truth[1]])
    assert len(events) == 2
    for picks in truth:
        assert max(len(event & set(picks)) for event in events) >= 24


def test_an_s_taken_for_a_p_is_relabelled():
    (truth,) = true_picks(Source(MIDNIGHT_S, (0, -2, 3)))
    assert grouped(pick._replace(phase=Phase.P) for pick in truth) == [set(truth)]


def test_p_picks_alone_will_do():
    (truth,) = true_picks(Source(MIDNIGHT_S, (0, -2, 3)))
    p_picks = {pick for pick in truth if pick.phase is Phase.P}
    assert grouped(p_picks) == [p_picks]


def test_chance_picks_make_no_events():
    assert grouped(chance_picks(14 * 60, 1800)) == []


def test_an_event_is_found_among_chance_picks_in_any_order():
    (truth,) = true_picks(Source(MIDNIGHT_S + 150, (0, -2, 3)))
    picks = [*truth, *chance_picks(14 * 20, 300)]
    (event,) = grouped(picks)
    assert len(event & set(truth)) >= 27
    assert grouped(np.random.default_rng(0).permutation(np.fromiter(picks, object))) == [event]


def test_picks_that_are_unlisted_or_not_to_be_used_are_left_out():
    (truth,) = true_picks(Source(MIDNIGHT_S, (0, -2, 3)))
    first, second, *rest = truth
    assert grouped([first._replace(station="NONE"), second._replace(quality=0), *rest]) == [
        set(rest)
    ]


def test_too_few_stations_make_no_event():
    (truth,) = true_picks(Source(MIDNIGHT_S, (0, -2, 3)))
    assert grouped(truth, AssociationSettings(min_stations=15)) == []
    assert grouped([]) == []
