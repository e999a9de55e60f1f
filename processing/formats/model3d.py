"""`model.nc`: a 3-D model and its resolution tests, as NetCDF under the CF conventions."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.ndimage import map_coordinates

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.errors import InputError
from kawah.processing.projection import Projection
from kawah.processing.tomography.result import Tomography
from kawah.processing.traveltime.grid import Grid
from kawah.processing.traveltime.model3d import Model3D, gridded_times, poisson_ratio
from kawah.processing.traveltime.times import TravelTimes

if TYPE_CHECKING:
    import xarray

_FORMAT_VERSION = 1
_AXES = {
    "depth_km": {"units": "km", "standard_name": "depth_below_geoid", "positive": "down"},
    "latitude": {"units": "degrees_north", "standard_name": "latitude"},
    "longitude": {"units": "degrees_east", "standard_name": "longitude"},
}
_VELOCITIES = ("vp_km_s", "vs_km_s")
_MASK = {"flag_values": np.array([0, 1], dtype=np.int8), "flag_meanings": "unresolved resolved"}


def write_model3d(result: Tomography, path: Path) -> None:
    """Values are filled in everywhere. `resolved` says where they can be believed."""
    import xarray

    model, tests = result.model, result.resolution
    chart = _Chart.over(model.grid, result.times.network.projection)
    anomalies = [chart.sample(model.anomalies[phase]) for phase in Phase]
    background = [model.background_km_s(phase) for phase in Phase]
    vp, vs = (background[phase][:, None, None] * np.exp(anomalies[phase]) for phase in Phase)
    values = {
        "vp_km_s": (vp, "km s-1", "P velocity"),
        "vs_km_s": (vs, "km s-1", "S velocity"),
        "vp_vs": (vp / vs, "1", "ratio of P to S velocity"),
        "poisson": (poisson_ratio(vp / vs), "1", "Poisson's ratio"),
    }
    departures = {
        "vp_anomaly": (anomalies[Phase.P], "P velocity against the background"),
        "vs_anomaly": (anomalies[Phase.S], "S velocity against the background"),
    }
    for field, (name, label) in enumerate((("vp", "Vp"), ("vp_vs", "Vp/Vs"))):
        given, found = chart.sample(tests.checkerboard[field]), chart.sample(tests.recovered[field])
        departures[f"checkerboard_{name}"] = given, f"simulated anomaly of {label}"
        departures[f"recovered_{name}"] = found, f"simulated anomaly of {label}, as recovered"
    for name, (logarithms, meaning) in departures.items():
        values[f"{name}_percent"] = 100 * np.expm1(logarithms), "percent", meaning

    dataset = xarray.Dataset(
        coords={
            name: (name, axis, {**_AXES[name], "axis": letter})
            for name, axis, letter in zip(_AXES, chart.axes, "ZYX", strict=True)
        },
        attrs={
            "Conventions": "CF-1.8",
            "title": "3-D seismic velocities",
            "source": "local earthquake tomography by Kawah",
            "comment": result.verdict(),
            "kawah_format_version": _FORMAT_VERSION,
            "model": result.times.name,
            "checker_km": tests.layout.checker_km,
        },
    )
    for name, (array, units, meaning) in values.items():
        about = {"units": units, "long_name": meaning, "ancillary_variables": "resolved"}
        dataset[name] = tuple(_AXES), array.astype(np.float32), about
    for name, mask, meaning in (
        ("resolved", tests.resolved, "whether Vp and Vp/Vs passed the resolution tests"),
        ("resolved_vp", tests.passed[0], "whether Vp passed the resolution tests"),
    ):
        flags = chart.sample(mask.astype(np.int8), order=0)
        dataset[name] = tuple(_AXES), flags, {"long_name": meaning, **_MASK}
    for phase, name in zip(Phase, _VELOCITIES, strict=True):
        about = {"units": "km s-1", "long_name": f"background {phase.name} velocity"}
        dataset[f"background_{name}"] = "depth_km", background[phase], about
    unfilled = {name: {"_FillValue": None} for name in dataset.variables}
    dataset.to_netcdf(path, engine="scipy", encoding=unfilled)


def read_times(path: Path, times: TravelTimes) -> TravelTimes:
    """Times through the file's model. The rest is as in `times`, whose 1-D model holds outside."""
    dataset = _load(path)
    axes = tuple(dataset[name].to_numpy() for name in _AXES)
    chart = _Chart.along(axes, times.network.projection)
    layered = Model3D.without_anomalies(times.model, chart.grid)
    anomalies = [
        chart.on_grid(
            np.log(dataset[name].to_numpy() / layered.background_km_s(phase)[:, None, None])
        )
        for phase, name in zip(Phase, _VELOCITIES, strict=True)
    ]
    model = replace(layered, anomalies=np.stack(anomalies))
    return gridded_times(model, times, str(dataset.attrs["model"]))


def _load(path: Path) -> "xarray.Dataset":
    import xarray

    try:
        dataset = xarray.load_dataset(path, engine="scipy")
    except (TypeError, ValueError, IndexError) as error:
        raise InputError("this is not a NetCDF-3 file, or it is cut short", path) from error
    version = dataset.attrs.get("kawah_format_version")
    if version is None or "model" not in dataset.attrs or not set(_VELOCITIES) <= set(dataset):
        raise InputError("this is not a 3-D model from `kawah tomography`", path)
    if version > _FORMAT_VERSION:
        raise InputError(f"format {version} needs a newer Kawah", path)
    for name in _VELOCITIES:
        if not (np.isfinite(dataset[name].to_numpy()) & (dataset[name].to_numpy() > 0)).all():
            raise InputError(f"{name} must be positive in every cell", path)
    return dataset.transpose(*_AXES)


@dataclass(frozen=True, eq=False)
class _Chart:
    """A local grid, and even axes of depth, latitude and longitude that meet it at its middle.

    Their nodes all but coincide, so that values lose next to nothing from one to the other.
    """

    grid: Grid
    axes: tuple[FloatArray, ...]
    projection: Projection

    @classmethod
    def over(cls, grid: Grid, projection: Projection) -> Self:
        ends = projection.to_geographic(_cross(grid.corner_km, grid.far_corner_km))
        west, east = ends[:2, 1]
        latitudes = np.linspace(ends[2, 0], ends[3, 0], grid.shape[1])
        longitudes = np.linspace(west, west + (east - west) % 360, grid.shape[0])
        return cls(grid, (grid.axis_km(2), latitudes, longitudes), projection)

    @classmethod
    def along(cls, axes: tuple[FloatArray, ...], projection: Projection) -> Self:
        first, last = (np.array([axis[end] for axis in axes[::-1]]) for end in (0, -1))
        longitudes, latitudes, depths_km = _cross(first, last).T
        ends_km = projection.to_local(latitudes, longitudes, depths_km)
        low_km, high_km = np.diagonal(ends_km[::2]), np.diagonal(ends_km[1::2])
        shape = tuple(len(axis) for axis in axes[::-1])
        grid = Grid(low_km.copy(), (high_km - low_km) / (np.array(shape) - 1), shape)
        return cls(grid, axes, projection)

    def sample(self, values: FloatArray, order: int = 3) -> FloatArray:
        """From the grid to the axes."""
        _, latitudes, longitudes = self.axes
        places_km = self.projection.to_local(latitudes[:, None], longitudes, 0.0)
        steps = ((places_km - self.grid.corner_km) / self.grid.spacing_km)[..., :2]
        return _resampled(np.moveaxis(values, 2, 0), np.moveaxis(steps, 2, 0), order)

    def on_grid(self, values: FloatArray) -> FloatArray:
        """From the axes to the grid."""
        _, latitudes, longitudes = self.axes
        north, east, _ = self.projection.to_geographic(self.grid.nodes_km()[:, :, 0]).T
        east = (east - longitudes.mean() + 180) % 360 - 180 + longitudes.mean()
        steps = [
            np.interp(places, axis, np.arange(len(axis)))
            for places, axis in ((north, latitudes), (east, longitudes))
        ]
        return _resampled(values, np.stack(steps), order=3).T


def _cross(low: FloatArray, high: FloatArray) -> FloatArray:
    """The middles of a box's faces: the low and the high one along each axis in turn."""
    half = np.diag(high - low) / 2
    return np.asarray((low + high) / 2 + np.stack([-half, half], axis=1).reshape(-1, 3))


def _resampled(levels: FloatArray, steps: FloatArray, order: int) -> FloatArray:
    return np.stack([map_coordinates(each, steps, order=order, mode="nearest") for each in levels])
