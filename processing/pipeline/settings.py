"""The settings of every stage that the pipeline runs."""

from kawah.processing.amplitudes.settings import MagnitudeSettings, TremorSettings
from kawah.processing.association.settings import AssociationSettings
from kawah.processing.classification.settings import ClassificationSettings
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.location.settings import LocationSettings
from kawah.processing.settings import Settings


class PipelineSettings(Settings):
    """One section for each stage."""

    detection: DetectionSettings = DetectionSettings()
    association: AssociationSettings = AssociationSettings()
    location: LocationSettings = LocationSettings()
    classification: ClassificationSettings = ClassificationSettings()
    magnitude: MagnitudeSettings = MagnitudeSettings()
    tremor: TremorSettings = TremorSettings()
