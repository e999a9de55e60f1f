"""Settings for triggering and picking."""

from pydantic import Field

from kawah.processing.settings import Settings


class DetectionSettings(Settings):
    """Settings for triggering and picking."""

    trigger_threshold: float = Field(default=3.0, ge=1, le=100)
    """How far a rise in power must stand out, in standard deviations of the noise, to be picked.
    Lower finds weaker events, and makes more false picks for the associator to discard."""

    guided_threshold: float = Field(default=2.0, ge=1, le=100)
    """The same, for the second pass, which looks only where a located event's P and S are due."""

    neural_model: str | None = Field(default=None, min_length=1)
    """A SeisBench picker to use in place of the classical one: `Architecture/weights`, such as
    `PhaseNet/volpick`, or the folder of a saved model. Needs the `neural` extra."""

    neural_threshold: float = Field(default=0.3, gt=0, lt=1)
    """The least probability at which the neural picker makes a pick."""
