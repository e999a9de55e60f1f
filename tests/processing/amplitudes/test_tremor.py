import numpy as np
import pytest

from kawah.processing.amplitudes.monitor import AmplitudeMonitor
from kawah.processing.amplitudes.settings import TremorSettings
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.formats.waveforms import WaveformFiles
from tests.support.amplitudes import RATE_HZ, START_S, band_noise, vertical
from tests.support.shared import data_set

TIMES_S = np.arange(round(1800 * RATE_HZ)) / RATE_HZ
COUNT = len(TIMES_S)
ON_S, OFF_S = 610, 1190
DURING = (TIMES_S >= ON_S) & (TIMES_S < OFF_S)


def network(shaking, stations=5, shaken=5):
    rng = np.random.default_rng(3)
    return [
        vertical(
            (rng.normal(size=COUNT) + (index < shaken) * DURING * shaking(rng)) * 10 * (1 + index),
            f"S{index}",
        )
        for index in range(stations)
    ]


def updates_of(segments, step_s=1800, start_s=START_S, end_s=START_S + 1800):
    monitor, outputs = AmplitudeMonitor(TremorSettings()), []
    for time_s in np.arange(start_s, end_s, step_s):
        for segment in segments:
            outputs += monitor.feed(segment.between(time_s, time_s + step_s))
        outputs += monitor.advance(time_s + step_s)
    resume_from_s = monitor.resume_from_s
    outputs += monitor.advance(np.inf)
    return [each for each in outputs if isinstance(each, TremorEpisode)], resume_from_s


def episodes_of(segments, **feeding):
    return [each for each in updates_of(segments, **feeding)[0] if each.end_s]


def overtones(frequency_hz, orders):
    cycles = np.cumsum(np.broadcast_to(frequency_hz, COUNT)) / RATE_HZ
    return lambda rng: sum(np.sin(2 * np.pi * (n * cycles + rng.random())) * 3 / n for n in orders)


def spasmodic(rng):
    return 3 * band_noise(rng, COUNT, 2, 6) * (1 + 0.5 * np.sin(TIMES_S / 3))


def swarm(interval_s):
    def shaking(rng):
        timing, envelope = np.random.default_rng(5), np.zeros(COUNT)
        for onset_s in timing.uniform(ON_S, OFF_S, round((OFF_S - ON_S) / interval_s)):
            since_s = np.maximum(TIMES_S - onset_s, 0)
            envelope += (since_s > 0) * (8 / timing.random() * np.exp(-since_s / 2)) ** 2
        return np.sqrt(envelope) * band_noise(rng, COUNT, 3, 10)

    return shaking


@pytest.mark.parametrize(
    ("shaking", "label"),
    [
        (overtones(1.3, (1, 2, 3)), "tremor-harmonic"),
        (overtones(0.9, (1, 2, 3, 4)), "tremor-harmonic"),
        (overtones(1.1, (2, 3, 4)), "tremor-harmonic"),
        (overtones(1.5 + TIMES_S / 1500, (1, 2, 3)), "tremor-harmonic"),
        (overtones(1.0, (1.7, 2.9, 4.3)), "tremor-spasmodic"),
        (spasmodic, "tremor-spasmodic"),
        (lambda rng: 2 * band_noise(rng, COUNT, 1, 2), "tremor-spasmodic"),
    ],
)
def test_tremor_is_one_episode_of_its_kind_timed_to_a_minute(shaking, label):
    (episode,) = episodes_of(network(shaking))
    assert episode.label == label
    assert episode.start_s - START_S == pytest.approx(ON_S, abs=60)
    assert episode.end_s - START_S == pytest.approx(OFF_S, abs=60)
    assert len(episode.stations) == 5


NOT_TREMOR = {
    "a swarm": swarm(15),
    "an intense swarm": swarm(4),
    "a storm's microseism": lambda rng: 200 * band_noise(rng, COUNT, 0.15, 0.6),
    "wind": lambda rng: 8 * band_noise(rng, COUNT, 2, 24),
    "all noise growing": lambda rng: 8 * rng.normal(size=COUNT),
    "a long coda": lambda rng: (
        300 * np.exp(-np.abs(TIMES_S - ON_S) / 80) * band_noise(rng, COUNT, 1, 4)
    ),
    "one loud minute": lambda rng: spasmodic(rng) * (TIMES_S < ON_S + 80),
}


@pytest.mark.parametrize("name", NOT_TREMOR)
def test_what_is_not_tremor(name):
    assert not episodes_of(network(NOT_TREMOR[name]))


@pytest.mark.parametrize(
    ("stations", "shaken", "count"), [(5, 1, 0), (1, 1, 0), (2, 2, 1), (9, 3, 1)]
)
def test_tremor_needs_several_stations(stations, shaken, count):
    assert len(episodes_of(network(spasmodic, stations, shaken))) == count


def test_updates_keep_one_id_and_do_not_depend_on_chunking():
    segments = network(spasmodic)
    updates, _ = updates_of(segments, step_s=7.3)
    assert updates == updates_of(segments[::-1])[0]
    assert len({update.id for update in updates}) == 1
    assert [update.end_s is None for update in updates] == [True] * (len(updates) - 1) + [False]


def test_a_restart_during_an_episode_finds_it_again():
    segments = network(spasmodic)
    _, resume_from_s = updates_of(segments, step_s=60, end_s=START_S + 1020)
    (again,), (whole,) = episodes_of(segments, start_s=resume_from_s), episodes_of(segments)
    assert (again.id, again.end_s) == (whole.id, whole.end_s)


@pytest.mark.parametrize("name", ["bardarbunga-dike", "bradys"])
def test_real_swarms_and_their_cultural_noise_are_not_tremor(name):
    monitor, outputs = AmplitudeMonitor(TremorSettings()), []
    for segment in WaveformFiles([data_set(name) / "waveforms"]).in_time_order():
        outputs += monitor.feed(segment)
    outputs += monitor.advance(np.inf)
    assert len(outputs) > 80
    assert not any(isinstance(output, TremorEpisode) for output in outputs)
