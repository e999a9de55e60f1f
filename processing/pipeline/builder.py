"""From a group of picks to an event: pick again, locate, and describe."""

from kawah.processing.amplitudes.responses import Responses
from kawah.processing.association.associate import can_locate
from kawah.processing.association.candidate import Candidate
from kawah.processing.association.clarity import is_faint, is_widely_clear
from kawah.processing.association.search import Associator, Window
from kawah.processing.association.worth import station_indices
from kawah.processing.catalogue import Event, Pick
from kawah.processing.classification.classifier import Classifier
from kawah.processing.classification.describe import AFTER_S, BEFORE_S, describe
from kawah.processing.location.locator import Locator
from kawah.processing.pipeline.guided import with_guided_picks
from kawah.processing.pipeline.settings import PipelineSettings
from kawah.processing.pipeline.stations import Stations


class EventBuilder:
    """Makes events, as yet without ids, from the stations' data as it stands."""

    def __init__(
        self,
        associator: Associator,
        settings: PipelineSettings,
        classifier: Classifier | None,
        responses: Responses | None,
    ) -> None:
        self._settings, self._classifier, self._responses = settings, classifier, responses
        self.use(associator)

    def use(self, associator: Associator) -> None:
        """Work with this associator, and locate in its model, from now on."""
        self._associator = associator
        self._locator = Locator(associator.times, self._settings.location)
        self._network = associator.times.network

    def is_convincing(self, candidate: Candidate) -> bool:
        """Whether it is unlikely to be chance, and can be located."""
        settings = self._settings.association
        return (
            candidate.log_odds >= settings.min_log_odds
            and can_locate(candidate.picks, settings)
            and is_widely_clear(candidate, self._network, settings.clear_sites)
        )

    def located(self, candidate: Candidate, stations: Stations) -> Event:
        """The event from the picks that it has."""
        return self._described(self._locator.locate(Event("", candidate.picks)), stations)

    def unlocated(self, picks: tuple[Pick, ...], stations: Stations) -> Event:
        """The event from onsets that cannot place it."""
        return self._described(Event("", picks), stations)

    def final(self, candidate: Candidate, window: Window, stations: Stations) -> Event | None:
        """The located event, if a second look at the records bears it out."""
        guided = with_guided_picks(candidate, window, stations, self._associator)
        if any(guided.is_echo_of(other) for other in window.events if other is not candidate):
            return None
        if not self.is_convincing(guided) or self._begins_tremor(guided, stations):
            return None
        return self.located(guided, stations)

    def _begins_tremor(self, candidate: Candidate, stations: Stations) -> bool:
        """As tremor builds up it triggers everywhere, and such faint picks fit some source."""
        if not is_faint(candidate, self._network):
            return False
        firsts = list(self._first_picks_s(candidate.picks).items())[:3]
        return sum(stations.picker(index).shakes_on(at_s) for index, at_s in firsts) >= 2

    def _first_picks_s(self, picks: tuple[Pick, ...]) -> dict[int, float]:
        """By station, in the order of the picks."""
        first_s: dict[int, float] = {}
        for index, pick in zip(station_indices(picks, self._network).tolist(), picks, strict=True):
            first_s.setdefault(index, pick.time_s)
        return first_s

    def _described(self, event: Event, stations: Stations) -> Event:
        first_s = self._first_picks_s(event.picks)
        end_s = min(first_s.values()) + AFTER_S
        segments = [
            segment
            for index, onset_s in first_s.items()
            for segment in stations.picker(index).window(onset_s - BEFORE_S, end_s)
        ]
        settings = self._settings
        return describe(
            event,
            segments,
            self._network,
            settings.classification,
            settings.magnitude,
            self._classifier,
            self._responses,
        )
