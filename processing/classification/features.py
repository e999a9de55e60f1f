"""The feature record that rules work on: medians over the stations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kawah.processing.catalogue import Event, Phase, Pick
from kawah.processing.classification.signal import Signal
from kawah.processing.classification.spectra import peak_frequency_hz, quantile_frequency_hz
from kawah.processing.network import Network

_MIN_WEIGHT = 0.1
_CLEAR_SNR = 3.0
_MIN_PLANE_WAVE_STATIONS = 5


@dataclass(frozen=True, slots=True)
class Features:
    """What is known of an event. None is what could not be measured."""

    station_count: int = 0
    s_count: int = 0
    """Stations with a readable S."""
    s_minus_p_s: float | None = None
    ups: int = 0
    downs: int = 0
    """Stations by first motion."""
    dominant_frequency_hz: float | None = None
    median_frequency_hz: float | None = None
    """Half of the energy lies below this."""
    onset_frequency_hz: float | None = None
    """The same, for the onset alone."""
    sustained_share: float = 0.0
    """Of the stations, those where it goes on like tremor."""
    fundamental_hz: float | None = None
    """The spacing of spectral peaks, where most stations show evenly spaced ones."""
    rise_s: float | None = None
    duration_s: float | None = None
    amplitude_counts: float | None = None
    snr: float | None = None
    distance_km: float | None = None
    """Of the epicentre from the network's centre."""
    depth_km: float | None = None
    """Below the highest station."""
    depth_error_km: float = 0.0
    aperture_km: float = 0.0
    plane_wave_km_s: float | None = None
    """The speed across the network, where a plane wave fits the P times."""


def station_picks(event: Event) -> dict[tuple[str, str], dict[Phase, Pick]]:
    """The picks that were not rejected, by network and station, in order of arrival."""
    by_station: dict[tuple[str, str], dict[Phase, Pick]] = {}
    for pick in sorted(event.picks, key=lambda pick: (pick.time_s, pick.station)):
        if pick.quality > 0 and (pick.weight is None or pick.weight >= _MIN_WEIGHT):
            by_station.setdefault((pick.network, pick.station), {}).setdefault(pick.phase, pick)
    return by_station


def clearest(signals: Sequence[Signal]) -> list[Signal]:
    """The signals well above the noise, or the better half if that is more."""
    ranked = sorted(signals, key=lambda signal: -signal.snr)
    clear = sum(signal.snr >= _CLEAR_SNR for signal in signals)
    return ranked[: max(clear, (len(signals) + 1) // 2)]


def features_of(event: Event, signals: Sequence[Signal], network: Network | None) -> Features:
    """Gather what the picks, the signals and the origin say."""
    features = _from_picks(event)
    if signals:
        features = _with_signals(features, clearest(signals))
    return _with_geometry(features, event, network) if network else features


def median(values: Iterable[float | None]) -> float | None:
    """Of the values that are known, if any are."""
    known = [value for value in values if value is not None]
    return float(np.median(known)) if known else None


def _from_picks(event: Event) -> Features:
    stations = station_picks(event).values()
    polarities = [picks[Phase.P].polarity for picks in stations if Phase.P in picks]
    delays_s = (
        picks[Phase.S].time_s - picks[Phase.P].time_s for picks in stations if len(picks) == 2
    )
    return Features(
        station_count=len(stations),
        s_count=sum(Phase.S in picks for picks in stations),
        s_minus_p_s=median(delay_s for delay_s in delays_s if delay_s > 0),
        ups=polarities.count(1),
        downs=polarities.count(-1),
        dominant_frequency_hz=median(pick.peak_frequency_hz or None for pick in event.picks),
    )


def _with_signals(features: Features, signals: Sequence[Signal]) -> Features:
    spectra = [signal.spectrum for signal in signals]
    spacings_hz = [signal.fundamental_hz for signal in signals if signal.fundamental_hz]
    return replace(
        features,
        station_count=max(features.station_count, len(signals)),
        dominant_frequency_hz=median(map(peak_frequency_hz, spectra)),
        median_frequency_hz=median(quantile_frequency_hz(each, 0.5) for each in spectra),
        onset_frequency_hz=median(
            quantile_frequency_hz(signal.onset_spectrum, 0.5) for signal in signals
        ),
        sustained_share=sum(signal.is_sustained for signal in signals) / len(signals),
        fundamental_hz=median(spacings_hz) if len(spacings_hz) >= len(signals) / 2 else None,
        rise_s=median(signal.rise_s for signal in signals),
        duration_s=median(signal.duration_s for signal in signals),
        amplitude_counts=median(signal.amplitude_counts for signal in signals),
        snr=median(signal.snr for signal in signals),
    )


def _with_geometry(features: Features, event: Event, network: Network) -> Features:
    features = replace(
        features, aperture_km=network.aperture_km, plane_wave_km_s=_plane_wave_km_s(event, network)
    )
    if (origin := event.origin) is None:
        return features
    east_km, north_km, _ = network.projection.to_local(origin.latitude, origin.longitude, 0.0)
    return replace(
        features,
        distance_km=float(np.hypot(east_km, north_km)),
        depth_km=origin.depth_km - float(network.positions_km[:, 2].min()),
        depth_error_km=origin.depth_error_km or 0.0,
    )


def _plane_wave_km_s(event: Event, network: Network) -> float | None:
    arrivals = [
        (index, pick.time_s)
        for pick in event.picks
        if pick.phase is Phase.P
        and (index := network.index_of(pick.network, pick.station, pick.time_s)) is not None
    ]
    if len(arrivals) < _MIN_PLANE_WAVE_STATIONS:
        return None
    indices, times_s = map(np.array, zip(*arrivals, strict=True))
    design = np.column_stack([network.positions_km[indices, :2], np.ones(len(indices))])
    delays_s = times_s - times_s.mean()
    fit = np.linalg.lstsq(design, delays_s)[0]
    if np.std(delays_s - design @ fit) >= 0.3 * np.std(delays_s):
        return None
    return float(1 / np.hypot(fit[0], fit[1]))
