"""Settings for the HTTP server."""

from kawah.processing.settings import Settings


class WebSettings(Settings):
    """Settings for the HTTP server."""
