"""Settings for alerts."""

from kawah.processing.settings import Settings


class AlertSettings(Settings):
    """Settings for alerts."""
