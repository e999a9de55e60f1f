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


FILE_NAMES = {
    Format.CSV: ("events.csv", "picks.csv"),
    Format.QUAKEML: ("events.xml",),
    Format.GEOJSON: ("events.geojson",),
    Format.HYPODD: ("station.dat", "phase.dat", "hypoDD.reloc"),
    Format.VELEST: ("velest.sta", "velest.cnv", "velest.mod"),
    Format.LOTOS: ("stat_ft.dat", "rays.dat", "ref_start.dat"),
}
