"""Settings for exports."""

from kawah.processing.settings import Settings


class InfluxSettings(Settings):
    """Settings for exports."""


class ReportSettings(Settings):
    """Settings for exports."""
