"""Slices and sections of a NetCDF grid on depth, latitude and longitude."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray

from kawah.processing.projection import Projection

_AXES = ("depth_km", "latitude", "longitude")
_SECTION_POINTS = 120


def read_slice(path: Path, depth_km: float | None) -> dict[str, Any]:
    """The level nearest to a depth, or else the one with the most resolved cells."""
    grid = _read(path)
    if depth_km is None:
        level = grid.isel(depth_km=np.argmax(grid["resolved"].to_numpy().sum(axis=(1, 2))))
    else:
        level = grid.sel(depth_km=depth_km, method="nearest")
    return {
        "depth_km": level["depth_km"].item(),
        "depths_km": grid["depth_km"].to_numpy(),
        "latitudes": grid["latitude"].to_numpy(),
        "longitudes": grid["longitude"].to_numpy(),
        "values": _values(level),
    }


def read_section(
    path: Path, start: tuple[float, float], end: tuple[float, float]
) -> dict[str, Any]:
    """Along the shortest line between two (latitude, longitude) points. NaN outside the grid."""
    grid, projection = _read(path), Projection(*start)
    line_km = np.linspace(np.zeros(3), projection.to_local(*end, 0), _SECTION_POINTS)
    latitudes, longitudes, _ = projection.to_geographic(line_km).T
    west = float(grid["longitude"][0])
    along = {"latitude": latitudes, "longitude": (longitudes - west) % 360 + west}
    section = grid.interp({axis: ("along", values) for axis, values in along.items()})
    return {
        "depths_km": grid["depth_km"].to_numpy(),
        "distances_km": np.linalg.norm(line_km, axis=1),
        "values": _values(section.transpose("depth_km", "along")),
    }


def _read(path: Path) -> xarray.Dataset:
    dataset = xarray.load_dataset(path, engine="scipy")
    return dataset[[name for name, values in dataset.items() if values.dims == _AXES]].astype(float)


def _values(cut: xarray.Dataset) -> dict[str, Any]:
    return {str(name): np.round(values.to_numpy(), 4) for name, values in cut.items()}
