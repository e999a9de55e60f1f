"""`kawah simulate`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from typer import Option

from kawah.processing.arrays import FloatArray
from kawah.processing.arrivals import hypocentres_km
from kawah.processing.changes.detect import detect_change
from kawah.processing.errors import InputError
from kawah.processing.formats.change_map import write_change_map
from kawah.processing.formats.miniseed import encode_records
from kawah.processing.formats.read import read_events
from kawah.processing.formats.write import write_catalogue, write_events_csv, write_summary
from kawah.processing.network import Network, Station
from kawah.processing.simulation.catalogue import PickNoise, positions_km
from kawah.processing.simulation.earth import Position
from kawah.processing.simulation.experiment import SPLIT_S, Experiment, cloud_under
from kawah.processing.times import MINUTE_S, format_time
from kawah.processing.tomography.network_test import checkerboard_test
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.cli import options
from kawah.service.cli.batch import open_tasks
from kawah.service.cli.inputs import keep_inputs
from kawah.service.config import Config
from kawah.service.config_file import load_config
from kawah.service.site import site_stations, site_times

_LEAST_STATIONS = 4
_LEAST_APERTURE_KM = 0.1

EventsOption = Annotated[
    int, Option("--events", min=10, max=20_000, help="Events in each of the two epochs.")
]
SourcesOption = Annotated[
    Path | None, Option("--sources", metavar="FILE", help="A catalogue to draw hypocentres from.")
]
DepthOption = Annotated[
    float | None, Option("--depth", min=-9, max=700, help="Km below sea level of the sources.")
]
SpreadOption = Annotated[
    float | None, Option("--spread", min=0.01, max=500, help="Their standard deviation in km.")
]
NoiseOption = Annotated[
    float, Option("--noise", min=1e-3, max=1, help="The error of P picks in s. S has twice it.")
]
ChangeOption = Annotated[
    float, Option("--change", min=-0.3, max=0.5, help="A change of Vp/Vs in the second epoch.")
]
MinutesOption = Annotated[
    int, Option("--waveforms", metavar="MINUTES", min=0, max=1440, help="Also write records.")
]
SeedOption = Annotated[int, Option("--seed", min=0, help="Another seed gives other data.")]


def command(
    stations: options.StationsOption = None,
    model: options.ModelOption = None,
    config: options.ConfigOption = None,
    events: EventsOption = 300,
    sources: SourcesOption = None,
    depth: DepthOption = None,
    spread: SpreadOption = None,
    noise: NoiseOption = 0.02,
    change: ChangeOption = 0.0,
    waveforms: MinutesOption = 0,
    seed: SeedOption = 0,
    out: options.OutOption = options.DEFAULT_OUT,
    figures: options.FiguresOption = True,
    workers: options.WorkersOption = None,
) -> None:
    """Simulate data, and tell what a network would resolve and how small a change it would see."""
    if sources and (depth is not None or spread is not None):
        raise InputError("--depth and --spread are for use without --sources")
    if not np.isfinite([depth or 0, spread or 0, noise, change]).all():
        raise InputError("--depth, --spread, --noise and --change must be numbers")
    site = load_config(config, {"stations": stations, "model": model, "jobs.workers": workers})
    times, random = site_times(site, _network(site)), np.random.default_rng(seed)
    if sources:
        places_km = np.resize(random.permutation(_hypocentres_km(sources, times)), (2 * events, 3))
    else:
        cloud = cloud_under(_top_km(site, times), times.network.aperture_km, depth, spread)
        places_km = positions_km(cloud.sources(2 * events, 0, 1, random))
    errors = PickNoise(noise, 2 * noise)
    trial = Experiment(times.network, times.model, times.ground, places_km, errors, change, seed)
    before, after = trial.epochs()
    result = detect_change(before, after, times)
    with open_tasks(site) as tasks:
        noise_s = errors.p_s, errors.s_s
        resolution = checkerboard_test(trial.sources_km, times, noise_s, site.tomography, tasks)

    out.mkdir(parents=True, exist_ok=True)
    keep_inputs([sources], site, out, None)
    write_catalogue(before + after, times.network, times.model, out, "csv")
    write_change_map(result, out / "change.nc")
    resolved, checker_km = resolution.summary(), resolution.layout.checker_km
    summary = {
        "simulated": True,
        "events": 2 * events,
        "split": format_time(SPLIT_S),
        "true_change": _true_change(trial) if change else None,
        "smallest_detectable_change": result.smallest_detectable_change,
        "resolution": resolved,
        "change_test": result.summary(),
    }
    write_summary(summary, out / "summary.json")
    if waveforms:
        _write_waveforms(trial, waveforms, out / "waveforms")
    if figures:
        from kawah.processing.plots.change import plot_change
        from kawah.processing.plots.simulation import plot_network_test

        plot_change(result, before + after, times.network, out / "change.png", "Simulated data")
        plot_network_test(resolution, times.network, out / "resolution.png")
    typer.echo(
        f"With {2 * events} simulated events, tomography would resolve "
        f"{resolved['resolved_km3']:,.1f} km³ in cells of {checker_km:.2g} km.\n"
        f"{result.headline}\nResults are in {out}"
    )


def _network(site: Config) -> Network:
    """Each station once, at its latest place."""
    listed = sorted(site_stations(site), key=lambda station: station.end_s)
    latest = {
        s.name: Station(s.code, s.latitude, s.longitude, s.elevation_m, s.network) for s in listed
    }
    network = Network(latest.values())
    if len(network) < _LEAST_STATIONS or network.aperture_km < _LEAST_APERTURE_KM:
        raise InputError(
            f"a network needs {_LEAST_STATIONS} stations that are apart", site.stations
        )
    return network


def _top_km(site: Config, times: TravelTimes) -> Position:
    """The ground at the summit, or else in the middle of the network."""
    place_km = np.zeros(3)
    if summit := site.summit:
        place_km = times.network.projection.to_local(summit.latitude, summit.longitude, 0.0)
    return float(place_km[0]), float(place_km[1]), float(times.ground.depth_km(place_km))


def _hypocentres_km(path: Path, times: TravelTimes) -> FloatArray:
    network = times.network
    places_km = hypocentres_km(read_events(path, network.stations), network.projection)
    near = np.hypot(*places_km[:, :2].T) <= 2 * network.aperture_km
    if not near.any():
        raise InputError("it has no hypocentres near the network", path)
    return np.asarray(places_km[near])


def _true_change(trial: Experiment) -> dict[str, float]:
    pocket = trial.pocket
    place = trial.network.projection.to_geographic(pocket.centre_km).tolist()
    return {
        **dict(zip(("latitude", "longitude", "depth_km"), place, strict=True)),
        "radius_km": pocket.radius_km,
        "vp_vs_change": pocket.vp_vs_change,
    }


def _write_waveforms(trial: Experiment, minutes: int, folder: Path) -> None:
    """A miniSEED file for each ten minutes, and the events that are in them."""
    folder.mkdir(exist_ok=True)
    recording = trial.recording(minutes * MINUTE_S)
    for first in range(0, minutes, 10):
        window_s = (SPLIT_S + minute * MINUTE_S for minute in (first, min(first + 10, minutes)))
        records = (b"".join(encode_records(each)) for each in recording.segments(*window_s))
        (folder / f"simulated-{first:04}.mseed").write_bytes(b"".join(records))
    write_events_csv(recording.events(), folder.parent / "waveform_events.csv")
