"""Travel times in a model from the store."""

from pydantic import TypeAdapter

from kawah.processing.errors import KawahError
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.config import Config
from kawah.service.store.models import model_named
from kawah.service.store.store import Store


def stored_times(store: Store, config: Config, site_times: TravelTimes, name: str) -> TravelTimes:
    """For the stations and ground of `site_times`. Stations added since get no correction."""
    with store.read() as connection:
        row = model_named(connection, name)
    if row is None:
        raise KawahError(f"there is no stored model named {name!r}")
    times = site_times.with_model(TypeAdapter(Model1D).validate_python(row["layers"]))
    if row["file"]:
        from kawah.processing.formats.model3d import read_times  # xarray is slow to import.

        times = read_times(config.data / row["file"], times)
    stations = times.network.stations
    return times.with_corrections([row["corrections_s"].get(s.name, (0, 0)) for s in stations])
