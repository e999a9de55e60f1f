"""Settings for the minimum 1-D model."""

from kawah.processing.settings import Settings


class CalibrationSettings(Settings):
    """Settings for the minimum 1-D model."""
