"""Whole inversions of simulated picks, whose times share no code with the inversion."""

from dataclasses import replace

import numpy as np
import pytest
import xarray
from matplotlib.image import imread

from kawah.processing.arrivals import hypocentres_km
from kawah.processing.errors import InputError, InsufficientDataError
from kawah.processing.formats.model3d import read_times, write_model3d
from kawah.processing.network import Network
from kawah.processing.plots import tomography as plots
from kawah.processing.simulation.catalogue import PickNoise
from kawah.processing.simulation.earth import Pocket, RandomStructure
from kawah.processing.tomography.run import tomography
from kawah.processing.tomography.settings import TomographySettings
from kawah.processing.traveltime.times import layered_times
from tests.support import tomography as support
from tests.support.location import GRADIENT, scattered_network
from tests.support.tomography import correlation, rms, true_and_found, under_network

QUICK = TomographySettings(resolution_tests=False, iterations=3)


@pytest.fixture(scope="module")
def trial():
    times = support.papandayan_times()
    events, earth = support.simulated_catalogue(times, [RandomStructure()], 1500)
    return tomography(events, times), earth, events


def test_random_structure_is_recovered_under_the_network(trial):
    result, earth, _ = trial
    inside = under_network(result.model.grid.nodes_km(), result.times.network, (-1.0, 8.0))
    assert min(map(correlation, true_and_found(result, earth, inside))) > 0.9
    summary = result.summary()
    assert summary["better_than_1d"]
    assert summary["held_out_rms_3d_s"] < 0.7 * summary["held_out_rms_1d_s"]


def test_the_mask_parts_what_is_right_from_what_is_not(trial):
    result, earth, _ = trial
    resolved, nodes_km = result.resolution.resolved, result.model.grid.nodes_km()
    assert resolved[under_network(nodes_km, result.times.network, (0.0, 5.0))].mean() > 0.8
    assert resolved[nodes_km[..., 2] > 8.5].mean() < 0.03
    assert min(map(correlation, true_and_found(result, earth, resolved))) > 0.9
    assert max(map(correlation, true_and_found(result, earth, ~resolved))) < 0.8


def test_events_end_near_their_true_places(trial):
    result, _, events = trial
    found_km, true_km = (
        hypocentres_km(e, result.times.network.projection) for e in (result.events, events)
    )
    assert np.median(np.linalg.norm(found_km - true_km, axis=1)) < 0.13


def test_the_file_holds_the_true_velocities_at_their_coordinates(trial, tmp_path):
    result, earth, _ = trial
    write_model3d(result, tmp_path / "model.nc")
    model = xarray.load_dataset(tmp_path / "model.nc")
    assert model.attrs["Conventions"].startswith("CF-")
    assert all(np.isfinite(each).all() and each.long_name for each in model.values())
    cells = model.stack(cell=("depth_km", "latitude", "longitude"))
    cells = cells.isel(cell=cells.resolved.values == 1)
    axes = (cells[name].values for name in ("latitude", "longitude", "depth_km"))
    places_km = result.times.network.projection.to_local(*axes)
    vp, vs = (earth.velocity_km_s(places_km, phase) for phase in (0, 1))
    assert rms(cells.vp_km_s.values / vp - 1) < 0.015
    assert rms(cells.vp_vs.values - vp / vs) < 0.02
    assert rms(cells.poisson.values - (vp**2 - 2 * vs**2) / (vp**2 - vs**2) / 2) < 0.01


@pytest.mark.parametrize("place", [(-7.3, 107.7), (64.0, 179.98)])
def test_times_come_back_from_the_file_though_the_stations_have_changed(trial, tmp_path, place):
    result, _, events = trial
    old = result.times.network
    here = type(old.projection)(*place).to_geographic(old.positions_km)
    moved = Network(
        replace(station, latitude=north, longitude=east)
        for station, (north, east, _) in zip(old.stations, here, strict=True)
    )
    write_model3d(replace(result, times=replace(result.times, network=moved)), tmp_path / "m.nc")
    fewer = Network(moved.stations[:4])
    times = read_times(tmp_path / "m.nc", layered_times(result.times.model, fewer))
    sources_km = hypocentres_km(events[:200], old.projection)
    in_new_km = fewer.projection.to_local(*type(old.projection)(*place).to_geographic(sources_km).T)
    wanted_s = (result.times.to_all_stations(sources_km) - result.times.corrections_s)[:, :4]
    assert times.name == result.times.name
    assert rms(times.to_all_stations(in_new_km) - wanted_s) < 0.002


def test_a_file_that_is_not_a_sound_model_is_refused(trial, tmp_path):
    result, path = trial[0], tmp_path / "model.nc"
    write_model3d(result, path)
    model = xarray.load_dataset(path)
    for dataset, cause in (
        (model.assign_attrs(kawah_format_version=2), "newer Kawah"),
        (model.drop_vars("vs_km_s"), "not a 3-D model"),
        (model.assign(vp_km_s=model.vp_km_s.where(model.resolved == 1)), "must be positive"),
    ):
        dataset.to_netcdf(path, engine="scipy")
        with pytest.raises(InputError, match=cause):
            read_times(path, result.times)
    for content in (path.read_bytes()[:5000], b"depth_km,vp_km_s\n"):
        path.write_bytes(content)
        with pytest.raises(InputError, match="not a NetCDF-3 file"):
            read_times(path, result.times)


def test_figures_veil_what_is_not_resolved(trial, tmp_path):
    def coloured_share(depth_km):
        plots.plot_slices(trial[0], [depth_km], tmp_path / "slices.png")
        return np.mean(np.ptp(imread(tmp_path / "slices.png")[..., :3], axis=-1) > 0.2)

    assert coloured_share(2.0) > 2 * coloured_share(trial[0].model.grid.far_corner_km[2])
    with pytest.raises(InputError, match="outside the model"):
        plots.plot_slices(trial[0], [40.0], tmp_path / "slices.png")
    with pytest.raises(InputError, match="does not cross the model"):
        plots.plot_section(trial[0], (-6.0, 107.0, -6.0, 108.0), tmp_path / "section.png")


def test_structure_of_constant_vp_vs_stays_out_of_it_in_a_small_field():
    times = layered_times(GRADIENT, scattered_network(10, 4.0, relief_km=0.2))
    structure = RandomStructure(scale_km=0.5, vp_rms=0.05, vp_vs_rms=0.0)
    noise = PickNoise(0.003, 0.006)
    events, earth = support.simulated_catalogue(times, [structure], 300, (0.3, 2.0), noise)
    result = tomography(events, times, QUICK)
    inside = under_network(result.model.grid.nodes_km(), times.network, (0.0, 1.5))
    vp, vp_vs = true_and_found(result, earth, inside)
    assert correlation(vp) > 0.85
    assert rms(vp_vs[1]) < 0.01
    assert not result.resolution.resolved.any()
    assert "not tested" in result.verdict()


def test_vp_and_vs_find_a_body_and_a_wrong_clock_in_a_region():
    times = layered_times(GRADIENT, scattered_network(12, 280.0))
    body = Pocket((20.0, -30.0, 25.0), 25.0, vp_vs_change=0.1, vp_fraction=-0.08)
    events, _ = support.simulated_catalogue(times, [body], 250, (2.0, 80.0), PickNoise(0.08, 0.15))
    for index, event in enumerate(events):
        picks = tuple(p._replace(time_s=p.time_s + 2.0 * (p.station == "S3")) for p in event.picks)
        events[index] = replace(event, picks=picks, origin=None)
    result = tomography(events, times, QUICK.model_copy(update={"unknowns": "vp-vs"}))
    for anomalies in result.model.anomalies:
        slowest_km = result.model.grid.nodes_km().reshape(-1, 3)[anomalies.argmin()]
        assert np.linalg.norm(slowest_km - body.centre_km) < 20
        assert -0.16 < anomalies.min() < -0.04
    terms_s = result.times.corrections_s[:, 0]
    assert terms_s[3] - np.median(terms_s) == pytest.approx(2.0, abs=0.25)


def test_too_few_events_are_insufficient_data(trial):
    events = trial[2]
    poor = [replace(event, picks=event.picks[:6]) for event in events[15:40]]
    with pytest.raises(InsufficientDataError, match=r"needs 20 events.*are 15.*too few picks: 25"):
        tomography(events[:15] + poor, support.papandayan_times())
