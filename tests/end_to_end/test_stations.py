"""Stations that misbehave, and stations that come, move and go, in the real service."""

from dataclasses import replace

import numpy as np
from obspy import UTCDateTime
from obspy.core import inventory

from kawah.processing.catalogue import Phase
from kawah.processing.network import Network
from kawah.service.ingest.seedlink.playback import entries_of
from kawah.service.ingest.seedlink.ring import Ring
from kawah.service.ingest.seedlink.server import serve
from tests.support.daemon import daemon, recording, small_network, stored_events, write_site
from tests.support.seedlink import LOOPBACK, T0

TURN_S, END_S = T0 + 400, T0 + 800
EVENTS_S = T0 + np.array([120, 250, 560, 690])


async def catalogue_after(settings, segments, count):
    ring, data = Ring(), settings.parent / "data"
    await ring.extend(entries_of(sorted(segments, key=lambda segment: segment.start_s)))
    async with serve(ring, LOOPBACK) as port:
        with daemon(settings, port, forked=True) as run:
            await run.until(lambda: len(stored_events(data, ("final",))) >= count)
            await run.until(lambda: run.get("/healthz")[0] == 200)
            run.stop()
    return sorted(stored_events(data), key=lambda event: event.time_s)


def p_times_s(event):
    return {pick.station: pick.time_s for pick in event.picks if pick.phase is Phase.P}


async def test_odd_clocks_rates_gaps_and_names_cost_no_event_and_make_none(tmp_path):
    network = small_network(9)
    record = recording(EVENTS_S, network)
    spoiled = [
        # Its clock steps back, and it goes on from there.
        [replace(each, start_s=TURN_S - 2) for each in record.station_segments(0, TURN_S, END_S)],
        replace(record, rate_hz=80.0).station_segments(1, TURN_S, END_S),
        # It samples a little faster than its headers say, so each record overlaps the last.
        [
            replace(each.between(from_s, from_s + 4), rate_hz=100.0)
            for each in replace(record, rate_hz=100.02).station_segments(2, TURN_S, END_S)
            for from_s in np.arange(TURN_S, END_S, 4)
        ],
        [
            replace(each, stream=each.stream._replace(channel=channel))
            for each, channel in zip(
                record.station_segments(3, TURN_S, END_S), ("HH2", "HH3", "HHZ"), strict=True
            )
        ],
        [
            replace(each, samples=each.samples + 50_000)
            for each in record.station_segments(4, TURN_S + 30, END_S)
        ],
        replace(record, rate_hz=18.8).station_segments(5, TURN_S, END_S),
        [],  # It was closed, and nobody said so.
        # The rate in its headers wavers from record to record.
        [
            replace(each.between(from_s, from_s + 4), rate_hz=100 + 0.001 * np.sin(from_s))
            for each in record.station_segments(7, TURN_S, END_S)
            for from_s in np.arange(TURN_S, END_S, 4)
        ],
        record.station_segments(8, TURN_S, END_S),
    ]
    segments = record.segments(T0, TURN_S) + [each for station in spoiled for each in station]
    events = await catalogue_after(write_site(tmp_path, network), segments, len(EVENTS_S))
    np.testing.assert_allclose([event.time_s for event in events], EVENTS_S, atol=0.3)
    for event, arrivals_s in zip(events, record.arrivals_s, strict=True):
        picked_s = [p_times_s(event).get(station.code, np.nan) for station in network.stations]
        sound = [1, 2, 3, 4, 7, 8]
        np.testing.assert_allclose(
            np.take(picked_s, sound), arrivals_s[sound, Phase.P], rtol=0, atol=0.05
        )


async def test_stations_are_added_moved_and_switched_off_and_the_past_stays(tmp_path):
    retired, moved, *steady, added = small_network(7).stations
    arrived = replace(moved, latitude=moved.latitude + 0.04, start_s=TURN_S)
    earlier, later = Network([retired, moved, *steady]), Network([retired, arrived, *steady, added])
    segments = recording(EVENTS_S, earlier).segments(T0, TURN_S)
    before = await catalogue_after(write_site(tmp_path, earlier), segments, 2)

    settings = write_site(tmp_path, live={"switched_off": [retired.code]})
    write_station_xml(tmp_path / "stations.xml", [replace(moved, end_s=TURN_S), *later.stations])
    settings.write_text(settings.read_text().replace("stations.csv", "stations.xml"))
    after = await catalogue_after(settings, recording(EVENTS_S, later).segments(TURN_S, END_S), 4)

    assert [event.id for event in after[:2]] == [event.id for event in before]
    assert all(retired.code in p_times_s(event) for event in after[:2])
    assert list(tmp_path.rglob(f"*.{retired.code}.*"))
    for event in after[2:]:
        assert p_times_s(event).keys() == {station.code for station in later.stations[1:]}
        assert max(abs(pick.residual_s) for pick in event.picks if pick.phase is Phase.P) < 0.1


def write_station_xml(path, stations):
    def date(time_s):
        return UTCDateTime(time_s) if np.isfinite(time_s) else None

    listed = [
        inventory.Station(
            *(each.code, each.latitude, each.longitude, each.elevation_m),
            start_date=date(each.start_s),
            end_date=date(each.end_s),
        )
        for each in stations
    ]
    network = inventory.Network(stations[0].network or "XX", listed)
    inventory.Inventory([network]).write(str(path), "STATIONXML")
