"""Which channels amplitudes are read from."""

from collections.abc import Container

from kawah.processing.waveforms import StreamId


def is_vertical(stream: StreamId, among: Container[StreamId] = ()) -> bool:
    """A component numbered 3 is taken for the vertical, unless its sensor has a Z `among` these."""
    sensor, component = stream.channel[:-1], stream.channel[-1:].upper()
    if component == "3":
        return stream._replace(channel=f"{sensor}Z") not in among
    return component in ("Z", "")
