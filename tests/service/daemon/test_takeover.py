"""What becomes of tremor when the daemon is restarted."""

from dataclasses import replace

import pytest

from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.simulation.waveforms import Tremor
from kawah.processing.times import HOUR_S
from kawah.service.daemon.feed import Batch
from kawah.service.daemon.ledger import load_checkpoint, take_over_tremor
from kawah.service.daemon.live import LiveRun
from kawah.service.store.series import record_tremor, tremor_between
from tests.support.pipeline import MIDNIGHT_S, SETTINGS, papandayan, simulated
from tests.support.site import ask

START_S, END_S = 600, 1_020
TREMOR = Tremor(MIDNIGHT_S + START_S, MIDNIGHT_S + END_S, (0.0, 0.0, -1.0))
RECORD = simulated(papandayan(4), tremors=[TREMOR], rate_hz=50.0)


def run_daemon(store, until_s, data_from_s=0):
    """One life, from the stored checkpoint. Gives the starts and ends of the stored episodes."""
    with store.write() as connection:
        checkpoint = load_checkpoint(connection, MIDNIGHT_S)
    live = LiveRun(Pipeline(papandayan(4), SETTINGS), checkpoint)
    for from_s in range(data_from_s, until_s, 60):
        span_s = max(MIDNIGHT_S + from_s, checkpoint.resume_from_s), MIDNIGHT_S + from_s + 60
        live.process(Batch(RECORD.segments(*span_s), []))
        if live.has_news:
            with store.write() as connection:
                live.record(connection)
            live.mark_recorded()
    episodes = ask(store, tremor_between, MIDNIGHT_S, MIDNIGHT_S + 2 * HOUR_S)
    return [(e.start_s - MIDNIGHT_S, e.end_s and e.end_s - MIDNIGHT_S) for e in episodes]


def test_an_open_episode_is_continued(store):
    assert run_daemon(store, 1_020) == [(START_S, None)]
    assert run_daemon(store, 1_800) == [(START_S, END_S)]


def test_an_open_episode_is_ended_if_the_data_resumes_much_later(store):
    run_daemon(store, 1_020)
    [(start_s, end_s)] = run_daemon(store, 4_200, data_from_s=3_600)
    assert START_S == start_s < end_s <= END_S


@pytest.mark.parametrize("killed_s", [1_260, 1_320, 1_380])
def test_an_episode_that_has_just_ended_is_not_opened_again(store, killed_s):
    run_daemon(store, killed_s)
    assert run_daemon(store, 1_620) == [(START_S, END_S)]


def test_an_open_episode_is_ended_though_its_end_lies_before_the_checkpoint(store):
    left_open = TremorEpisode("t", "tremor-harmonic", START_S, None, ("A",), 9.0, 2.0, 0.8, "")
    ended = replace(left_open, end_s=END_S)
    with store.write() as connection:
        record_tremor(connection, [left_open])
        take_over_tremor(connection, {"t": ended}, END_S + 60)
    assert ask(store, tremor_between, 0, HOUR_S) == [ended]
