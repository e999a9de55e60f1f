"""Settings for the live path."""

from pydantic import Field

from kawah.processing.settings import Settings


class LiveSettings(Settings):
    """How long the live path waits, and for whom."""

    switched_off: tuple[str, ...] = ()
    """Stations, as `STA` or `NET.STA`, that are neither read nor waited for. Their past stays."""
    patience_s: float = Field(default=10.0, ge=0.1, le=600)
    """How long a channel's next record may be overdue before events finish without it."""
    max_lag_s: float = Field(default=300.0, ge=30, le=86_400)
    """Further behind the present than this, detection skips ahead and catches up later."""
    stall_s: float = Field(default=180.0, ge=1, le=86_400)
    """`/healthz` fails after this long with no data at all, or with a worker stuck."""
