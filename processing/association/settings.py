"""Settings for association."""

from kawah.processing.settings import Settings


class AssociationSettings(Settings):
    """Settings for association."""
