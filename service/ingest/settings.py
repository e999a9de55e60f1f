"""Settings for streams and their archive."""

from kawah.processing.settings import Settings


class SeedLinkSettings(Settings):
    """Settings for streams and their archive."""


class ArchiveSettings(Settings):
    """Settings for streams and their archive."""
