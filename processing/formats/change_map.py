"""`change.nc`: the map of a change test, as NetCDF under the CF conventions."""

from pathlib import Path

import numpy as np

from kawah.processing.changes.result import ChangeMap, ChangeResult

_FORMAT_VERSION = 1
_AXES = {
    "depth_km": {"units": "km", "positive": "down", "long_name": "depth below sea level"},
    "latitude": {"units": "degrees_north", "standard_name": "latitude"},
    "longitude": {"units": "degrees_east", "standard_name": "longitude"},
}
_AXIS, _MISSING = np.zeros(1), np.full((1, 1, 1), np.nan)
_NO_MAP = ChangeMap(_AXIS, _AXIS, _AXIS, np.nan, _MISSING, _MISSING, _MISSING)


def write_change_map(result: ChangeResult, path: Path) -> None:
    """With insufficient data there is one node, whose values are missing."""
    import xarray

    grid = result.map or _NO_MAP
    variables = {
        "vp_vs_change": (grid.vp_vs_change, "recent minus baseline Vp/Vs, if here alone"),
        "vp_vs_change_error": (grid.error, "standard error of vp_vs_change"),
        "smallest_detectable_change": (grid.smallest_detectable_change, "found 4 times in 5"),
        "resolved": (grid.resolved.astype(np.int8), "1 where a likely change could be seen"),
    }
    values = grid.depths_km, grid.latitudes, grid.longitudes
    xarray.Dataset(
        {
            name: (tuple(_AXES), array, {"units": "1", "long_name": meaning})
            for name, (array, meaning) in variables.items()
        },
        {name: (name, axis, _AXES[name]) for name, axis in zip(_AXES, values, strict=True)},
        {
            "Conventions": "CF-1.8",
            "title": "Change in Vp/Vs",
            "comment": "Each node is the fit of one Gaussian region centred there: not an image.",
            "kawah_format_version": _FORMAT_VERSION,
            "verdict": result.verdict,
            "p_value": np.nan if result.p_value is None else result.p_value,
            "level": result.level,
            "region_radius_km": grid.radius_km,
        },
    ).to_netcdf(path, engine="scipy", encoding={name: {"_FillValue": None} for name in _AXES})
