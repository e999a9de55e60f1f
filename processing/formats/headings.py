"""Other headings that people give to columns, in English, Indonesian and Spanish, and units."""

import re
import unicodedata

from kawah.processing.formats.dates import ZONES_H

STATION = "station_code station_id sta stn stat stasiun kode_stasiun estacion trace_id seed_id"
STATION_NAME = "station_name nama_stasiun site"
NETWORK = "network_code net jaringan red"
LATITUDE = "lat lintang latitud stla"
LONGITUDE = "lon long lng bujur longitud stlo"
ELEVATION = "elev ele elv altitude alt height elevasi ketinggian tinggi elevacion altura stel z"
DEPTH = "dep kedalaman profundidad z"
PHASE = "phase_type phase_hint phase_name pha fase fasa type"

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}

_SPELLINGS = {
    "m": "m meter meters metre metres mdpl masl mamsl msnm",
    "km": "km kilometer kilometers kilometre kilometres",
    "ft": "ft feet",
    "km_s": "km_s kms km_sec km_detik km_det km_dt",
    "m_s": "m_s m_sec m_detik m_det m_dt",
    "s": "s sec secs seconds detik south ls selatan",
    "w": "w west bb barat",
    **{unit: unit for unit in ("ms", "hz", *ZONES_H)},
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_SEA_LEVEL = re.compile(r"(?:_(?:above|below))?_(?:sea_level|[ab]_?m?_?s_?l|s_n_m|dpl|msl)$")
_NO_UNIT = frozenset(
    ("n", "e", "north", "east", "lu", "bt", "utara", "timur", "in", "wgs84", "local")
) | {"deg", "degree", "degrees", "derajat", "dd", "dec", "decimal", "dms"}
_LONGEST_HEADING = 80


def readings(heading: str) -> dict[str, str]:
    """The names that a heading may stand for, each with the unit that is then left over."""
    words = _words(heading)
    found = {"_".join(words): ""}
    for length in range(1, len(words)):
        rest = "_".join(word for word in words[length:] if word not in _NO_UNIT)
        if not rest or rest in _UNITS:
            found["_".join(words[:length])] = _UNITS.get(rest, "")
    # Whatever else stands in brackets is a remark, though it may begin with a unit.
    name, *remark = re.split(r"[(\[]", heading, maxsplit=1)
    if remark:
        unit = next((_UNITS[word] for word in _words(remark[0])[:1] if word in _UNITS), "")
        found.setdefault("_".join(_words(name)), unit)
    return found


def signed(degrees: float, unit: str) -> float:
    """Degrees north or east, from a column that may be headed `Lintang (LS)` or `Lon (W)`."""
    return -abs(degrees) if unit in ("s", "w") else degrees


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zD])", " ", text[:_LONGEST_HEADING])
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
    return _SEA_LEVEL.sub("", "_".join(re.findall(r"[a-z0-9]+", plain))).split("_")
