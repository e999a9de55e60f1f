import json
import re
import subprocess
import sys
from pathlib import Path

from tests.support import alerts as cause
from tests.support.seedlink import free_port
from tests.support.shared import REPOSITORY, program
from tests.support.site import (
    NOON_S,
    eventually,
    fetch_json,
    made_event,
    open_site,
    record,
    server_process,
    web_client,
)

DEPLOY = REPOSITORY / "deploy"


def accepted(name, *arguments, text=None):
    done = subprocess.run([program(name), *arguments], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


async def test_prometheus_scrapes_metrics_that_promtool_accepts(tmp_path):
    command, port = program("prometheus"), free_port()
    with open_site(tmp_path / "data", influxdb={"url": "http://127.0.0.1:1"}) as context:
        record(context.store, made_event("a"), made_event("b", NOON_S + 60, 'odd"\n'))
        cause.job_failed(context, NOON_S)
        context.health.stations["VG.CDT"].last_sample_s = NOON_S
        async with web_client(context) as client:
            metrics = await (await client.get("/metrics")).text()
            settings = (DEPLOY / "prometheus/prometheus.yml").read_text().replace("30s", "1s")
            settings = settings.replace("kawah:8080", f"127.0.0.1:{client.port}")
            settings = settings.replace("rules.yml", str(DEPLOY / "prometheus/rules.yml"))
            (tmp_path / "prometheus.yml").write_text(settings)
            with server_process(
                tmp_path / "prometheus.log",
                command,
                f"--config.file={tmp_path}/prometheus.yml",
                f"--storage.tsdb.path={tmp_path}/tsdb",
                f"--web.listen-address=127.0.0.1:{port}",
            ):
                url = f"http://127.0.0.1:{port}/api/v1/query?query=kawah_events>0"
                found = await eventually(lambda: fetch_json(url).get("data", {}).get("result"))
    assert {each["metric"]["class"] for each in found} == {"VA", "other"}
    assert accepted("promtool", "check", "metrics", text=metrics) == ""
    for user in ("prometheus/rules.yml", "grafana/dashboards/kawah.json"):
        for name in re.findall(r"kawah_\w+", (DEPLOY / user).read_text()):
            assert re.search(f"^{name}[ {{]", metrics, re.MULTILINE), f"{user} asks for {name}"


def test_the_boards_queries_parse_and_its_bad_news_is_red(tmp_path):
    panels = json.loads((DEPLOY / "grafana/dashboards/kawah.json").read_text())["panels"]
    queries = [each["expr"] for panel in panels for each in panel["targets"] if "expr" in each]
    rules = [{"record": f"panel_{number}", "expr": query} for number, query in enumerate(queries)]
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "board", "rules": rules}]}))
    accepted("promtool", "check", "rules", tmp_path / "rules.yml")
    # Left to itself, Grafana shows any value under 80 in green.
    for panel in (panel for panel in panels if panel["type"] == "stat"):
        steps = panel["fieldConfig"]["defaults"]["thresholds"]["steps"]
        assert steps[0 if panel["title"] == "Healthy" else -1]["color"] == "red"


def test_the_alert_rules_pass_their_tests():
    assert "SUCCESS" in accepted(
        "promtool", "test", "rules", Path(__file__).with_name("rules_test.yml")
    )


def test_systemd_accepts_the_unit(tmp_path):
    unit = (DEPLOY / "kawah.service").read_text()
    (tmp_path / "kawah.service").write_text(
        unit.replace("/opt/kawah/venv/bin/kawah", sys.executable)
    )
    assert "kawah" not in accepted("systemd-analyze", "verify", tmp_path / "kawah.service")
