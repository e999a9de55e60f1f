"""Feeding the pipeline as a network would, and scoring its catalogue against a reference."""

import csv
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from kawah.processing.formats.dates import parse_time
from kawah.processing.formats.read import read_model, read_stations
from kawah.processing.formats.waveforms import WaveformFiles
from kawah.processing.network import Network, Station
from kawah.processing.pipeline.outputs import EventUpdate
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.pipeline.settings import PipelineSettings
from kawah.processing.simulation.earth import Earth, RandomStructure
from kawah.processing.simulation.waveforms import Recording
from kawah.processing.traveltime.standard import generic_volcano
from kawah.processing.traveltime.times import layered_times
from tests.support.shared import PAPANDAYAN, data_set

MIDNIGHT_S = 1_700_006_400.0
SETTINGS = PipelineSettings()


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


@dataclass
class Score:
    found: int
    reference: int
    extras: list
    median_offset_km: float
    p_share: float
    s_share: float


def score_recording(name):
    """Scan one of the shared network recordings, and compare with its reference."""
    folder = data_set(name)
    times = site_times(folder)
    events = catalogue(times, WaveformFiles([folder / "waveforms"]).in_time_order())
    rows = [row for row in read_rows(folder / "reference_events.csv") if row["latitude"]]
    pairs = pair_off(events, [parse_time(row["time"]) for row in rows])
    place_km = times.network.projection.to_local
    offsets_km = [
        math.dist(
            place_km(event.origin.latitude, event.origin.longitude, 0),
            place_km(float(rows[index]["latitude"]), float(rows[index]["longitude"]), 0),
        )
        for index, event in pairs.items()
    ]
    located = [event for event in events if event.origin]
    extras = [event for event in located if event not in pairs.values()]
    shares = (_share_picked(folder, located, *each) for each in (("P", 0.1), ("S", 0.2)))
    return Score(len(pairs), len(rows), extras, float(np.median(offsets_km)), *shares)


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _share_picked(folder, events, phase, within_s):
    path = folder / "reference_picks.csv"
    if not path.exists():
        return math.nan
    picks = [pick for event in events for pick in event.picks if pick.phase.name == phase]
    wanted = [
        (row["station"], parse_time(row["time"]))
        for row in read_rows(path)
        if row["phase"] == phase
    ]
    return np.mean(
        [
            any(pick.station == station and abs(pick.time_s - time_s) <= within_s for pick in picks)
            for station, time_s in wanted
        ]
    )
