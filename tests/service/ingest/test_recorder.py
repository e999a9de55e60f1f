from kawah.service.daemon.health import Health
from kawah.service.ingest import recorder as recorder_module
from kawah.service.ingest.archive import Archive
from kawah.service.ingest.bookmarks import Bookmarks
from kawah.service.ingest.recorder import Recorder
from kawah.service.ingest.writer import ArchiveWriter
from tests.support.seedlink import noise


def test_the_archive_leaves_room_for_the_store_and_asks_again_once_there_is_more(
    tmp_path, monkeypatch
):
    health, bookmarks = Health(), Bookmarks(tmp_path / "streams.json", None)
    recorder = Recorder(ArchiveWriter(Archive(tmp_path)), bookmarks, health, min_free_mb=5)
    resume = bookmarks.resume_for("server", None)
    ticket, _ = resume.begin(4)

    def take(number, free_mb):
        monkeypatch.setattr(recorder_module, "free_mb", lambda _: free_mb)
        recorder.save()
        recorder.append(segment := noise(number, number + 1), None)
        resume.advance(ticket, "XX.A", number, segment)
        recorder.save()

    take(1, free_mb=9)
    take(2, free_mb=4)
    assert "waveforms are not being kept" in health.faults["archive"]
    assert recorder.new_parts(noise(2, 3))
    take(3, free_mb=9)
    assert not health.faults
    assert not resume.holds(ticket)
    assert resume.bookmark.positions["XX.A"].sequence == 1
