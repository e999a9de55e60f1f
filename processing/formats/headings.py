"""Other headings that people give to columns, in English, Indonesian and Spanish, and units."""

STATION = "station_code station_id sta stn stat stasiun kode_stasiun estacion trace_id seed_id"
STATION_NAME = "station_name nama_stasiun"
NETWORK = "network_code net jaringan red"
LATITUDE = "lat lintang latitud stla"
LONGITUDE = "lon long lng bujur longitud stlo"
ELEVATION = "elev ele elv altitude alt height elevasi ketinggian tinggi elevacion altura stel z"
DEPTH = "dep kedalaman profundidad z"
PHASE = "phase_type phase_hint phase_name pha fase fasa type"

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}

_SOUTH_OR_WEST = ("s", "ls", "w", "bb")


def signed(degrees: float, unit: str) -> float:
    """Degrees north or east, from a column that may be headed `Lintang (LS)` or `Lon (W)`."""
    return -abs(degrees) if unit in _SOUTH_OR_WEST else degrees
