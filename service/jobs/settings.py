"""Settings for periodic work."""

from pydantic import Field

from kawah.processing.settings import Settings


class JobSettings(Settings):
    """The periodic job: recalibrate, relocate, image, and test for change."""

    enabled: bool = True
    """Run the job."""
    interval_s: float = Field(default=21_600, ge=1)
    """From the end of one run to the next. A run passes if the catalogue has not changed."""
    timeout_s: float = Field(default=7_200, ge=1)
    """A step that takes longer is ended and reported."""
    memory_limit_gb: float = Field(default=8, gt=0)
    """A step whose process asks for more memory is ended and reported."""
    max_events: int = Field(default=20_000, ge=100)
    """Calibration, relocation and tomography take this many of the newest events."""
    adopt_models: bool = True
    """Locate live in a new model when it fits held-out events better, unless one is pinned."""
    workers: int | None = Field(default=None, ge=1, le=256)
    """Processes for independent tasks, in batch commands too. Default: chosen from the cores."""
    scheduler: str | None = None
    """The address of a Dask scheduler to run those tasks on. Needs the `cluster` extra."""
