"""An event's records from the archive."""

from kawah.processing.catalogue import Event
from kawah.processing.classification.describe import AFTER_S, BEFORE_S
from kawah.processing.waveforms import Segment
from kawah.service.ingest.archive import Archive


def picked_segments(archive: Archive, event: Event) -> list[Segment]:
    """Every channel of the picked stations, for as long as classing the event needs."""
    first_s = min((pick.time_s for pick in event.picks), default=event.time_s)
    return [
        segment
        for network, code in sorted({(pick.network, pick.station) for pick in event.picks})
        for segment in archive.window(network, code, first_s - BEFORE_S, first_s + AFTER_S)
    ]
