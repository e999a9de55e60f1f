"""From simulated waveforms, through the real picker and the periodic job, to the alert."""

from functools import cache

import numpy as np
import pytest

from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.simulation.catalogue import Cloud, Source
from kawah.processing.simulation.earth import Earth, Pocket, RandomStructure
from kawah.processing.simulation.waveforms import Recording
from kawah.processing.tasks import IN_PROCESS
from kawah.processing.times import DAY_S
from kawah.service.alerts.watch import watch_once
from kawah.service.config import Config
from kawah.service.config_file import load_config
from kawah.service.context import Context
from kawah.service.daemon.health import Health
from kawah.service.jobs.change_step import look_for_change
from kawah.service.jobs.job import Job
from kawah.service.store.alerts import open_alerts
from kawah.service.store.change_test import change_test
from kawah.service.store.recording import record_outputs
from kawah.service.store.stations import remember_stations
from kawah.service.store.store import Store
from tests.support.daemon import pieces, write_site
from tests.support.pipeline import feed, papandayan

T0, EVENTS, EVERY_S = 1.7e9, 60, 20.0
TIMES = papandayan(8)
CLOUD = Cloud((0.0, 0.0, 3.0), (2.0, 2.0, 1.5), top_km=0.0)
POCKET = Pocket((0.0, 0.0, 1.0), 2.0, vp_vs_change=-0.08, vp_fraction=-0.03)


@cache
def outputs_of_swarm(day, features):
    start_s = T0 + day * DAY_S
    places = CLOUD.sources(EVENTS, 0, 1, np.random.default_rng(day))
    sources = [
        Source(start_s + 60 + number * EVERY_S, place.position_km)
        for number, place in enumerate(places)
    ]
    earth = Earth(TIMES.model, (RandomStructure(0), *features))
    recording = Recording(earth, TIMES.network, sources, seed=day)
    pipeline = Pipeline(TIMES, Config(), provisional=False)
    return feed(pipeline, pieces(recording, start_s, sources[-1].time_s + 30)) + pipeline.finish()


@pytest.mark.parametrize(("features", "verdict"), [((POCKET,), "changed"), ((), "unchanged")])
def test_a_gas_pocket_raises_the_alert_and_its_twin_stays_quiet(features, verdict, tmp_path):
    config = load_config(write_site(tmp_path, TIMES.network), {})
    with Store(config.data) as store:
        with store.write() as connection:
            remember_stations(connection, TIMES.network.stations)
            record_outputs(connection, outputs_of_swarm(0, ()) + outputs_of_swarm(10, features))
        look_for_change(Job(config, store, IN_PROCESS))
        watch_once(Context(config, store, Health(), TIMES), T0 + 10.02 * DAY_S)
        with store.read() as connection:
            summary = change_test(connection).summary
            alerts = [alert for alert in open_alerts(connection) if alert.kind == "vp_vs_change"]
    assert (summary["verdict"], len(alerts)) == (verdict, len(features))
    assert summary["smallest_detectable_change"] < abs(POCKET.vp_vs_change)
    for alert in alerts:
        place = (alert.facts[name] for name in ("latitude", "longitude", "depth_km"))
        assert np.linalg.norm(TIMES.network.projection.to_local(*place) - POCKET.centre_km) < 3
        assert alert.facts["vp_vs_change"] == pytest.approx(POCKET.vp_vs_change, rel=0.5)
