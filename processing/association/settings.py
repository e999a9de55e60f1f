"""Settings for association."""

from pydantic import Field

from kawah.processing.settings import Settings


class AssociationSettings(Settings):
    """Which groups of picks are taken for events."""

    min_stations: int = Field(default=3, ge=3, le=100)
    """The fewest stations that an event is located from. It also needs four picks."""
    min_log_odds: float = Field(default=4.0, ge=0, le=1000)
    """The natural logarithm of the odds that a located event must have against mere chance.

    Raise it for fewer false events, and lower it for more weak ones.
    """
    clear_sites: int = Field(default=4, ge=0, le=100)
    """The sites at which a weak event must stand above the noise; fewer in a small network.

    A cluster of stations is one site. With 0, events that only a cluster sees are located too.
    """
    model_error: float = Field(default=0.03, gt=0, le=0.3)
    """The expected error of a travel time, as a share of it."""
    min_unlocated_stations: int = Field(default=2, ge=1, le=100)
    """The fewest stations with a clear onset for an event that is kept without a location."""
