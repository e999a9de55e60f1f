"""Settings for triggering and picking."""

from kawah.processing.settings import Settings


class DetectionSettings(Settings):
    """Settings for triggering and picking."""
