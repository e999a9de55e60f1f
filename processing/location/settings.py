"""Settings for location."""

from kawah.processing.settings import Settings


class LocationSettings(Settings):
    """Settings for location."""
