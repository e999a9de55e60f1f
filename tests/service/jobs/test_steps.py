"""The steps, on simulated events in a uniform Earth whose times are a closed form."""

from dataclasses import replace

import numpy as np
import pytest

from kawah.processing.times import HOUR_S
from kawah.service.ingest.writer import ArchiveWriter
from kawah.service.jobs import steps
from kawah.service.jobs.worker import run_step
from kawah.service.live_model import stored_times
from kawah.service.site import site_times
from kawah.service.store import models
from kawah.service.store.correlations import correlations_among
from tests.support.commands import kawah
from tests.support.daemon import pieces, recording, undisturbed, write_site
from tests.support.seedlink import T0
from tests.support.shared import PAPANDAYAN
from tests.support.site import NOON_S, ask, made_event, network, open_site, record


def scattered_events(count=80):
    generator = np.random.default_rng(0)
    places = generator.uniform((-7.35, 107.70, 0), (-7.29, 107.76, 6), (count, 3))
    events = [
        made_event(f"{n}", NOON_S + n * HOUR_S, stations=14, depth_km=km, epicentre=(north, east))
        for n, (north, east, km) in enumerate(places.tolist())
    ]
    return [with_pick_errors(event, generator) for event in events]


def with_pick_errors(event, generator):
    picks = (pick._replace(time_s=pick.time_s + generator.normal(0, 0.02)) for pick in event.picks)
    return replace(event, picks=tuple(picks))


def site(folder, vp_km_s):
    (folder / "model.csv").write_text(f"top_depth_km,vp_km_s,vs_km_s\n0,{vp_km_s},{vp_km_s * 0.58}")
    return open_site(folder, model=folder / "model.csv", jobs={"workers": 1})


def run(step, context):
    outcome = run_step(step, context.config, context.store)
    assert outcome.status == "done", outcome.message
    return outcome


def test_a_better_model_is_adopted_and_an_operator_can_go_back(tmp_path):
    with site(tmp_path, vp_km_s=4.3) as context:
        record(context.store, *scattered_events())
        run("calibrate", context)
        name = ask(context.store, models.live_model).name
        configured = site_times(context.config, network())
        adopted = stored_times(context.store, context.config, configured, name)
        assert adopted.name == name
        assert adopted.model.vp_km_s == pytest.approx([5.0] * len(adopted.model.vp_km_s), abs=0.35)
        assert f"{name}  1d" in kawah("models", "--data", tmp_path).out
        listed = kawah("models", "--data", tmp_path, "--pin", "configured").out
        assert "configured  <- live, pinned" in listed
        outcome = run("calibrate", context)
        assert outcome.summary["against_live_model"]["adopt"]
        assert ask(context.store, models.live_model) == models.LiveModel(None, pinned=True)


def test_a_model_that_is_no_better_is_stored_and_not_adopted(tmp_path):
    with site(tmp_path, vp_km_s=5.0) as context:
        record(context.store, *scattered_events())
        run("calibrate", context)
        assert len(ask(context.store, models.list_models)) == 1
        assert ask(context.store, models.live_model).name is None


@pytest.mark.parametrize("step", ["calibrate", "relocate", "tomography"])
def test_too_few_events_are_no_failure(tmp_path, step):
    with site(tmp_path, vp_km_s=5.0) as context:
        record(context.store, made_event("a"))
        outcome = run_step(step, context.config, context.store)
    assert outcome.status == "skipped"
    assert outcome.message


def test_events_older_than_the_archive_relocate_with_no_warning(tmp_path, caplog):
    with open_site(tmp_path, model=PAPANDAYAN / "model.csv", jobs={"workers": 1}) as context:
        (context.config.data / "archive" / "2026").mkdir(parents=True)
        events = scattered_events(20)
        record(context.store, *events)
        run("relocate", context)
        assert ask(context.store, correlations_among, [event.id for event in events])[0]
    assert "waveforms" not in caplog.text


def test_correlation_that_is_cut_short_keeps_what_it_has_measured(tmp_path, monkeypatch):
    rounds = []

    def ends_in_its_third(*arguments, measure=steps.Correlator.measure):
        if len(rounds) == 2:
            raise TimeoutError
        rounds.append(measure(*arguments))
        return rounds[-1]

    monkeypatch.setattr(steps, "_PAIRS_AT_ONCE", 10)
    monkeypatch.setattr(steps.Correlator, "measure", ends_in_its_third)
    with open_site(tmp_path, model=PAPANDAYAN / "model.csv", jobs={"workers": 1}) as context:
        (context.config.data / "archive" / "2026").mkdir(parents=True)
        events = scattered_events(20)
        record(context.store, *events)
        assert run_step("relocate", context.config, context.store).status == "failed"
        pairs, _ = ask(context.store, correlations_among, [event.id for event in events])
    assert len(pairs) == 20


def test_relocation_correlates_each_pair_from_the_archive_once(tmp_path, monkeypatch):
    segments = list(pieces(recording(T0 + 60 + 30 * np.arange(16)), T0, T0 + 570))
    events = undisturbed(write_site(tmp_path), segments)
    measured = []

    def counted(*arguments, measure=steps.Correlator.measure):
        found = measure(*arguments)
        measured.append(set(found.pairs))
        return found

    monkeypatch.setattr(steps.Correlator, "measure", counted)
    settings = {"model": PAPANDAYAN / "model.csv", "jobs": {"workers": 1}}
    with open_site(tmp_path / "data", **settings) as context:
        writer = ArchiveWriter(context.archive)
        for segment in segments:
            writer.append(segment)
        for news in (events[:12], events[12:]):
            record(context.store, *news)
            assert run_step("relocate", context.config, context.store).status != "failed"
        pairs, _ = ask(context.store, correlations_among, [event.id for event in events])
    assert all(measured)
    assert measured[0].isdisjoint(measured[1])
    assert set(pairs) == measured[0] | measured[1]
