from kawah.service.daemon.health import Health, LinkHealth
from kawah.service.ingest.archive import Archive
from kawah.service.ingest.bookmarks import Bookmarks
from kawah.service.ingest.gate import Gate
from kawah.service.ingest.intake import Intake
from kawah.service.ingest.recorder import Recorder
from kawah.service.ingest.seedlink.link import Delivery
from kawah.service.ingest.seedlink.packets import Packet
from kawah.service.ingest.writer import ArchiveWriter, packed
from tests.support.seedlink import T0, noise, station, stream


async def test_a_record_that_breaks_the_intake_costs_no_other(tmp_path, caplog):
    def offer(segment):
        if segment.stream.station == "A":
            raise OverflowError
        return True

    stations, archive = [station("A"), station("B")], Archive(tmp_path)
    health, bookmarks = Health(stations), Bookmarks(tmp_path / "streams.json", None)
    recorder = Recorder(ArchiveWriter(archive), bookmarks, health, min_free_mb=0)
    intake = Intake(Gate(stations), recorder, health, offer)
    records = [record for code in "AB" for record in packed(noise(0, 1, stream(code)))]
    link, resume = LinkHealth("server"), bookmarks.resume_for("server", None)
    packets = [Packet(*each) for each in enumerate(records)]
    await intake.deliver(Delivery(packets, link, resume, resume.begin(4)[0]))
    intake.step()
    [kept] = archive.read(stream("B"), T0, T0 + 1)
    assert (len(kept.samples), link.corrupt_records) == (100, 1)
    assert "OverflowError" in caplog.text
