"""The formats in which a catalogue can be written."""

from enum import StrEnum


class Format(StrEnum):
    """As `--format` names them."""

    CSV = "csv"
    QUAKEML = "quakeml"
    GEOJSON = "geojson"
    HYPODD = "hypodd"
    VELEST = "velest"
    LOTOS = "lotos"
