"""What the pipeline gives out."""

from dataclasses import dataclass
from typing import Literal

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.catalogue import Event

Status = Literal["provisional", "final", "withdrawn"]


@dataclass(frozen=True, slots=True)
class EventUpdate:
    """News of one event, which replaces any earlier news under the same id.

    An id is provisional any number of times, and then final or withdrawn. One that went out as
    final because all the streams fell silent may change again when they resume.
    """

    event: Event
    status: Status


Output = EventUpdate | MinuteAmplitudes | TremorEpisode
