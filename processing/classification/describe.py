"""Adds an event's measurements, class and magnitude."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from kawah.processing.amplitudes.channels import is_vertical
from kawah.processing.amplitudes.responses import Responses
from kawah.processing.amplitudes.settings import MagnitudeSettings
from kawah.processing.catalogue import Event, Measurements, Phase
from kawah.processing.classification.classifier import Classifier
from kawah.processing.classification.envelopes import envelopes_of, is_measurable
from kawah.processing.classification.features import Features, features_of, station_picks
from kawah.processing.classification.rules import classify_by_rules
from kawah.processing.classification.settings import ClassificationSettings
from kawah.processing.classification.signal import LONGEST_S, NOISE_S, Signal, measure_signal
from kawah.processing.classification.size import Sizer
from kawah.processing.detection.continuity import split_at_missing
from kawah.processing.network import Network
from kawah.processing.waveforms import Segment

BEFORE_S = NOISE_S + 2.0
"""The data wanted before the first pick."""
AFTER_S = LONGEST_S
"""The data wanted after the first pick. With less, the coda's length is extrapolated."""

_MOST_STATIONS = 16


def describe(
    event: Event,
    segments: Sequence[Segment],
    network: Network | None,
    classification_settings: ClassificationSettings,
    magnitude_settings: MagnitudeSettings,
    classifier: Classifier | None = None,
    responses: Responses | None = None,
) -> Event:
    """The event with all that its picks and these raw, joined records say of it."""
    segments = split_at_missing(segments)
    sizer = Sizer(network, magnitude_settings, responses)
    describer = Describer(classification_settings, sizer, classifier)
    return describer.describe(event, _signals_at_picks(event, segments), segments)


@dataclass(frozen=True, slots=True)
class Describer:
    """A site's way of classing and sizing events."""

    settings: ClassificationSettings
    sizer: Sizer
    classifier: Classifier | None = None

    def describe(
        self, event: Event, signals: Sequence[Signal], segments: Sequence[Segment]
    ) -> Event:
        """The event with its measurements, class and magnitude.

        With no signals, the class comes from the picks' times and tabled frequencies, and whatever
        class, magnitude or measurements the event came with are kept.
        """
        features = features_of(event, signals, self.sizer.network)
        by_rules = classify_by_rules(features, self.settings)
        measurements = _measurements(features, signals)
        if not signals:
            return replace(
                event,
                classification=event.classification or by_rules,
                measurements=event.measurements or measurements,
            )
        return replace(
            event,
            classification=self.classifier.classify(signals) if self.classifier else by_rules,
            measurements=measurements,
            magnitude=self.sizer.magnitude(event, signals, segments) or event.magnitude,
        )


def _measurements(features: Features, signals: Iterable[Signal]) -> Measurements:
    return Measurements(
        amplitude_counts=_rounded(features.amplitude_counts),
        duration_s=_rounded(features.duration_s),
        dominant_frequency_hz=_rounded(features.dominant_frequency_hz),
        s_minus_p_s=_rounded(features.s_minus_p_s),
        station_amplitudes_counts={each.stream.station: each.amplitude_counts for each in signals},
    )


def _rounded(value: float | None) -> float | None:
    """To significant figures, since samples may be counts or metres per second."""
    return None if value is None else float(f"{value:.4g}")


def best_record(segments: Sequence[Segment]) -> Segment | None:
    """Of one station's records, the one to measure: a seismometer's vertical if there is one."""
    streams = {each.stream for each in segments}
    ranked = sorted(
        segments,
        key=lambda each: (
            not is_vertical(each.stream, streams),
            each.stream.channel[1:2] == "N",
            -each.rate_hz,
            -len(each.samples),
            each.stream,
        ),
    )
    return next(filter(is_measurable, ranked), None)


def _signals_at_picks(event: Event, segments: Sequence[Segment]) -> list[Signal]:
    """The signals at the stations that P reached first."""
    by_station: dict[str, list[Segment]] = {}
    for segment in segments:
        by_station.setdefault(segment.stream.station.upper(), []).append(segment)
    signals: list[Signal] = []
    for (network, station), picks in station_picks(event).items():
        if Phase.P not in picks or len(signals) == _MOST_STATIONS:
            continue
        onset_s = picks[Phase.P].time_s
        records = [
            segment.between(onset_s - BEFORE_S, onset_s + AFTER_S)
            for segment in by_station.get(station.upper(), ())
            if segment.start_s <= onset_s < segment.end_s
            and (not network or segment.stream.network.upper() in ("", network.upper()))
        ]
        record = best_record(records)
        s_delay_s = max(pick.time_s for pick in picks.values()) - onset_s
        if record and (signal := measure_signal(envelopes_of(record), onset_s, s_delay_s)):
            signals.append(signal)
    return signals
