"""Settings for triggering and picking."""

from pathlib import Path

from pydantic import Field

from kawah.processing.settings import Settings


class DetectionSettings(Settings):
    """Settings for triggering and picking."""

    trigger_threshold: float = Field(default=2.5, ge=1, le=100)
    """How far a rise in power must stand out, in standard deviations of the noise, to be picked.
    Lower finds weaker events, and makes more false picks for the associator to discard."""

    guided_threshold: float = Field(default=2.0, ge=1, le=100)
    """The same, for the second pass, which looks only where a located event's P and S are due."""

    neural_model: str | None = Field(default=None, pattern=r"^(\w+/)?\w[\w.-]*$")
    """A published SeisBench picker to use in place of the classical one, as
    `Architecture/weights`, such as `PhaseNet/volpick`. Needs the `neural` extra."""

    neural_folder: Path | None = None
    """Or a folder that holds one saved SeisBench picker. It wins over `neural_model`."""

    neural_threshold: float = Field(default=0.3, gt=0, lt=1)
    """The least probability at which the neural picker makes a pick."""
