"""Numbers, coordinates, phases and station names as people type them. Faults are ValueErrors."""

import math
import re
import unicodedata
from functools import lru_cache

from kawah.processing.catalogue import Phase

_TYPOGRAPHY = str.maketrans("−–\uff0d\uff0e", "---.")
_SPACE_IN_A_NUMBER = re.compile(r"(?<=\d)\s(?=\d{3}(?!\d))|(?<=[+-])\s")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_ANGLE = re.compile(
    r"(?P<before>[A-Z]{1,2})? ?(?P<sign>[-+−–])? ?(?P<degrees>\d+(?:[.,]\d*)?)"
    r"(?:(?: ?[°º˚:] ?| )(?P<minutes>\d+(?:[.,]\d*)?)"
    r"(?:(?: ?['′\u2019:] ?| )(?P<seconds>\d+(?:[.,]\d*)?))?)?"
    r"[ °º˚'′\u2019\"″”]*(?P<after>[A-Z]{1,2})?"
)
_LETTER_INSIDE = re.compile(r"^(\d+) ?([NSEW]) ?(\d+\.\d*)$")
# English, then Indonesian: lintang utara and selatan, bujur timur and barat.
_LATITUDE_SIGNS = {"N": 1, "S": -1, "LU": 1, "LS": -1}
_LONGITUDE_SIGNS = {"E": 1, "W": -1, "BT": 1, "BB": -1}
_FIRST_ARRIVAL = re.compile(r"[IE]?([PS])(?:[GNBHV*1]|DIFF?|[ _-]?WAVE|[UDC+-]\d?)?")
_SHOWN_CHARACTERS = 40
_LARGEST = 1e18
"""No value in any file comes near, and sums and products of such numbers cannot overflow."""


def quoted(text: str) -> str:
    """A value for a message: in quotes, short, and with no control characters."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")


def parse_number(text: str, decimal_mark: str = "") -> float:
    """A finite number. Thousands may be grouped where the file's decimal mark is known."""
    if decimal_mark == "," and _GROUPED[","].fullmatch(text):
        text = text.replace(".", "")
    try:
        value = float(text)
    except ValueError:
        plain = _SPACE_IN_A_NUMBER.sub("", text.translate(_TYPOGRAPHY))
        grouped = decimal_mark == "." and _GROUPED["."].fullmatch(plain)
        try:
            value = float(plain.replace(",", "" if grouped else "."))
        except ValueError:
            value = math.nan
    if not abs(value) < _LARGEST or "_" in text:
        raise ValueError(f"{quoted(text)} is not a number")
    return value


def parse_count(text: str) -> int:
    """A whole number, zero or more."""
    value = parse_number(text)
    if value < 0 or not value.is_integer():
        raise ValueError(f"{quoted(text)} is not a whole number")
    return int(value)


def parse_latitude(text: str) -> float:
    """Degrees north, from forms such as `-7.3236`, `07,3236 S` and `7°19'25" LS`."""
    return _parse_angle(text, _LATITUDE_SIGNS, _LONGITUDE_SIGNS)


def parse_longitude(text: str) -> float:
    """Degrees east, in the same forms as a latitude."""
    return _parse_angle(text, _LONGITUDE_SIGNS, _LATITUDE_SIGNS)


def checked_place(latitude: float, longitude: float) -> tuple[float, float]:
    """The place if it is on Earth, with its longitude between −180 and 180."""
    if abs(latitude) > 90:
        swapped = abs(longitude) <= 90 and abs(latitude) <= 360
        hint = "latitude and longitude seem swapped" if swapped else "it must be in degrees"
        raise ValueError(f"latitude {latitude:g} is beyond ±90°: {hint}")
    if not -180 <= longitude <= 360:
        raise ValueError(f"longitude {longitude:g} is beyond ±180°: it must be in degrees")
    return latitude, longitude - 360 if longitude > 180 else longitude


@lru_cache(maxsize=256)
def parse_phase(text: str) -> Phase | None:
    """P or S for any name of a first arrival (`p`, `Pg`, `iSn`); None for other phases."""
    match = _FIRST_ARRIVAL.fullmatch(_plain(text).upper())
    return Phase[match[1]] if match else None


@lru_cache(maxsize=4_096)
def split_station_name(text: str) -> tuple[str, str, str, str]:
    """Network, station, location and channel from `STA`, `NET.STA` or `NET.STA.LOC.CHA`."""
    text = _plain(text) or text
    parts = [part.strip() for part in text.split(".")]
    if not 2 <= len(parts) <= 4 or not parts[1]:
        return "", text, "", ""
    network, station, location, channel = parts + [""] * (4 - len(parts))
    return network, station, location, channel


def _plain(text: str) -> str:
    """Without full-width letters, or a stop at either end."""
    return unicodedata.normalize("NFKC", text).strip(". \t")


def _parse_angle(text: str, signs: dict[str, int], other_signs: dict[str, int]) -> float:
    try:
        return parse_number(text)
    except ValueError:
        match = _ANGLE.fullmatch(_LETTER_INSIDE.sub(r"\1 \3 \2", " ".join(text.upper().split())))
    letters = (match["before"] or "") + (match["after"] or "") if match else ""
    if letters in other_signs:
        raise ValueError(
            f"{quoted(text)} is on the wrong axis: latitude and longitude seem swapped"
        )
    if not match or (letters and letters not in signs):
        raise ValueError(f"{quoted(text)} is not a number of degrees")
    degrees, minutes, seconds = (
        parse_number(match[part] or "0") for part in ("degrees", "minutes", "seconds")
    )
    if max(minutes, seconds) >= 60:
        raise ValueError(f"{quoted(text)} has 60 or more minutes or seconds")
    negative = match["sign"] not in (None, "+")
    if negative and signs.get(letters) == 1:
        raise ValueError(f"{quoted(text)} has a minus sign that contradicts its {letters}")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else signs.get(letters, 1))
