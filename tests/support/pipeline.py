"""Feeding the pipeline as a network would, and scoring its catalogue against a reference."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from kawah.processing.formats.read import read_model, read_stations
from kawah.processing.network import Network, Station
from kawah.processing.pipeline.outputs import EventUpdate
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.pipeline.settings import PipelineSettings
from kawah.processing.simulation.catalogue import Cloud
from kawah.processing.simulation.earth import Earth, RandomStructure
from kawah.processing.simulation.waveforms import Recording
from kawah.processing.traveltime.standard import generic_volcano
from kawah.processing.traveltime.times import layered_times
from tests.support.shared import PAPANDAYAN

MIDNIGHT_S = 1_700_006_400.0
SETTINGS = PipelineSettings()
UNDER_THE_VOLCANO = Cloud((0.0, -2.0, 3.0), (2.5, 2.5, 2.0), top_km=-0.5)


def site_times(folder):
    """Travel times for a folder's `stations.csv`, in its `model.csv` if it has one."""
    network = Network(read_stations(folder / "stations.csv"))
    model = folder / "model.csv"
    return layered_times(read_model(model) if model.exists() else generic_volcano(network), network)


@cache
def papandayan(count=14):
    """Travel times for Papandayan's stations, or for the few nearest to its middle."""
    times = site_times(PAPANDAYAN)
    nearest = np.argsort(np.hypot(*times.network.positions_km[:, :2].T))[:count]
    return layered_times(times.model, Network(times.network.stations[i] for i in sorted(nearest)))


def scattered_stations(count):
    """Travel times for a made-up network that is as dense as Papandayan's, whatever its size."""
    half_width_deg = 0.09 * math.sqrt(count / 14)
    places = np.random.default_rng(count).uniform(-half_width_deg, half_width_deg, (count, 2))
    stations = [Station(f"S{i}", *place, 1500.0, "XX") for i, place in enumerate(places.tolist())]
    return layered_times(papandayan().model, Network(stations))


def simulated(times, sources=(), **nuisances):
    """Records of the sources, in an Earth with structure that the pipeline does not know of."""
    earth = Earth(times.model, (RandomStructure(1, vp_rms=0.025, vp_vs_rms=0.03),))
    return Recording(earth, times.network, sources, **nuisances)


def only_at(times, source, count, segments):
    """Simulated segments with an event added at only the first few stations that it reaches."""
    recording = simulated(times, [source], noise_counts=0.0)
    for station in np.argsort(recording.arrivals_s[0, :, 0])[:count]:
        span_s = segments[0].start_s, segments[0].end_s
        added = {each.stream: each.samples for each in recording.station_segments(station, *span_s)}
        segments = [replace(s, samples=s.samples + added.get(s.stream, 0)) for s in segments]
    return segments


def drumbeat(minutes):
    """Sources 2 to 4 s apart, of magnitudes 0.8 to 1.2, from half a minute after midnight."""
    random = np.random.default_rng(0)
    return [
        replace(
            source,
            time_s=MIDNIGHT_S + 30 + 3 * beat + random.uniform(-0.5, 0.5),
            magnitude=random.uniform(0.8, 1.2),
        )
        for beat, source in enumerate(UNDER_THE_VOLCANO.sources(20 * minutes, 0, 1, random))
    ]


def as_records(segments, length_s, delay_s=lambda stream: 0.0, seed=0):
    """Cut into records, out of step between channels, in the order that they would arrive."""
    random = np.random.default_rng(seed)
    records = []
    for segment in segments:
        first_s = segment.start_s - random.uniform(0, length_s)
        cuts_s = np.arange(first_s, segment.end_s + length_s, length_s)
        records += map(segment.between, cuts_s[:-1], cuts_s[1:])
    records = [record for record in records if len(record.samples)]
    return sorted(records, key=lambda record: record.end_s + delay_s(record.stream))


def feed(pipeline, segments):
    return [output for segment in segments for output in pipeline.feed(segment)]


def updates(outputs, status=None):
    """The news of events among the outputs."""
    news = [output for output in outputs if isinstance(output, EventUpdate)]
    return [update for update in news if status in (None, update.status)]


def finals(outputs):
    return [update.event for update in updates(outputs, "final")]


def catalogue(times, segments, provisional=False):
    """The final events of a whole run."""
    pipeline = Pipeline(times, SETTINGS, provisional=provisional)
    return finals(feed(pipeline, segments) + pipeline.finish())


def pair_off(events, reference_s, within_s=2.0):
    """Located events by the index of the reference time that each is paired with, one to one."""
    located = [event for event in events if event.origin]
    lags_s = abs(np.subtract.outer([event.time_s for event in located], reference_s))
    pairs, used = {}, set()
    for own, other in sorted(np.argwhere(lags_s <= within_s).tolist(), key=lambda at: lags_s[*at]):
        if other not in pairs and own not in used:
            pairs[other] = located[own]
            used.add(own)
    return pairs
