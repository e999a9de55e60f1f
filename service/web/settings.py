"""Settings for the HTTP server."""

import socket

from pydantic import Field

from kawah.processing.settings import Settings


class WebSettings(Settings):
    """The dashboard and the HTTP routes."""

    host: str = "127.0.0.1"
    """The address to listen on."""
    port: int = Field(default=8080, ge=0, le=65_535)
    """The port to listen on."""
    public_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    """How people reach the dashboard, for the links in messages."""
    protect_reading: bool = False
    """Ask for the token to read, as well as to write."""
    map_tiles: str | None = Field(default=None, pattern=r"^https?://[\w.:-]+/\S*$")
    """A tile address with `{z}`, `{x}` and `{y}`. Without one the page asks no other server."""
    max_requests_per_s: float = Field(default=200, gt=0)
    """From one address, with bursts of ten seconds' worth."""

    @property
    def url(self) -> str:
        """The dashboard's address, with no slash at the end."""
        # An address that means every interface leads nowhere from another machine.
        name = socket.gethostname() if self.host in ("", "0.0.0.0", "::") else self.host
        host = f"[{name}]" if ":" in name else name
        return (self.public_url or f"http://{host}:{self.port}").rstrip("/")
