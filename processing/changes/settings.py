"""Settings for the change test."""

from kawah.processing.settings import Settings


class ChangeSettings(Settings):
    """Settings for the change test."""
