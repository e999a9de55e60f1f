"""Settings for periodic work."""

from kawah.processing.settings import Settings


class JobSettings(Settings):
    """Settings for periodic work."""
