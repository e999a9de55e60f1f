"""A real catalogue through the daemon's periodic job."""

from tests.support.commands import kawah
from tests.support.daemon import service
from tests.support.shared import data_set

STEPS = {"changes", "calibrate", "relocate", "tomography"}


async def test_axial_is_relocated_imaged_and_tested_for_change(tmp_path):
    folder = data_set("axial")
    (tmp_path / "kawah.toml").write_text('data = "data"\njobs.workers = 1')
    site = "--stations", folder / "stat_ft.dat", "--model", folder / "ref_start.dat"
    site += "--config", tmp_path / "kawah.toml"
    kawah("import", folder / "phase.dat", *site)
    with service(tmp_path, "run", *site) as run:

        def ended():
            jobs = run.json("/api/status").get("jobs", [])
            return {job["step"]: job for job in jobs if job["finished"]}

        await run.until(lambda: ended().keys() == STEPS, deadline_s=550)
        jobs = ended()
        events = run.json("/api/events?limit=10000")["events"]
        (image,) = (model for model in run.json("/api/models")["models"] if model["kind"] == "3d")
        level = run.json(f"/api/models/{image['name']}/slice")
        changes = run.json("/api/changes")
        run.stop()
    assert {job["status"] for job in jobs.values()} == {"done"}, jobs
    assert len(events) == 3_082
    assert sum(event["method"] == "dd" for event in events) > 2_000
    assert image["summary"]["better_than_1d"]
    assert image["summary"]["rms_3d_s"] < image["summary"]["rms_1d_s"]
    assert any(map(any, level["values"]["resolved"]))
    assert changes["result"]["verdict"] in ("changed", "unchanged")
