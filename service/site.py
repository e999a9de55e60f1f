"""From a site's settings to its stations, travel times, classifier and responses."""

from typing import NamedTuple

from kawah.processing.amplitudes.responses import Responses
from kawah.processing.classification.classifier import Classifier
from kawah.processing.errors import InputError
from kawah.processing.formats.classifier import read_classifier
from kawah.processing.formats.read import read_corrections, read_model, read_stations, read_terrain
from kawah.processing.formats.responses import read_responses
from kawah.processing.network import Network, Station
from kawah.processing.traveltime.ground import Ground
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.standard import generic_volcano, iasp91
from kawah.processing.traveltime.times import TravelTimes, layered_times
from kawah.service.config import Config


class Aids(NamedTuple):
    """What the settings name for classing and sizing events."""

    classifier: Classifier | None
    responses: Responses | None


def site_stations(config: Config, *, keep_faulty: bool = False) -> list[Station]:
    """The listed stations. With `keep_faulty`, bad values matter only once picks use them."""
    if config.stations is None:
        raise InputError("no station list: give --stations FILE, or set stations in --config FILE")
    return read_stations(config.stations, keep_faulty=keep_faulty)


def site_model(config: Config, network: Network) -> Model1D:
    """The 1-D model that the settings name."""
    if config.model is None:
        return generic_volcano(network)
    if config.model.name.lower() == "iasp91" and not config.model.is_file():
        return iasp91()
    return read_model(config.model)


def site_ground(config: Config, network: Network) -> Ground:
    """The surface that sources must lie under."""
    if config.terrain:
        return Ground.from_terrain(network, *read_terrain(config.terrain))
    summit = config.summit
    return Ground.through(
        network, (summit.latitude, summit.longitude, summit.elevation_m) if summit else None
    )


def site_times(config: Config, network: Network) -> TravelTimes:
    """Travel times to these stations in the model that the settings name."""
    times = layered_times(site_model(config, network), network, site_ground(config, network))
    if config.corrections:
        times = times.with_corrections(read_corrections(config.corrections, network))
    from_file = config.corrections or (config.model and config.model.is_file())
    return times.named(times.name) if from_file else times


def site_aids(config: Config) -> Aids:
    """The trained classifier and the station list's responses, where the settings have them."""
    classifier, stations = config.classification.classifier, config.stations
    return Aids(
        read_classifier(classifier) if classifier else None,
        read_responses(stations) if stations else None,
    )
