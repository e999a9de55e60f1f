"""1-D velocity models: the table, and the checks that every format shares."""

import logging
import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from kawah.processing.errors import InputError
from kawah.processing.formats import headings
from kawah.processing.formats.limits import MAX_MODEL_ROWS
from kawah.processing.formats.table import Table
from kawah.processing.traveltime.model import Model1D

_log = logging.getLogger(__name__)

MODEL_COLUMNS = {
    "top_depth": "top from depth_top layer_top top_of_layer depth_to_top kedalaman_atas",
    "depth": headings.DEPTH,
    "thickness": "layer_thickness tebal ketebalan espesor",
    "vp": "v_p p_velocity p_wave_velocity velocity_p velocity kecepatan_p p",
    "vs": "v_s s_velocity s_wave_velocity velocity_s kecepatan_s s",
    "vp_vs": "vpvs vp_vs_ratio ratio",
}
_POISSON_VP_VS = math.sqrt(3)
_VELOCITIES_KM_S = (0.01, 15.0)
_DEPTHS_KM = (-20.0, 6_371.0)
_LOWER_MANTLE_KM, _LOWER_MANTLE_VP_KM_S = 800.0, 7.9


class ModelRow(NamedTuple):
    """A layer or node as a file gives it."""

    line: int
    depth_km: float
    vp_km_s: float
    vs_km_s: float | None


def parse_model_table(table: Table) -> Model1D:
    """Layers under a heading that speaks of tops or thicknesses, or else nodes."""
    depth = next((name for name in ("top_depth", "depth", "thickness") if name in table), "depth")
    if depth == "thickness":  # From sea level down. The half-space may have none.
        sizes = [size or 0.0 for size in table.optional(depth, table.number)]
        levels = [0.0, *accumulate(sizes)][:-1]
    else:
        levels = table.values(depth, table.number)
    km_per_unit = headings.METRES.get(table.units.get(depth, ""), 1000) / 1000
    vp_scale, vs_scale = (1e-3 if table.units.get(name) == "m_s" else 1 for name in ("vp", "vs"))
    rows = []
    for line, level, vp, vs, ratio in zip(
        table.line_numbers,
        levels,
        table.values("vp", table.number),
        table.optional("vs", table.number),
        table.optional("vp_vs", table.number),
        strict=True,
    ):
        from_ratio_km_s = vp * vp_scale / ratio if ratio else None
        vs_km_s = from_ratio_km_s if vs is None else vs * vs_scale
        rows.append(ModelRow(line, level * km_per_unit, vp * vp_scale, vs_km_s))
    return checked_model(rows, table.path, layered=depth != "depth" or "thickness" in table)


def checked_model(rows: Sequence[ModelRow], path: Path | str, *, layered: bool) -> Model1D:
    """The model, named after its file, if it could be the Earth's."""
    if not 0 < len(rows) <= MAX_MODEL_ROWS:
        raise InputError(
            f"a model needs from 1 to {MAX_MODEL_ROWS:,} rows, not {len(rows):,}", path
        )
    if all(row.vs_km_s is None for row in rows):
        _log.warning("%s: gives no S velocities, so Vp/Vs is taken as %.2f", path, _POISSON_VP_VS)
        rows = [row._replace(vs_km_s=row.vp_km_s / _POISSON_VP_VS) for row in rows]
    for row in rows:
        if cause := _fault(row):
            raise InputError(cause, path, row.line)
    for above, row in pairwise(rows):
        # Two nodes at one depth make a step; two layers at one depth make no sense.
        if row.depth_km < above.depth_km or (layered and row.depth_km == above.depth_km):
            cause = f"depths must increase, but {row.depth_km:g} km follows {above.depth_km:g} km"
            raise InputError(cause, path, row.line)
    # A last row far down is a common way to close a half-space.
    for row in rows[:-1]:
        if row.depth_km > _LOWER_MANTLE_KM and row.vp_km_s < _LOWER_MANTLE_VP_KM_S:
            cause = f"a depth of {row.depth_km:g} seems to be in metres, not kilometres"
            raise InputError(cause, path, row.line)
    _, depths_km, vp_km_s, vs_km_s = zip(*rows, strict=True)
    return Model1D(depths_km, vp_km_s, vs_km_s, layered, name=Path(path).stem)


def _fault(row: ModelRow) -> str | None:
    if row.vs_km_s is None:
        return "Vs is missing"
    if not _DEPTHS_KM[0] <= row.depth_km <= _DEPTHS_KM[1]:
        return f"a depth of {row.depth_km:g} seems to be in metres, not kilometres"
    for name, velocity in (("Vp", row.vp_km_s), ("Vs", row.vs_km_s)):
        if not _VELOCITIES_KM_S[0] <= velocity <= _VELOCITIES_KM_S[1]:
            hint = ": it seems to be in metres, not kilometres, a second" if velocity > 100 else ""
            return f"{name} of {velocity:g} km/s is not a velocity of rock{hint}"
    if row.vs_km_s >= row.vp_km_s:
        return f"Vs of {row.vs_km_s:g} is not below Vp of {row.vp_km_s:g}: are they swapped?"
    return None
