"""The choice of picker."""

import hashlib

from kawah.processing.detection.classical import ClassicalPicker
from kawah.processing.detection.picker import Picker
from kawah.processing.detection.settings import DetectionSettings

# Raise this with any change that moves picks: the test for a change in Vp/Vs must know of it.
_METHOD_VERSION = 1


def new_picker(settings: DetectionSettings) -> Picker:
    """A picker for one station, as the settings describe it."""
    described = f"{_METHOD_VERSION} {settings.model_dump_json()}"
    digest = hashlib.sha256(described.encode()).hexdigest()[:6]
    return ClassicalPicker(settings, f"classical-{digest}")
