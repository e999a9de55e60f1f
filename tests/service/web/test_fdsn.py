import asyncio
import io

import obspy
import pytest
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException
from obspy.io.quakeml.core import _validate

from tests.support.site import NOON_S

QUERY = "/fdsnws/event/1/query"


@pytest.mark.filterwarnings("error::UserWarning")
async def test_obspy_discovers_the_service_and_gets_arrivals(client, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def use():
        fdsn = Client(str(client.make_url("")))
        assert fdsn.services["available_event_catalogs"] == {"kawah"}
        assert fdsn.get_webservice_version("event") == [1, 2, 0]
        with pytest.raises(FDSNNoDataException):
            fdsn.get_events(minmagnitude=5)
        start = obspy.UTCDateTime(NOON_S)
        return fdsn.get_events(starttime=start, minmagnitude=1.5, includearrivals=True)

    (event,) = await asyncio.to_thread(use)
    origin = event.preferred_origin()
    assert (origin.depth, origin.time.timestamp, len(origin.arrivals)) == (3000, NOON_S, 12)
    assert {arrival.pick_id for arrival in origin.arrivals} == {p.resource_id for p in event.picks}


async def test_the_quakeml_is_valid(client):
    await client.patch("/api/events/a", json={"relocate": True}, headers=client.signed)
    body = await (await client.get(f"{QUERY}?includearrivals=true&includeallorigins=true")).read()
    assert _validate(io.BytesIO(body))
    events = obspy.read_events(io.BytesIO(body))
    assert [len(event.origins) for event in events] == [1, 1, 2]
    modes = [event.preferred_origin().evaluation_mode for event in events]
    assert modes == ["automatic", "automatic", "manual"]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("orderby=time-asc&limit=2&offset=2", ["b/1", "c"]),
        ("orderby=magnitude&magtype=ml", ["a", "c", "b/1"]),
        ("mindepth=0&end=2026-03-01T12:00:30", ["a"]),
        ("eventid=c", ["c"]),
        ("starttime=0001-01-01&endtime=2599-12-31T23:59:59&limit=1", ["c"]),
        ("lat=-7.32&lon=106.73&minradius=0.99&maxradius=1&limit=1", ["c"]),
        ("minlon=100&maxlon=-170&limit=1", ["c"]),
    ],
)
async def test_text_answers(client, query, expected):
    header, *lines = (await (await client.get(f"{QUERY}?format=text&{query}")).text()).splitlines()
    assert [line.split("|")[0] for line in lines] == expected
    assert {line.count("|") for line in [header, *lines]} == {12}


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ("maxradius=1", 204),
        ("catalog=other", 204),
        ("minmag=9&nodata=404", 404),
        ("colour=red", 400),
        ("minlat=91", 400),
        ("minmag=2&maxmag=1", 400),
        ("limit=1&limit=2", 400),
        ("minmag=1&minmagnitude=2", 400),
        ("starttime=2026-02-30", 400),
    ],
)
async def test_refusals_follow_the_specification(client, query, status):
    response = await client.get(f"{QUERY}?{query}")
    assert response.status == status
    assert status == 204 or (await response.text()).startswith(f"Error {status}: ")
