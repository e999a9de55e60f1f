"""Which channels amplitudes are read from."""

from kawah.processing.waveforms import StreamId


def is_vertical(stream: StreamId) -> bool:
    """Of components numbered 1, 2 and 3, the last is taken for the vertical."""
    return stream.channel.upper()[-1:] in ("Z", "3", "")
