"""The pipeline on simulated records, whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from kawah.processing.catalogue import Phase
from kawah.processing.network import Network
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.simulation.catalogue import Source
from kawah.processing.simulation.waveforms import Storm, Tremor
from kawah.processing.traveltime.times import layered_times
from tests.support.pipeline import (
    MIDNIGHT_S,
    SETTINGS,
    as_records,
    catalogue,
    drumbeat,
    feed,
    finals,
    only_at,
    pair_off,
    papandayan,
    simulated,
    updates,
)

QUAKE = Source(MIDNIGHT_S + 30, (1.0, -2.0, 3.0))


def records_of(times, sources=(), length_s=100, **nuisances):
    return simulated(times, sources, **nuisances).segments(MIDNIGHT_S, MIDNIGHT_S + length_s)


def located(events):
    return [event for event in events if event.origin]


def test_an_event_is_picked_at_its_true_arrivals_and_placed():
    times = papandayan()
    recording = simulated(times, [QUAKE])
    (event,) = catalogue(times, recording.segments(MIDNIGHT_S, MIDNIGHT_S + 100))
    codes = [station.code for station in times.network.stations]
    errors_s = [
        pick.time_s - recording.arrivals_s[0, codes.index(pick.station), pick.phase]
        for pick in event.picks
    ]
    assert len(errors_s) == 28
    assert np.max(np.abs(errors_s)) < 0.06
    origin = event.origin
    place_km = times.network.projection.to_local(origin.latitude, origin.longitude, origin.depth_km)
    assert np.linalg.norm(place_km - QUAKE.position_km) < 0.7
    assert event.classification.label == "VA"


def test_the_second_pass_does_not_pull_picks_toward_the_model():
    times = papandayan()
    late = times.network.stations[3].code
    on_time = records_of(times, [replace(QUAKE, magnitude=0.3)])
    delayed = [
        replace(each, start_s=each.start_s + 0.15 * (each.stream.station == late))
        for each in on_time
    ]
    before, after = (
        [pick.time_s for pick in catalogue(times, segments)[0].picks if pick.station == late]
        for segments in (on_time, delayed)
    )
    assert np.subtract(after, before) == pytest.approx([0.15, 0.15], abs=0.021)


def test_the_second_pass_invents_no_picks_where_there_is_only_noise():
    times = papandayan()
    segments = only_at(times, QUAKE, 7, records_of(times))
    (event,) = catalogue(times, segments)
    assert len({pick.station for pick in event.picks}) == 7


def test_a_distant_event_is_not_dragged_under_the_network():
    times = papandayan()
    (event,) = catalogue(times, records_of(times, [Source(MIDNIGHT_S + 20, (55, 25, 5), "TL", 2)]))
    place_km = times.network.projection.to_local(event.origin.latitude, event.origin.longitude, 0)
    assert np.hypot(*place_km[:2]) > 45
    assert event.classification.label == "TL"


def test_the_late_s_of_a_regional_event_is_no_second_event():
    times = papandayan()
    source = Source(MIDNIGHT_S + 20, (200, 130, 22), "TJ", 3.2)
    (event,) = catalogue(times, records_of(times, [source], 200))
    assert event.classification.label == "TJ"


@pytest.mark.parametrize(("label", "magnitude"), [("LF", 0.4), ("LF", 1.5), ("VB", 0.8)])
def test_an_event_at_two_stations_is_counted_without_a_place(label, magnitude):
    times = papandayan()
    source = Source(MIDNIGHT_S + 30, (0.0, -2.0, -1.0), label, magnitude)
    (event,) = catalogue(times, only_at(times, source, 2, records_of(times)))
    assert event.origin is None
    assert event.classification.label == label
    assert event.time_s == pytest.approx(source.time_s + 1, abs=1.5)


def test_an_unlocated_event_keeps_its_s():
    times = papandayan(2)
    (event,) = catalogue(times, records_of(times, [QUAKE]))
    assert sorted(pick.phase for pick in event.picks) == [Phase.P, Phase.P, Phase.S, Phase.S]
    assert event.classification.label == "VA"


def test_shaking_at_one_station_is_no_event_unless_the_settings_say_so():
    times = papandayan()
    segments = only_at(times, QUAKE, 1, records_of(times))
    assert catalogue(times, segments) == []
    association = SETTINGS.association.model_copy(update={"min_unlocated_stations": 1})
    pipeline = Pipeline(times, SETTINGS.model_copy(update={"association": association}))
    assert len(finals(feed(pipeline, segments) + pipeline.finish())) == 1


def test_spikes_and_a_storm_locate_nothing():
    times = papandayan()
    storm = Storm(MIDNIGHT_S + 200, MIDNIGHT_S + 800)
    segments = records_of(times, length_s=900, storms=[storm], spikes_per_hour=200)
    assert located(catalogue(times, segments)) == []


@pytest.mark.parametrize("harmonic", [True, False])
def test_tremor_is_not_located_as_an_earthquake(harmonic):
    times = papandayan()
    tremor = Tremor(MIDNIGHT_S + 60, MIDNIGHT_S + 500, (0, -2, 0), harmonic, 3.0)
    assert located(catalogue(times, records_of(times, length_s=560, tremors=[tremor]))) == []


@pytest.mark.parametrize("fault", ["pulse", "step", "gap", "dead"])
def test_a_fault_on_every_channel_at_once_is_no_event(fault):
    times = papandayan(6)
    segments = []
    for segment in records_of(times):
        samples, at_s = segment.samples.astype(float), np.arange(6000) / 100
        if fault == "gap":
            segments += [
                segment.between(0, MIDNIGHT_S + 40),
                segment.between(MIDNIGHT_S + 45, np.inf),
            ]
            continue
        samples[4000:] += {"pulse": 1e5 * at_s * np.exp(-2 * at_s), "step": 2e4}.get(fault, 0)
        if fault == "dead":
            samples[2000:4000] = 0
        segments.append(replace(segment, samples=samples))
    assert catalogue(times, as_records(segments, 10)) == []


def test_a_provisional_origin_does_not_wait_for_slow_stations_and_keeps_its_id():
    times = papandayan()
    recording = simulated(times, [QUAKE])
    p_s = recording.arrivals_s[0, :, Phase.P]
    slow = {times.network.stations[index].code for index in np.argsort(p_s)[4:]}
    segments = recording.segments(MIDNIGHT_S - 60, MIDNIGHT_S + 100)
    records = as_records(segments, 1.0, lambda stream: 20.0 * (stream.station in slow))
    early = [r for r in records if r.end_s + 20 * (r.stream.station in slow) < np.sort(p_s)[3] + 4]
    pipeline = Pipeline(times, SETTINGS)
    first, *_ = updates(feed(pipeline, early))
    assert first.status == "provisional"
    assert first.event.origin.time_s == pytest.approx(QUAKE.time_s, abs=1)
    (final,) = finals(feed(pipeline, records[len(early) :]) + pipeline.finish())
    assert final.id == first.event.id
    assert len(final.picks) == 28


def test_a_station_that_stops_does_not_hold_up_the_rest():
    times = papandayan(6)
    stopped = times.network.stations[0].code
    records = [
        record
        for record in as_records(records_of(times, [QUAKE], 360), 5.0)
        if record.stream.station != stopped or record.end_s < MIDNIGHT_S + 15
    ]
    (event,) = finals(feed(Pipeline(times, SETTINGS), records))
    assert len(event.picks) == 10


def test_nine_in_ten_of_a_drumbeat_of_twenty_events_a_minute_are_found():
    times, sources = papandayan(), drumbeat(2)
    events = catalogue(times, records_of(times, sources, 180))
    found = pair_off(events, [source.time_s for source in sources], within_s=1.0)
    assert len(found) >= 0.9 * len(sources)
    assert len(events) <= len(found) + 1


@pytest.mark.parametrize(
    ("epochs", "pick_count"), [(["end_s"], 10), (["start_s"], 12), (["end_s", "start_s"], 12)]
)
def test_a_station_may_close_open_or_move_within_a_record(epochs, pick_count):
    times = papandayan(6)
    first, *rest = times.network.stations
    places = [replace(first, **{edge: MIDNIGHT_S + 10}) for edge in epochs]
    listed = layered_times(times.model, Network([*places, *rest]))
    (event,) = catalogue(listed, records_of(times, [QUAKE]))
    assert len(event.picks) == pick_count


def renamed(segment, **codes):
    return replace(segment, stream=segment.stream._replace(**codes))


def test_a_station_listed_without_a_network_code_is_still_picked_when_that_changes():
    times = papandayan(6)
    bare = Network(replace(station, network="") for station in times.network.stations)
    segments = records_of(times, [QUAKE])
    before = [each.between(-np.inf, MIDNIGHT_S + 10) for each in segments]
    after = [renamed(each.between(MIDNIGHT_S + 10, np.inf), network="ZZ") for each in segments]
    (event,) = catalogue(layered_times(times.model, bare), before + after)
    assert len(event.picks) == 12


@pytest.mark.parametrize("codes", [("SBZ", "SBN", "SBE"), ("HHZ", "HH2", "HH3")])
def test_unusual_channel_codes_change_no_measurement(codes):
    times = papandayan(6)
    segments, names = records_of(times, [QUAKE]), dict(zip("ZNE", codes, strict=True))
    unusual = [renamed(each, channel=names[each.stream.channel[-1]]) for each in segments]
    (expected,), (event,) = catalogue(times, segments), catalogue(times, unusual)
    assert event.measurements == expected.measurements


def test_a_record_with_an_absurd_rate_is_passed_over():
    times = papandayan(6)
    segments = records_of(times, [QUAKE])
    damaged = [replace(each, start_s=each.end_s, rate_hz=1e12) for each in segments]
    assert catalogue(times, segments + damaged) == catalogue(times, segments)


def test_a_station_that_sends_only_infrasound_delays_no_event():
    times = papandayan(6)
    deaf = times.network.stations[0].code
    records = [
        renamed(record, channel="BDF")
        if record.stream.station == deaf and record.start_s > MIDNIGHT_S + 15
        else record
        for record in as_records(
            records_of(times, [replace(QUAKE, time_s=MIDNIGHT_S + 220)], 360), 5.0
        )
    ]
    (event,) = finals(feed(Pipeline(times, SETTINGS), records))
    assert len(event.picks) == 10
