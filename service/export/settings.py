"""Settings for what goes to other programs and people."""

from pydantic import Field, SecretStr

from kawah.processing.settings import Settings


class InfluxSettings(Settings):
    """Time series for InfluxDB, through its version 2 write route."""

    url: str | None = Field(default=None, pattern=r"^https?://[^\s@]+$")
    """The server. Nothing is sent without one."""
    token: SecretStr = SecretStr("")
    """An API token that may write to the bucket."""
    org: str = "kawah"
    """The organisation."""
    bucket: str = "kawah"
    """The bucket, which must exist."""


class ReportSettings(Settings):
    """The shift report."""

    reference_station: str | None = None
    """Whose amplitudes are reported. Default: the station that recorded most of the events."""
    mm_per_count: float = Field(default=0.001, gt=0)
    """That station's scale on the observatory's seismogram."""
