"""Which channels amplitudes are read from."""

from kawah.processing.waveforms import StreamId


def is_vertical(stream: StreamId) -> bool:
    """Whether the channel is a seismometer's or accelerometer's vertical."""
    code = stream.channel.upper()
    return code[-1:] in ("Z", "3", "") and (len(code) != 3 or code[1] in "HLNP")
