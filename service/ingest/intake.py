"""The way of every record: from the links, past the checks, to the archive and the pipeline."""

import asyncio
import logging
import queue
import time
from collections.abc import Callable
from contextlib import suppress

from kawah.processing.errors import InputError
from kawah.processing.formats.miniseed import decode_record
from kawah.processing.times import format_time
from kawah.processing.waveforms import Segment, StreamId
from kawah.service.daemon.health import Health, LinkHealth, StationHealth
from kawah.service.ingest.archive import MINISEED_3
from kawah.service.ingest.gate import Gate, channel_name
from kawah.service.ingest.integrity import IntegrityCheck
from kawah.service.ingest.recorder import Recorder
from kawah.service.ingest.seedlink.link import Delivery
from kawah.service.ingest.seedlink.packets import Packet

_log = logging.getLogger(__name__)

_QUEUED_DELIVERIES = 64
_IDLE_S = 0.25
_GAP_SAMPLES = 1.5


class Intake:
    """Links call `deliver` on the event loop, and one worker thread calls `step`."""

    def __init__(
        self, gate: Gate, recorder: Recorder, health: Health, offer: Callable[[Segment], bool]
    ) -> None:
        """`offer` hands new samples to the pipeline, and says whether they came in time."""
        self._gate, self._recorder, self._health, self._offer = gate, recorder, health, offer
        self._queue: queue.Queue[Delivery] = queue.Queue(_QUEUED_DELIVERIES)
        self._integrity = IntegrityCheck()
        self._ends_s: dict[StreamId, float] = {}

    async def deliver(self, delivery: Delivery) -> None:
        """Queue the packets. When the queue is full the link waits, so nothing is dropped."""
        while True:
            try:
                return self._queue.put_nowait(delivery)
            except queue.Full:
                await asyncio.sleep(_IDLE_S / 5)

    def step(self) -> None:
        """Deal with the next delivery, if one comes soon."""
        self._health.queue_depths["intake"] = self._queue.qsize()
        with suppress(queue.Empty):
            delivery = self._queue.get(timeout=_IDLE_S)
            for packet in delivery.packets:
                try:
                    self._take(packet, delivery)
                except Exception as error:
                    # Or later records would move the bookmarks past the rest of this delivery.
                    _note_corrupt(delivery.link, f"a record could not be taken: {error!r}")
        self._recorder.save_if_due()

    def _take(self, packet: Packet, delivery: Delivery) -> None:
        segment = _decode(packet, delivery)
        name = self._gate.station_of(segment.stream) if segment else None
        if segment is None or name is None:
            return
        station = self._health.stations[name]
        if self._gate.is_misdated(name, segment):
            if not station.dropped["misdated"]:
                date = format_time(segment.start_s)
                _log.warning("%s is dated %s: dropping records from the future", name, date)
            station.dropped["misdated"] += 1
            return
        if not self._gate.wants(name, segment.stream) or segment.end_s <= self._recorder.start_s:
            station.dropped["unwanted"] += 1
        elif self._integrity.is_damaged(packet.record, segment):
            _note_corrupt(delivery.link, f"a record of {segment.stream} has damaged samples")
        else:
            self._keep(station, segment, packet.record)
        delivery.resume.advance(delivery.ticket, name, packet.sequence, segment)

    def _keep(self, station: StationHealth, segment: Segment, record: bytes) -> None:
        parts = self._recorder.new_parts(segment)
        if not parts:
            station.dropped["repeated"] += 1
            return
        for part in parts:
            # First the offer, which notes late data on disk: were the archive first, a kill
            # between the two would leave samples that look repeated and were never processed.
            station.late_records += not self._offer(part)
            # Most programs that read SDS know only miniSEED 2, so version 3 is packed anew.
            is_fit = part is segment and not record.startswith(MINISEED_3)
            self._recorder.append(part, record if is_fit else None)
        self._note_arrival(station, segment)

    def _note_arrival(self, station: StationHealth, segment: Segment) -> None:
        stream = segment.stream
        if stream not in self._ends_s:
            station.channels = tuple(sorted((*station.channels, channel_name(stream))))
        due_s = self._ends_s.get(stream, segment.start_s)
        self._ends_s[stream] = max(due_s, segment.end_s)
        station.gaps += segment.start_s > due_s + _GAP_SAMPLES / segment.rate_hz
        station.records += 1
        station.last_sample_s = max(station.last_sample_s or segment.end_s, segment.end_s)
        station.latency_s = time.time() - segment.end_s
        station.heard_at_s = time.monotonic()


def _decode(packet: Packet, delivery: Delivery) -> Segment | None:
    try:
        return decode_record(packet.record)
    except InputError as error:
        _note_corrupt(delivery.link, str(error))
        return None


def _note_corrupt(link: LinkHealth, cause: str) -> None:
    link.corrupt_records += 1
    if link.corrupt_records.bit_count() == 1:  # Ever more rarely, to spare the log.
        _log.warning("SeedLink %s: %s (%d so far)", link.address, cause, link.corrupt_records)
