"""A site's settings: every stage's section, and the files that they work on."""

from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field

from kawah.processing.changes.settings import ChangeSettings
from kawah.processing.pipeline.settings import PipelineSettings
from kawah.processing.relocation.double_difference.settings import DoubleDifferenceSettings
from kawah.processing.relocation.settings import CalibrationSettings
from kawah.processing.settings import Settings
from kawah.processing.tomography.settings import TomographySettings
from kawah.service.alerts.settings import AlertSettings
from kawah.service.daemon.settings import LiveSettings
from kawah.service.export.settings import InfluxSettings, ReportSettings
from kawah.service.ingest.settings import ArchiveSettings, SeedLinkSettings
from kawah.service.jobs.settings import JobSettings
from kawah.service.web.settings import WebSettings


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone, such as Asia/Jakarta") from None
    return name


class Summit(Settings):
    """The summit or active crater. Sources may lie as high as the ground there."""

    latitude: float = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: float = Field(ge=-180, le=180)
    """Degrees east."""
    elevation_m: float = Field(ge=-11_000, le=9_000)
    """Above sea level."""


class Config(PipelineSettings):
    """The whole settings file. Its paths count from the file's own folder."""

    name: str = Field(default="Volcano", min_length=1, max_length=80)
    """The site's name in pages, reports and messages."""
    stations: Path | None = None
    """The station list."""
    model: Path | None = None
    """A 1-D velocity model, or `iasp91`. Without one, a generic volcano."""
    corrections: Path | None = None
    """Station corrections that go with the model, as `kawah calibrate` writes them."""
    terrain: Path | None = None
    """Ground heights. Without them, a surface through the stations and the summit."""
    data: Path = Path("kawah-data")
    """The folder of the store, the archive and the periodic results."""
    time_zone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    """The zone of local time, such as `Asia/Jakarta`."""
    simulated: bool = False
    """Mark every page, report and message as showing simulated data."""
    summit: Summit | None = None

    seedlink: SeedLinkSettings = SeedLinkSettings()
    archive: ArchiveSettings = ArchiveSettings()
    live: LiveSettings = LiveSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    double_difference: DoubleDifferenceSettings = DoubleDifferenceSettings()
    tomography: TomographySettings = TomographySettings()
    changes: ChangeSettings = ChangeSettings()
    jobs: JobSettings = JobSettings()
    alerts: AlertSettings = AlertSettings()
    influxdb: InfluxSettings = InfluxSettings()
    report: ReportSettings = ReportSettings()
    web: WebSettings = WebSettings()

    @property
    def title(self) -> str:
        """The name, with the mark that simulated data must carry."""
        return f"{self.name} (simulated)" if self.simulated else self.name
