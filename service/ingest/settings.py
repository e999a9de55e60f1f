"""Settings for streams and their archive."""

from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, StringConstraints

from kawah.processing.settings import Settings

SEEDLINK_PORT = 18_000


class Address(NamedTuple):
    """Where a server listens."""

    host: str
    port: int


def parse_address(text: str) -> Address:
    """`HOST`, `HOST:PORT` or `[IPv6]:PORT`."""
    try:
        parts = urlsplit(f"//{text}")
        if parts.hostname and parts.port != 0 and parts.netloc == text and " " not in text:
            return Address(parts.hostname.encode("idna").decode(), parts.port or SEEDLINK_PORT)
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not an address, such as 192.0.2.7:{SEEDLINK_PORT}")


def _checked_address(text: str) -> str:
    parse_address(text)
    return text


_Channels = Annotated[str, StringConstraints(pattern=r"^([A-Z0-9?]{2}\.)?[A-Z0-9?]{3}$")]


class SeedLinkSettings(Settings):
    """Where the streams come from."""

    servers: tuple[Annotated[str, AfterValidator(_checked_address)], ...] = ()
    """As `HOST:PORT`. Each is asked for every station. Port 18500 means TLS."""
    channels: tuple[_Channels, ...] = ()
    """The channels wanted, such as `HH?`, or `00.EHZ` with a location code. Default: all."""
    keepalive_s: float = Field(default=15.0, ge=0.1, le=3_600)
    """A link that has been quiet for this long is probed."""
    timeout_s: float = Field(default=20.0, ge=0.1, le=3_600)
    """The deadline for connecting, and for each answer, that to a probe included."""
    no_data_s: float = Field(default=120.0, ge=0.1, le=86_400)
    """A server that answers probes but sends no data for this long is asked afresh."""


class ArchiveSettings(Settings):
    """How much is kept. The catalogue and its events' waveforms always are."""

    keep_days: int = Field(default=90, ge=1, le=36_500)
    """Continuous waveforms older than this many days are cut down to the events' windows."""
    min_free_mb: float = Field(default=500.0, ge=0, le=1e9)
    """Free space, in megabytes, that the archive leaves to the store. It stops short of this."""
    series_days: int = Field(default=730, ge=1, le=36_500)
    """How many days of RSAM and SSAM the store keeps."""
