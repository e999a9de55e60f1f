"""Settings for tomography."""

from kawah.processing.settings import Settings


class TomographySettings(Settings):
    """Settings for tomography."""
