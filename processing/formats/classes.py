"""Tables of files and their classes: labels to learn from, and `classes.csv`."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from kawah.processing.catalogue import Classification, Event, Measurements
from kawah.processing.formats.table import read_table, write_table

_LABEL_COLUMNS = {"file": "path filename berkas", "class": "label type kelas jenis"}
_HEADER = (
    "file",
    "class",
    "confidence",
    "reason",
    "amplitude_counts",
    "duration_s",
    "dominant_frequency_hz",
    "s_minus_p_s",
    "magnitude",
    "magnitude_type",
    "latitude",
    "longitude",
    "depth_km",
)


class LabelledFile(NamedTuple):
    """One row of a table of labels."""

    path: Path
    label: str
    table: Path
    line: int


def read_labels(path: Path) -> list[LabelledFile]:
    """Rows of `file,class`. The files are relative to the table, and each counts once.

    A class is spelled as it is first met, whatever the letter case later.
    """
    table = read_table(path, _LABEL_COLUMNS, required=("file", "class"))
    files: dict[Path, LabelledFile] = {}
    rows = zip(table.values("file", str), table.values("class", str), strict=True)
    spellings: dict[str, str] = {}
    for row, (name, spelled) in enumerate(rows):
        label = spellings.setdefault(spelled.casefold(), spelled)
        file = path.parent / name.replace("\\", "/")
        if not file.is_file():
            raise table.error(row, f"there is no file {file}")
        labelled = LabelledFile(file, label, path, table.line_numbers[row])
        first = files.setdefault(file.resolve(), labelled)
        if first.label != label:
            raise table.error(
                row, f"{name} is {label} here, but {first.label} on line {first.line}"
            )
    return list(files.values())


def write_classes_csv(events: Mapping[Path, Event], path: Path) -> None:
    """One row for each file."""
    write_table(path, _HEADER, (_row(file, event) for file, event in events.items()))


def _row(file: Path, event: Event) -> list[object]:
    kind = event.classification or Classification("unknown")
    measured, size, origin = event.measurements or Measurements(), event.magnitude, event.origin
    return [
        str(file),
        kind.label,
        kind.confidence,
        kind.reason,
        measured.amplitude_counts,
        measured.duration_s,
        measured.dominant_frequency_hz,
        measured.s_minus_p_s,
        *((size.value, size.type) if size else (None, None)),
        *(
            (round(origin.latitude, 5), round(origin.longitude, 5), round(origin.depth_km, 2))
            if origin
            else (None, None, None)
        ),
    ]
