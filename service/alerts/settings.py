"""Settings for alerts and their delivery."""

from typing import Literal

from pydantic import Field, SecretStr, field_validator

from kawah.processing.settings import Settings

Language = Literal["en", "id"]
VolcanoKind = Literal["vp_vs_change", "swarm", "rsam", "tremor", "large_event", "shallowing"]
SystemKind = Literal["silent_station", "station_shift", "job_failed", "disk_filling"]
Kind = Literal[VolcanoKind, SystemKind]


class Webhook(Settings):
    """A receiver of signed JSON."""

    url: SecretStr
    """Where to POST."""
    secret: SecretStr = Field(min_length=1)
    """The key of the HMAC-SHA256 signature."""

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: SecretStr) -> SecretStr:
        if not url.get_secret_value().startswith(("http://", "https://")):
            raise ValueError("must begin with http:// or https://")
        return url


class AlertSettings(Settings):
    """When to alert, and whom."""

    notify: tuple[SecretStr, ...] = ()
    """Apprise addresses, such as `mailtos://…` or `tgram://…`."""
    webhooks: tuple[Webhook, ...] = ()
    language: Language = "en"
    """Of the messages: `en` or `id`."""
    heartbeat_s: float | None = Field(default=None, ge=1)
    """Say this often that the monitor is alive. Default: never."""
    disabled: tuple[Kind, ...] = ()
    """Kinds of alert not to raise."""
    hold_s: float = Field(default=1_800, ge=0)
    """An alert resolves when its cause has been absent this long."""
    stale_after_s: float = Field(default=3_600, gt=0)
    """Alerts from data older than this are listed, but sent to nobody."""
    background_days: float = Field(default=30, gt=0, le=366)
    """Event rates and depths are compared with this span before them."""
    swarm_window_s: float = Field(default=3_600, gt=0)
    """Events of each class are counted over this span."""
    swarm_min_events: int = Field(default=10, ge=2)
    """A swarm has at least this many."""
    swarm_ratio: float = Field(default=5, gt=1)
    """And at least this many times the background's."""
    rsam_ratio: float = Field(default=3, gt=1)
    """A station is raised when its ten-minute RSAM is this many times its weekly median."""
    rsam_min_stations: int = Field(default=3, ge=1)
    """So many must be raised together, or all where there are fewer."""
    rsam_veto_stations: tuple[str, ...] = ()
    """Distant stations. When one is raised too, the cause is taken not to be the volcano."""
    large_magnitude: float = 3.0
    """A local event of this size is large."""
    shallowing_km: float = Field(default=1.0, gt=0)
    """The least rise of the last day's median depth that counts."""
    silent_after_s: float = Field(default=600, gt=0)
    """A station that has sent nothing for so long is silent."""
    min_free_gb: float = Field(default=5, ge=0)
    """The data folder's disk is filling when less than this is free."""
