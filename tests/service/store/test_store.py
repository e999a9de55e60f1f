import errno
import sqlite3
import threading
from contextlib import closing
from unittest.mock import Mock

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from kawah.processing.errors import InputError, KawahError
from kawah.service.backup import back_up
from kawah.service.daemon.backlog import BACKLOG_FILE, Backlog
from kawah.service.store import alerts, models, outbox, schema, series
from kawah.service.store.change_test import change_test
from kawah.service.store.events import edits_of, origins_of
from kawah.service.store.listing import EventFilter, Page, event_ids
from kawah.service.store.store import STORE_FILE, Store, StoreError
from tests.support.shared import REPOSITORY
from tests.support.site import NOON_S, ask, made_event, record, stored


def test_the_migrations_give_the_schema(store):
    with store.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


@pytest.mark.parametrize("dump", sorted((REPOSITORY / "tests/fixtures").glob("store-format-*.sql")))
def test_a_store_of_every_released_format_opens_whole(tmp_path, dump):
    with closing(sqlite3.connect(tmp_path / STORE_FILE)) as database:
        database.executescript(dump.read_text())
    with Store(tmp_path) as store:
        assert ask(store, event_ids, EventFilter(), Page()) == ["edited", "relocated"]
        assert stored(store, "relocated", base=True) == made_event("relocated", stations=4)
        assert [o["kind"] for o in ask(store, origins_of, "relocated")] == [
            "automatic",
            "relocated",
        ]
        assert [edit["action"] for edit in ask(store, edits_of, "edited")] == ["class", "note"]
        assert [alert.kind for alert in ask(store, alerts.open_alerts)] == ["vp_vs_change"]
        assert ask(store, change_test).alarm["vp_vs_change"] == -0.05
        assert ask(store, models.live_model) == models.LiveModel("uniform", pinned=True)
        assert ask(store, series.newest_minute_s) == NOON_S
        assert len(ask(store, series.tremor_between, 0, 2e9)) == 1
        assert sum(ask(store, outbox.depths).values()) == 1


def test_a_newer_store_is_refused_untouched_and_can_still_be_backed_up(tmp_path):
    with Store(tmp_path) as store, store.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '999'")
    before = (tmp_path / STORE_FILE).read_bytes()
    with pytest.raises(InputError, match="newer Kawah"):
        Store(tmp_path)
    back_up(tmp_path, tmp_path.with_name(f"{tmp_path.name}-copy"), with_waveforms=False)
    assert (tmp_path / STORE_FILE).read_bytes() == before


def test_a_file_that_is_no_store_is_refused(tmp_path):
    (tmp_path / STORE_FILE).write_text("station,latitude\n" * 100)
    with pytest.raises(StoreError, match="not a database"):
        Store(tmp_path)


def test_a_lock_stops_writers_with_a_reason_and_readers_not_at_all(store):
    record(store, made_event("a"))
    with Store(store.path.parent, lock_wait_s=0.01) as other, store.write():
        assert stored(other, "a").id == "a"
        with pytest.raises(StoreError, match="locked"):
            record(other, made_event("b", NOON_S + 60))


def test_a_backup_taken_during_writes_restores_to_whole_events(store, tmp_path):
    (store.path.parent / "results").mkdir()
    (store.path.parent / "results/model.nc").write_text("grid")
    record(store, made_event("0"))
    done = threading.Event()

    def write():
        for number in range(1, 10_000):
            record(store, made_event(str(number), NOON_S + 60 * number))
            if done.is_set():
                return

    writer = threading.Thread(target=write)
    writer.start()
    back_up(store.path.parent, tmp_path / "copy", with_waveforms=True)
    done.set()
    writer.join()
    with Store(tmp_path / "copy", create=False) as restored:
        names = ask(restored, event_ids, EventFilter(), Page(descending=False))
        assert names == [str(number) for number in range(max(len(names), 1))]
        assert stored(restored, names[-1]) == stored(store, names[-1])
    assert (tmp_path / "copy/results/model.nc").read_text() == "grid"
    with pytest.raises(InputError, match="never overwrites"):
        back_up(store.path.parent, tmp_path / "copy", with_waveforms=True)


def test_a_backup_remembers_the_late_data_that_is_not_processed_yet(store, tmp_path):
    backlog = Backlog(store.path.with_name(BACKLOG_FILE), settle_s=0)
    backlog.add(NOON_S, NOON_S + 600)
    back_up(store.path.parent, tmp_path / "copy", with_waveforms=True)
    restored = Backlog(tmp_path / "copy" / BACKLOG_FILE, settle_s=0)
    assert not restored.spans.missing(NOON_S, NOON_S + 600)


def test_a_backup_may_go_through_a_link(store, tmp_path):
    (tmp_path / "disk").mkdir()
    (tmp_path / "link").symlink_to("disk")
    back_up(store.path.parent, tmp_path / "link", with_waveforms=True)
    assert (tmp_path / "disk" / STORE_FILE).is_file()


def test_a_backup_that_fills_its_disk_stops_at_once_and_leaves_nothing(
    store, tmp_path, monkeypatch
):
    (store.path.parent / "archive").mkdir()
    for name in "abc":
        (store.path.parent / "archive" / name).touch()
    copy = Mock(side_effect=OSError(errno.ENOSPC, "No space left on device"))
    monkeypatch.setattr("shutil.copy2", copy)
    with pytest.raises(KawahError, match="could not be copied: No space left"):
        back_up(store.path.parent, tmp_path / "copy", with_waveforms=True)
    tried = [call for call in copy.call_args_list if "archive" in call.args[0]]
    assert (len(tried), list(tmp_path.glob("copy*"))) == (1, [])
