"""Settings for the live path."""

from kawah.processing.settings import Settings


class LiveSettings(Settings):
    """Settings for the live path."""
