"""Figures of a 3-D model: depth slices, sections, and the resolution tests."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from kawah.processing.arrays import FloatArray
from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import Phase
from kawah.processing.plots.planes import VEIL, Line, Plane, Quantity
from kawah.processing.plots.style import saved_figure
from kawah.processing.tomography.resolution import CHECKER_AMPLITUDE
from kawah.processing.tomography.result import Tomography
from kawah.processing.traveltime.model3d import poisson_ratio

# ColorBrewer's: safe for colour-blind readers, and darkening evenly from the middle.
_VELOCITY_COLOURS, _RATIO_COLOURS = "RdBu", "BrBG"
_LEAST_PERCENT, _LEAST_VP_VS = 4.0, 0.08
"""No scale is tighter than ± these, so that noise does not look like structure."""
_PANEL_IN = 2.6
_LETTERS_PER_INCH = 14


def default_depths_km(result: Tomography) -> list[float]:
    """Round depths through the top, middle and bottom of what is resolved, or of the events."""
    grid = result.model.grid
    depths_km = _focus_km(result)[:, 2]
    decimals = int(np.ceil(-np.log10(grid.spacing_km[2])))
    rounded_km = np.percentile(depths_km, [15, 45, 75]).round(decimals) + 0.0
    return sorted(set(np.clip(rounded_km, grid.corner_km[2], grid.far_corner_km[2]).tolist()))


def default_lines(result: Tomography) -> list[Line]:
    """West to east, and south to north, through the middle of the same."""
    grid = result.model.grid
    ends_km = np.tile(np.median(_focus_km(result), axis=0), (2, 2, 1))
    for axis in range(2):
        ends_km[axis, :, axis] = grid.axis_km(axis)[[0, -1]]
    places = result.times.network.projection.to_geographic(ends_km).tolist()
    return [(start[0], start[1], end[0], end[1]) for start, end in places]


def plot_slices(result: Tomography, depths_km: Sequence[float], path: Path) -> None:
    """Vp and Vs anomalies, Vp/Vs and Poisson's ratio, with one row for each depth."""
    _plot_levels(result, depths_km, _images(result), result.verdict(), path)


def plot_resolution(result: Tomography, depths_km: Sequence[float], path: Path) -> None:
    """The recovered checkerboards, and the images from odd and from even events."""
    tests, quantities = result.resolution, _checkerboards(result)
    if tests.halves is not None:
        for field, name in enumerate(("Vp", "Vp/Vs")):
            percent, like = 100 * np.expm1(tests.halves[:, field]), quantities[field]
            limits = _limits(result, percent.mean(axis=0), 0.0, _LEAST_PERCENT)
            quantities += [
                Quantity(f"{name}, {half} events (%)", values, like.resolved, like.colours, limits)
                for half, values in zip(("odd", "even"), percent, strict=True)
            ]
    _plot_levels(result, depths_km, quantities, _about_checkerboard(result), path)


def plot_section(result: Tomography, line: Line, path: Path) -> None:
    """The same four quantities as the slices, and the recovered checkerboards."""
    plane, quantities = Plane.under(result, line), _images(result) + _checkerboards(result)
    rows, width_in = len(quantities) // 2, float(np.clip(3 / plane.height, 2, 4.4))
    size_in = 2 * width_in + 2.4, rows * (min(width_in * plane.height, 4) + 0.35) + 1.3
    with saved_figure(path, *size_in) as figure:
        figure.set_layout_engine("compressed")
        for axes, quantity in zip(figure.subplots(rows, 2).flat, quantities, strict=True):
            figure.colorbar(plane.draw(axes, quantity), aspect=14, pad=0.02, extend="both")
            axes.set_title(quantity.label)
        _caption(figure, f"{plane.title}. {result.verdict()} {_about_checkerboard(result)}")


def _plot_levels(
    result: Tomography,
    depths_km: Sequence[float],
    quantities: Sequence[Quantity],
    caption: str,
    path: Path,
) -> None:
    planes = [Plane.level(result, depth_km) for depth_km in depths_km]
    height_in = _PANEL_IN * float(np.clip(planes[0].height, 0.6, 1.4))
    size_in = _PANEL_IN * len(quantities) + 1.2, height_in * len(planes) + 1.9
    with saved_figure(path, *size_in) as figure:
        figure.set_layout_engine("compressed")
        panels = figure.subplots(len(planes), len(quantities), squeeze=False)
        for column, quantity in zip(panels.T, quantities, strict=True):
            meshes = [p.draw(axes, quantity) for p, axes in zip(planes, column, strict=True)]
            bar = figure.colorbar(
                meshes[0], ax=column, location="top", extend="both", shrink=0.9, pad=0.015
            )
            bar.locator = MaxNLocator(5)
            bar.set_label(quantity.label)
        for axes, plane in zip(panels[:, 0], planes, strict=True):
            axes.set_ylabel(plane.title, fontweight="bold")
        _caption(figure, caption)


def _caption(figure: Figure, text: str) -> None:
    columns = int(_LETTERS_PER_INCH * figure.get_figwidth())
    figure.suptitle(textwrap.fill(text, columns), x=0.01, ha="left", fontsize=9)
    marks = [*figure.axes[0].get_legend_handles_labels()[0], Patch(fc=VEIL, label="not resolved")]
    figure.legend(handles=marks, loc="outside lower center", ncols=len(marks), markerscale=1.5)


def _images(result: Tomography) -> list[Quantity]:
    model, tests = result.model, result.resolution
    percent = 100 * np.expm1(model.anomalies)
    shared = max(_limits(result, each, 0.0, _LEAST_PERCENT)[1] for each in percent)
    vp_vs = model.velocity_km_s(Phase.P) / model.velocity_km_s(Phase.S)
    usual = float(np.median(model.grid.interpolate(vp_vs, _focus_km(result))))
    low, high = _limits(result, vp_vs, usual, _LEAST_VP_VS)
    middle, top = poisson_ratio(np.array([usual, high])).tolist()
    poisson_limits = 2 * middle - top, top
    return [
        Quantity(
            "Vp anomaly (%)", percent[0], tests.passed[0], _VELOCITY_COLOURS, (-shared, shared)
        ),
        Quantity(
            "Vs anomaly (%)", percent[1], tests.resolved, _VELOCITY_COLOURS, (-shared, shared)
        ),
        Quantity("Vp/Vs", vp_vs, tests.resolved, _RATIO_COLOURS, (low, high)),
        Quantity(
            "Poisson's ratio", poisson_ratio(vp_vs), tests.resolved, _RATIO_COLOURS, poisson_limits
        ),
    ]


def _checkerboards(result: Tomography) -> list[Quantity]:
    tests, peak = result.resolution, 100 * CHECKER_AMPLITUDE
    if not tests.tested:
        return []
    return [
        Quantity(f"{name} checkerboard (%)", 100 * found, passed, colours, (-peak, peak), given)
        for name, colours, given, found, passed in zip(
            ("Vp", "Vp/Vs"),
            (_VELOCITY_COLOURS, _RATIO_COLOURS),
            tests.checkerboard,
            tests.recovered,
            tests.passed,
            strict=True,
        )
    ]


def _about_checkerboard(result: Tomography) -> str:
    if not result.resolution.tested:
        return ""
    return (
        f"The checkerboard is simulated, at ±{100 * CHECKER_AMPLITUDE:g} %, and shown as "
        f"recovered; dots outline its {result.resolution.layout.checker_km:.3g} km cells."
    )


def _limits(
    result: Tomography, values: FloatArray, middle: float, least: float
) -> tuple[float, float]:
    """Even about the middle, and wide enough for nearly all that matters."""
    shown = result.model.grid.interpolate(values, _focus_km(result))
    reach = max(float(np.percentile(np.abs(shown - middle), 99)), least)
    return middle - reach, middle + reach


def _focus_km(result: Tomography) -> FloatArray:
    """The places that matter: where Vp is resolved, or else the events in the model."""
    grid, passed = result.model.grid, result.resolution.passed[0]
    if passed.any():
        return np.asarray(grid.nodes_km()[passed])
    events_km = hypocentres_km(result.events, result.times.network.projection)
    return np.asarray(events_km[grid.holds(events_km)])
