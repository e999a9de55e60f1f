"""The choice of picker."""

import hashlib

from kawah.processing.detection.classical import ClassicalPicker
from kawah.processing.detection.picker import Picker
from kawah.processing.detection.settings import DetectionSettings

# Raise this with any change that moves picks: the test for a change in Vp/Vs must know of it.
_METHOD_VERSION = 1


def new_picker(settings: DetectionSettings) -> Picker:
    """A picker for one station, as the settings describe it."""
    if settings.neural_model is None and settings.neural_folder is None:
        name = _name("classical", settings.trigger_threshold, settings.guided_threshold)
        return ClassicalPicker(settings, name)

    from kawah.processing.detection.neural import NeuralPicker
    from kawah.processing.formats.seisbench import load_model

    model = load_model(settings.neural_model, settings.neural_folder)
    return NeuralPicker(settings, _name(model.name, model.digest, settings.neural_threshold), model)


def _name(method: str, *details: object) -> str:
    digest = hashlib.sha256(repr((_METHOD_VERSION, *details)).encode()).hexdigest()
    return f"{method}-{digest[:6]}"
