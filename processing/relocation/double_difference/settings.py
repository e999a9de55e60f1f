"""Settings for double difference."""

from kawah.processing.settings import Settings


class DoubleDifferenceSettings(Settings):
    """Settings for double difference."""
