"""Simulated picks from closed forms, and the real catalogues, for tests of location."""

import numpy as np

from kawah.processing.arrivals import Arrivals, hypocentres_km
from kawah.processing.catalogue import Event, Phase, Pick
from kawah.processing.formats.read import read_corrections, read_events, read_model, read_stations
from kawah.processing.location.locator import locate_events
from kawah.processing.location.settings import LocationSettings
from kawah.processing.network import Network, Station
from kawah.processing.projection import Projection
from kawah.processing.relocation.calibration import calibrate
from kawah.processing.screening import screen
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import layered_times
from tests.support.shared import PAPANDAYAN

START_S = 1.5e9
VP_VS = 1.75
GRADIENT = Model1D((-4.0, 200.0), (3.8, 24.2), (3.8 / VP_VS, 24.2 / VP_VS), False, "gradient")
_EARTH_KM = 6371.0
_POWER = 6.0


def network_at(positions_km):
    """Stations near these (east, north, depth) positions. Use the network's own for the truth."""
    places = Projection(-7.3, 107.7).to_geographic(positions_km).tolist()
    return Network(Station(f"S{i}", lat, lon, -1000 * z) for i, (lat, lon, z) in enumerate(places))


def scattered_network(count, aperture_km, relief_km=0.0):
    """A sunflower of stations on a cone."""
    radii = np.sqrt((np.arange(count) + 0.2) / count)
    angles = 2.4 * np.arange(count)
    across_km = aperture_km / 2 * radii * [np.sin(angles), np.cos(angles)]
    return network_at(np.column_stack([*across_km, -relief_km * (1 - radii)]))


def ranges_km(sources_km, network):
    """Straight distances, by source and station."""
    return np.linalg.norm(sources_km[:, None] - network.positions_km, axis=-1)


def both_phases(p_times_s):
    """By source, station and phase."""
    return p_times_s[..., None] * [1.0, VP_VS]


def gradient_times_s(sources_km, network):
    """In GRADIENT, where rays are arcs of circles."""
    speeds = (4.2 + 0.1 * sources_km[:, 2:]) * (4.2 + 0.1 * network.positions_km[:, 2])
    return both_phases(
        np.arccosh(1 + 0.01 * ranges_km(sources_km, network) ** 2 / speeds / 2) / 0.1
    )


def layer_times_s(tops_km, speeds_km_s, station_km, source_km, distance_km):
    """First arrivals in constant layers: the direct ray by bisection, and each head wave."""
    speeds = np.array(speeds_km_s)
    edges_km = np.r_[-np.inf, tops_km[1:], np.inf]

    def crossed_km(one_km, other_km):
        one, other = (np.asarray(depth)[..., None] for depth in (one_km, other_km))
        top, bottom = np.minimum(one, other), np.maximum(one, other)
        return np.maximum(np.minimum(bottom, edges_km[1:]) - np.maximum(top, edges_km[:-1]), 0)

    def reach_and_time(legs_km, slowness):
        vertical = np.sqrt(np.maximum(speeds**-2.0 - slowness[..., None] ** 2, 1e-20))
        reach_km = slowness * np.sum(legs_km / vertical, axis=-1)
        return reach_km, slowness * distance_km + np.sum(legs_km * vertical, axis=-1)

    legs_km = crossed_km(station_km, source_km)
    low, high = 0 * distance_km, 1 / np.max(speeds * (legs_km > 0), axis=-1) + 0 * distance_km
    for _ in range(45):
        middle = (low + high) / 2
        reach_km, times_s = reach_and_time(legs_km, middle)
        low, high = np.where(reach_km < distance_km, [middle, high], [low, middle])
    for top_km, speed in zip(tops_km[1:], speeds[1:], strict=True):
        legs_km = crossed_km(station_km, top_km) + crossed_km(source_km, top_km)
        reach_km, head_s = reach_and_time(legs_km, np.asarray(1 / speed))
        exists = (reach_km <= distance_km) & (np.maximum(station_km, source_km) <= top_km)
        times_s = np.where(exists, np.minimum(times_s, head_s), times_s)
    return times_s


def model_times_s(model, sources_km, network):
    """In a model of constant layers."""
    stations_km = network.positions_km
    distances_km = np.linalg.norm(sources_km[:, None, :2] - stations_km[:, :2], axis=-1)
    path = stations_km[:, 2], sources_km[:, 2:], distances_km
    speeds = model.vp_km_s, model.vs_km_s
    return np.stack([layer_times_s(model.depths_km, own, *path) for own in speeds], axis=-1)


def _sphere_speed_km_s(depth_km):
    return 6.3 * (1 - depth_km / _EARTH_KM) ** -_POWER


def sphere_model():
    """A round Earth in which velocity is a power of the radius."""
    depths_km = np.arange(-10.0, 700.0, 35.0)
    vp_km_s = _sphere_speed_km_s(depths_km)
    return Model1D(tuple(depths_km), tuple(vp_km_s), tuple(vp_km_s / VP_VS), False, "sphere")


def sphere_times_s(sources_km, network):
    """In `sphere_model`, by Bullen's closed form."""
    stations_km = network.positions_km
    angles = np.linalg.norm(sources_km[:, None, :2] - stations_km[:, :2], axis=-1) / _EARTH_KM
    a, b = ((_EARTH_KM - z) / _sphere_speed_km_s(z) for z in (sources_km[:, 2:], stations_km[:, 2]))
    return both_phases(
        np.sqrt(a**2 + b**2 - 2 * a * b * np.cos((1 + _POWER) * angles)) / (1 + _POWER)
    )


def events_of(times_s, network):
    """Unlocated events a minute apart, from times by source, station and phase. NaN is no pick."""
    return [
        Event(
            str(index),
            tuple(
                Pick(network.stations[station].code, Phase(phase), START_S + 60 * index + time_s)
                for (station, phase), time_s in np.ndenumerate(own_s)
                if np.isfinite(time_s)
            ),
        )
        for index, own_s in enumerate(times_s)
    ]


def blunders_s(shape, rng, share=0.02):
    """Errors of 0.3 to 2 s, either way, in a share of the picks."""
    return rng.uniform(0.3, 2.0, shape) * rng.choice([-1, 1], shape) * (rng.random(shape) < share)


def misses_km(events, sources_km, network):
    """Located minus true positions."""
    return hypocentres_km(events, network.projection) - sources_km


def least_squares_km(times_s, sigmas_s, sources_km, forward):
    """Weighted least squares with numerical derivatives, started at the truth."""
    found_km = sources_km.copy()
    for _ in range(12):
        here_s = forward(found_km)
        slopes = [(forward(found_km + 1e-4 * axis) - here_s) / 1e-4 for axis in np.eye(3)]
        design = np.stack([*slopes, np.ones_like(here_s)], axis=-1) / sigmas_s[..., None]
        misses = ((times_s - here_s) / sigmas_s).reshape(len(found_km), -1, 1)
        found_km += 0.7 * (np.linalg.pinv(design.reshape(len(found_km), -1, 4)) @ misses)[:, :3, 0]
    return found_km


def regional_catalogue(event_count, station_count, seed=0):
    """Events to 300 km deep, seen through unknown station delays: (events, truth, times)."""
    rng = np.random.default_rng(seed)
    network = scattered_network(station_count, 500.0, relief_km=1.0)
    sources_km = rng.uniform([-150, -150, 5], [150, 150, 300], (event_count, 3))
    times_s = sphere_times_s(sources_km, network) + both_phases(rng.normal(0, 0.4, station_count))
    times_s += rng.normal(0, [0.1, 0.2], times_s.shape) + 3 * blunders_s(times_s.shape, rng)
    seen = np.exp(-ranges_km(sources_km * [1, 1, 0], network) / 150)[..., None] * [0.9, 0.45]
    times_s[rng.random(times_s.shape) > seen * max(1, 60 / station_count)] = np.nan
    return events_of(times_s, network), sources_km, layered_times(sphere_model(), network)


def real_catalogue(folder, picks="phase.dat", stations="station.dat", model="model.csv"):
    """A data set's events and travel times."""
    listed = read_stations(folder / stations)
    screened = screen(read_events(folder / picks, listed), listed)
    return list(screened.events), layered_times(read_model(folder / model), screened.network)


def papandayan():
    """The 53 events of 2015."""
    return real_catalogue(PAPANDAYAN, "picks.csv", "stations.csv")


def quality_weighted_rms_s(events, positions_km, times):
    """Each event's RMS at these positions, with its picks' own weights and its best origin."""
    arrivals = Arrivals.of(events, times.network)
    event, weights = arrivals.event, arrivals.quality**2
    delays_s = (
        arrivals.time_s - times.evaluate(positions_km[event], arrivals.station, arrivals.phase)[0]
    )
    totals = np.bincount(event, weights)
    residuals_s = delays_s - (np.bincount(event, weights * delays_s) / totals)[event]
    return np.sqrt(np.bincount(event, weights * residuals_s**2) / totals)


def hengill_trial(folder):
    """The weighted RMS of our calibration, and of the author's by VELEST, by one measure."""

    def weighted_rms_s(events, times):
        arrivals = Arrivals.of(events, times.network)
        sources_km = hypocentres_km(events, times.network.projection)[arrivals.event]
        travel_s, _ = times.evaluate(sources_km, arrivals.station, arrivals.phase)
        return np.sqrt(np.average((arrivals.time_s - travel_s) ** 2, weights=arrivals.quality**2))

    names = "CS_EQfile_merge_PS_Hengil.cnv", "CS_000.sta", "Hengill_PplusS_INPUTModel.mod"
    result = calibrate(*real_catalogue(folder, *names))
    names = [f"reference/CS_invertratio1_PS.{ending}" for ending in ("cnv", "sta", "mod")]
    events, times = real_catalogue(folder, *names)
    times = times.with_corrections(read_corrections(folder / names[1], times.network))
    return weighted_rms_s(result.events, result.times), weighted_rms_s(events, times)


def blunder_trial(station_count, aperture_km, event_count, method, phases=2):
    """The median error over least squares' on clean picks, and the share of depths covered."""
    rng = np.random.default_rng(1)
    network = scattered_network(station_count, aperture_km, aperture_km / 12)
    sources_km = aperture_km * rng.uniform(
        [-0.25, -0.25, 0.05], [0.25, 0.25, 0.5], (event_count, 3)
    )

    def forward(places_km):
        return gradient_times_s(places_km, network)[..., :phases]

    sigmas_s = aperture_km * np.array([0.001, 0.002])[:phases]
    clean_s = rng.normal(forward(sources_km), sigmas_s)
    best_km = least_squares_km(clean_s, sigmas_s, sources_km, forward) - sources_km
    events = events_of(clean_s + blunders_s(clean_s.shape, rng), network)
    events = locate_events(
        events, layered_times(GRADIENT, network), LocationSettings(method=method)
    )
    own_km = misses_km(events, sources_km, network)
    own, best = (np.median(np.linalg.norm(errors_km, axis=1)) for errors_km in (own_km, best_km))
    return own / best, np.mean(np.abs(own_km[:, 2]) < [e.origin.depth_error_km for e in events])
