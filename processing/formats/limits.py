"""How much a file may hold. Each limit lies well above what observatories really bring."""

MAX_FILE_BYTES = 1024**3
MAX_XML_BYTES = 256 * 1024**2
"""Also for JSON and the other formats that ObsPy reads: objects take many times the file."""
MAX_XML_DEPTH = 64
MAX_LINE_CHARACTERS = 100_000
MAX_LINES = 30_000_000
MAX_COLUMNS = 1_000
MAX_STATIONS = 100_000
MAX_MODEL_ROWS = 2_000
MAX_TERRAIN_POINTS = 4_000_000
