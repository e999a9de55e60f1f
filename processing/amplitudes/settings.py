"""Settings for magnitudes and tremor."""

from kawah.processing.settings import Settings


class MagnitudeSettings(Settings):
    """Settings for magnitudes and tremor."""


class TremorSettings(Settings):
    """Settings for magnitudes and tremor."""
