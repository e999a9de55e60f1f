import pytest

from tests.support.site import NOON_S, made_event, record, web_client


@pytest.fixture
async def client(context):
    record(
        context.store,
        made_event("a", magnitude=2.0),
        made_event("b/1", NOON_S + 60, "TL", depth_km=9, magnitude=0.5),
        made_event("c", NOON_S + 120, "LF", depth_km=-1),
    )
    async with web_client(context) as opened:
        yield opened
