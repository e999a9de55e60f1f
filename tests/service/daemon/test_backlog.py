import math

from kawah.processing.times import HOUR_S
from kawah.service.daemon.backlog import Backlog


def test_work_survives_a_kill_until_it_is_finished(tmp_path):
    path = tmp_path / "backlog.json"
    backlog = Backlog(path, settle_s=0)
    backlog.add(1_000, 1_000 + HOUR_S)
    first = backlog.claim(math.inf)
    assert first == (840, 840 + HOUR_S)
    assert list(Backlog(path, settle_s=0).spans) == [(840, 4_680)]
    backlog.finish()
    assert list(Backlog(path, settle_s=0).spans) == [(first[1], 4_680)]


def test_data_that_comes_while_its_span_is_being_worked_on_is_not_forgotten(tmp_path):
    backlog = Backlog(tmp_path / "backlog.json", settle_s=0)
    backlog.add(1_000, 1_005)
    claimed = backlog.claim(math.inf)
    backlog.add(1_000, 1_005)
    backlog.finish()
    assert backlog.claim(math.inf) == claimed


def test_work_waits_for_more_late_data_and_for_the_live_pipeline(tmp_path):
    patient, eager = Backlog(tmp_path / "a", settle_s=200), Backlog(tmp_path / "b", settle_s=0)
    for backlog in (patient, eager):
        backlog.add(1_000, 1_005)
    assert patient.claim(math.inf) is None
    assert eager.claim(1_000) is None
    assert eager.claim(2_000)


def test_a_damaged_file_does_not_prevent_a_start(tmp_path, caplog):
    (tmp_path / "backlog.json").write_bytes(bytes(40))
    assert not Backlog(tmp_path / "backlog.json", settle_s=0).spans
    assert "is damaged" in caplog.text


def test_a_station_that_is_always_late_crowds_out_no_other(tmp_path, monkeypatch):
    now_s = 0.0
    monkeypatch.setattr("time.monotonic", lambda: now_s)
    backlog, claims_s = Backlog(tmp_path / "backlog.json", settle_s=10), []
    for now_s in range(0, 500, 5):
        for offset_s in (HOUR_S, 9 * HOUR_S):
            backlog.add(offset_s + now_s, offset_s + now_s + 5)
        if claimed := backlog.claim(math.inf):
            claims_s.append(claimed[0])
            backlog.finish()
    assert claims_s == [HOUR_S - 120, 9 * HOUR_S - 120]
