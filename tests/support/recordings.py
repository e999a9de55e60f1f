"""The real network recordings: as they are, as poorer networks would have them, and scored."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.signal import resample_poly

from kawah.processing.detection.continuity import join_segments
from kawah.processing.formats.dates import parse_time
from kawah.processing.formats.waveforms import WaveformFiles
from kawah.processing.network import Network
from kawah.processing.traveltime.times import layered_times
from tests.support.labelled_picks import rows_of
from tests.support.pipeline import as_records, catalogue, pair_off, site_times
from tests.support.shared import data_set

_COMPONENT_NAMES = ("Z12", "312", "123", "ZNE")
_RATES_HZ = (100, 50, 250)


@dataclass
class Score:
    found: int
    reference: int
    extras: list
    median_offset_km: float
    p_share: float
    s_share: float


@cache
def recording(name):
    """The travel times and the segments of one of the shared network recordings."""
    folder = data_set(name)
    return site_times(folder), list(WaveformFiles([folder / "waveforms"]).in_time_order())


@cache
def scanned(name):
    return catalogue(*recording(name))


def thinned(times, segments, kept=slice(None, None, 2)):
    """With some of the stations, at mixed rates, and with channels named Z/1/2 and 1/2/3."""
    stations = times.network.stations[kept]
    numbers = {station.code: number for number, station in enumerate(stations)}
    changed = []
    for segment in join_segments(each for each in segments if each.stream.station in numbers):
        number, channel = numbers[segment.stream.station], segment.stream.channel
        names = dict(zip("ZNE", _COMPONENT_NAMES[number % 4], strict=True))
        stream = segment.stream._replace(channel=channel[:2] + names.get(channel[2], channel[2]))
        rate_hz, samples = _RATES_HZ[number % 3], segment.samples.astype(float)
        samples = resample_poly(samples - samples.mean(), rate_hz, round(segment.rate_hz))
        changed.append(replace(segment, stream=stream, rate_hz=rate_hz, samples=samples))
    return layered_times(times.model, Network(stations)), as_records(changed, 60)


def scrambled(times, segments, step_s=7.3):
    """With each station's clock off by another multiple of a step, so that no event is left."""
    codes = [station.code for station in times.network.stations]
    shifts_s = dict(
        zip(codes, step_s * np.random.default_rng(0).permutation(len(codes)), strict=True)
    )
    shifted = [
        replace(segment, start_s=segment.start_s + shifts_s[segment.stream.station])
        for segment in join_segments(segments)
    ]
    return times, as_records(shifted, 60)


def score(name, events):
    """Compare a recording's events with its reference."""
    folder = data_set(name)
    rows = [row for row in rows_of(folder / "reference_events.csv") if row["latitude"]]
    pairs = pair_off(events, [parse_time(row["time"]) for row in rows])
    place_km = recording(name)[0].network.projection.to_local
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


def montserrat_outcomes(every=1):
    """For each labelled window, its class and the events that a scan finds in it."""
    folder = data_set("montserrat")
    rows = rows_of(folder / "labels.csv")[::every]
    files = WaveformFiles([folder / row["file"] for row in rows])
    events = catalogue(site_times(folder), files.in_time_order())
    return [
        (row["class"], [e for e in events if -15 < e.time_s - parse_time(row["starttime"]) < 120])
        for row in rows
    ]


def _share_picked(folder, events, phase, within_s):
    path = folder / "reference_picks.csv"
    if not path.exists():
        return math.nan
    picks = [pick for event in events for pick in event.picks if pick.phase.name == phase]
    wanted = [
        (row["station"], parse_time(row["time"])) for row in rows_of(path) if row["phase"] == phase
    ]
    return np.mean(
        [
            any(pick.station == station and abs(pick.time_s - time_s) <= within_s for pick in picks)
            for station, time_s in wanted
        ]
    )
