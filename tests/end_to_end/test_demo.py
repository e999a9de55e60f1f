"""The demonstration with no gas pocket. The dashboard's test runs it with one."""

import time

from kawah.processing.formats.dates import parse_time
from tests.support.daemon import service


async def test_without_the_pocket_live_events_come_and_no_alert_does(tmp_path):
    began_s, data = time.time(), tmp_path / "data"

    def has_live_event():
        newest = run.json("/api/events?limit=1").get("events")
        return newest and parse_time(newest[0]["time"]) > began_s and newest[0]["latitude"]

    with service(tmp_path, "demo", "--no-pocket", "--data", data, forked=True) as run:
        await run.until(has_live_event)
        await run.until(lambda: run.metric("change_verdict"))
        assert run.metric('change_verdict{verdict="unchanged"}') == 1
        assert run.metric("change_alarm") == 0
        assert run.json("/api/alerts")["alerts"] == []
        run.stop()
    with service(tmp_path, "demo", "--data", data, forked=True) as run:
        assert run.process.wait(240) == 2
    assert "this folder has a demo without the gas pocket" in run.log
