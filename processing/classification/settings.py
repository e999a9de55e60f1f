"""Settings for classification."""

from kawah.processing.settings import Settings


class ClassificationSettings(Settings):
    """Settings for classification."""
