"""The parameters of an FDSN event query."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from kawah.service.store.listing import EventFilter, Page
from kawah.service.web.routing import Arguments, TimeBound

CATALOG = "kawah"

_SHORT_NAMES = {
    "start": "starttime",
    "end": "endtime",
    "minlat": "minlatitude",
    "maxlat": "maxlatitude",
    "minlon": "minlongitude",
    "maxlon": "maxlongitude",
    "lat": "latitude",
    "lon": "longitude",
    "minmag": "minmagnitude",
    "maxmag": "maxmagnitude",
    "magtype": "magnitudetype",
}
_XML_TYPES = {"number": "double", "integer": "int", "boolean": "boolean", "string": "string"}


class Query(Arguments):
    """Named and bounded as in the specification. Depths are in km and radii in degrees."""

    starttime: TimeBound | None = None
    endtime: TimeBound | None = None
    minlatitude: float = Field(default=-90, ge=-90, le=90)
    maxlatitude: float = Field(default=90, ge=-90, le=90)
    minlongitude: float = Field(default=-180, ge=-180, le=180)
    maxlongitude: float = Field(default=180, ge=-180, le=180)
    latitude: float = Field(default=0, ge=-90, le=90)
    longitude: float = Field(default=0, ge=-180, le=180)
    minradius: float = Field(default=0, ge=0, le=180)
    maxradius: float = Field(default=180, ge=0, le=180)
    mindepth: float | None = None
    maxdepth: float | None = None
    minmagnitude: float | None = None
    maxmagnitude: float | None = None
    magnitudetype: str | None = None
    includeallorigins: bool = False
    includeallmagnitudes: bool = False
    """An event has one magnitude, so this changes nothing."""
    includearrivals: bool = False
    eventid: str | None = None
    limit: int | None = Field(default=None, ge=1, le=10**9)
    offset: int = Field(default=1, ge=1, le=10**9)
    orderby: Literal["time", "time-asc", "magnitude", "magnitude-asc"] = "time"
    catalog: str | None = None
    contributor: str | None = None
    format: Literal["xml", "text"] = "xml"
    nodata: Literal["204", "404"] = "204"

    @model_validator(mode="before")
    @classmethod
    def _lengthen_names(cls, given: dict[str, Any]) -> dict[str, Any]:
        named = {_SHORT_NAMES.get(name, name): value for name, value in given.items()}
        if len(named) < len(given):
            raise ValueError("a parameter is given under both its names")
        return named

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        names = ("latitude", "radius", "depth", "magnitude")
        for low, high in [("starttime", "endtime"), *((f"min{n}", f"max{n}") for n in names)]:
            least, greatest = getattr(self, low), getattr(self, high)
            if least is not None and greatest is not None and least > greatest:
                raise ValueError(f"{low} is beyond {high}")
        return self

    @property
    def is_ours(self) -> bool:
        """False if it asks for another catalogue or contributor."""
        return {self.catalog, self.contributor} <= {None, CATALOG}

    def where(self) -> EventFilter:
        """As the store takes it. The bounds on latitude leave unlocated events out."""
        ring_deg = (self.latitude, self.longitude, self.minradius, self.maxradius)
        return EventFilter(
            time_s=(self.starttime, self.endtime),
            latitude=(self.minlatitude, self.maxlatitude),
            longitude=(self.minlongitude, self.maxlongitude),
            depth_km=(self.mindepth, self.maxdepth),
            magnitude=(self.minmagnitude, self.maxmagnitude),
            ids=(self.eventid,) if self.eventid else (),
            magnitude_type=None
            if self.magnitudetype in ("all", "preferred")
            else self.magnitudetype,
            ring_deg=None if ring_deg[2:] == (0, 180) else ring_deg,
        )

    def page(self, most: int) -> Page:
        """The wanted events, but no more than this many."""
        sort, _, ascending = self.orderby.partition("-")
        return Page(sort, not ascending, self.offset - 1, min(self.limit or most, most))


def parameters_wadl() -> str:
    """The `param` elements that tell clients of these."""
    elements = []
    for name, schema in Query.model_json_schema()["properties"].items():
        kind = schema.get("anyOf", [schema])[0]
        xml_type = "dateTime" if "format" in kind else _XML_TYPES[kind["type"]]
        default = "" if schema["default"] is None else f' default="{schema["default"]}"'.lower()
        options = "".join(f'<option value="{value}"/>' for value in kind.get("enum", ()))
        elements.append(
            f'<param name="{name}" style="query" type="xs:{xml_type}"{default}>{options}</param>'
        )
    return "".join(elements)
