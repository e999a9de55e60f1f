"""Figures of the change test and of the Vp/Vs series."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy import ndimage

from kawah.processing.arrays import FloatArray
from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import Event
from kawah.processing.changes.result import ChangeMap, ChangeResult, EpochSpan
from kawah.processing.changes.series import Series
from kawah.processing.network import Network
from kawah.processing.plots.style import ACCENT, INK, MUTED, saved_figure
from kawah.processing.times import to_datetime

_AXIS_NAMES = ("East (km)", "North (km)", "Depth (km)")
_VIEW_TITLES = {(0, 1): "Map at a depth of {:z.1f} km", (0, 2): "Section at {:z.1f} km north"}
_VIEWS = tuple(_VIEW_TITLES)
_SMOOTHING = 6
_CAPTION_COLUMNS = 140


def plot_change(
    result: ChangeResult, events: Sequence[Event], network: Network, path: Path, title: str = ""
) -> None:
    """The evidence and the sensitivity, on a map and a section through the strongest region."""
    told = [title, *result.report]
    with saved_figure(path, 10.5, 8 if result.map else 5.5) as figure:
        caption = "\n".join(textwrap.fill(line, _CAPTION_COLUMNS) for line in told if line)
        figure.suptitle(caption, x=0.01, ha="left", fontsize=10)
        if result.map:
            _draw_maps(figure, result, result.map, events, network)
            return
        for axes, view in zip(figure.subplots(1, 2), _VIEWS, strict=True):
            draw_frame(axes, network, view)
            _draw_events(axes, result, events, network, view)
        axes.set_aspect("auto")  # To scale, a regional network's section would be a line.
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower left", ncols=3)


def plot_series(series: Sequence[Series], path: Path) -> None:
    """Each region's Vp/Vs through time, with 68 % intervals."""
    with saved_figure(path, 9, 1 + 1.9 * len(series)) as figure:
        column = figure.subplots(len(series), sharex=True, squeeze=False)[:, 0]
        for axes, each in zip(column, series, strict=True):
            start, end = (date2num(to_datetime(t)) for t in each.reference_s)  # type: ignore[no-untyped-call]
            axes.axvspan(start, end, color=MUTED, alpha=0.25, lw=0, label="reference epoch")
            for point in each.points:
                days = date2num([to_datetime(time_s) for time_s in point[:2]])  # type: ignore[no-untyped-call]
                axes.errorbar(
                    days.mean(), point.vp_vs, point.error, np.ptp(days) / 2, "o", ms=4, c=ACCENT
                )
                axes.axhline(point.vp_vs - point.change, color=MUTED, lw=0.8)
            axes.set(title=f"{each.region.name}, {each.region.depth_km:g} km deep", ylabel="Vp/Vs")
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        column[-1].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        column[0].legend()


def draw_frame(axes: Axes, network: Network, view: tuple[int, int]) -> None:
    """The stations, and the axes of a map or a section."""
    axes.plot(*network.positions_km.T[list(view)], "v", c=INK, mec="white", ms=8, label="stations")
    axes.set(xlabel=_AXIS_NAMES[view[0]], ylabel=_AXIS_NAMES[view[1]], aspect="equal")
    axes.yaxis.set_inverted(view[1] == 2)
    axes.tick_params(labelbottom=True, labelleft=True)


def _draw_maps(
    figure: Figure, result: ChangeResult, grid: ChangeMap, events: Sequence[Event], network: Network
) -> None:
    to_local = network.projection.to_local
    axes_km = (
        to_local(grid.latitudes.mean(), grid.longitudes, 0)[:, 0],
        to_local(grid.latitudes, grid.longitudes.mean(), 0)[:, 1],
        grid.depths_km,
    )
    scores, smallest = (grid.vp_vs_change / grid.error).T, grid.smallest_detectable_change.T
    centres_km = [to_local(r.latitude, r.longitude, r.depth_km) for r in result.regions]
    node = np.unravel_index(np.argmin(smallest), smallest.shape)
    if centres_km:
        node = tuple(np.argmin(abs(a - c)) for a, c in zip(axes_km, centres_km[0], strict=True))
    limit = 6 * np.ceil(np.abs(scores).max() / 6)
    sensitivity = f"Smallest detectable change, over a radius of {grid.radius_km:.1f} km"
    looks = (
        (scores, np.linspace(-limit, limit, 13), "RdBu_r", "Change in Vp/Vs, in standard errors"),
        (smallest, smallest.min() * 1.4 ** np.arange(8), "cividis_r", sensitivity),
    )
    shown_km = np.vstack([network.positions_km, _near_km(events, network)])
    spans_km = np.ptp(shown_km, axis=0)[1:] + 1
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=spans_km)
    for column, (values, levels, colours, name) in zip(panels.T, looks, strict=True):
        for axes, view in zip(column, _VIEWS, strict=True):
            hidden = 3 - sum(view)
            plane = np.take(values, node[hidden], axis=hidden)
            filled = _fill(axes, [axes_km[k] for k in view], plane, levels, colours)
            axes.set_title(_VIEW_TITLES[view].format(axes_km[hidden][node[hidden]]))
            if values is scores:
                _draw_events(axes, result, events, network, view)
            draw_frame(axes, network, view)
            for centre_km, region in zip(centres_km, result.regions, strict=True):
                centre = centre_km[view[0]], centre_km[view[1]]
                axes.add_patch(Circle(centre, region.radius_km, fill=False, ec="black", lw=1.5))
        figure.colorbar(filled, ax=column, location="bottom", label=name, format="%.2g", aspect=35)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower left", ncols=3)


def _near_km(events: Sequence[Event], network: Network) -> FloatArray:
    points_km = hypocentres_km(events, network.projection)
    return np.asarray(points_km[np.linalg.norm(points_km, axis=1) < 1.5 * network.aperture_km])


def _fill(
    axes: Axes, lines_km: Sequence[FloatArray], plane: FloatArray, levels: FloatArray, colours: str
) -> QuadContourSet:
    smooth = np.maximum(ndimage.zoom(plane, _SMOOTHING, order=1), levels[0])
    across, up = (np.linspace(k[0], k[-1], n) for k, n in zip(lines_km, smooth.shape, strict=True))
    return axes.contourf(across, up, smooth.T, levels, cmap=colours)


def _draw_events(
    axes: Axes,
    result: ChangeResult,
    events: Sequence[Event],
    network: Network,
    view: tuple[int, int],
) -> None:
    epochs: tuple[tuple[EpochSpan, str, str], ...] = (
        (result.before, "before", "#009e73"),
        (result.after, "after", INK),
    )
    for span, name, colour in epochs:
        if span.start_s is None or span.end_s is None:
            continue
        members = [event for event in events if span.start_s <= event.time_s <= span.end_s]
        label = f"{span.events} events {name}"
        axes.plot(
            *_near_km(members, network).T[list(view)], ".", c=colour, ms=2.5, alpha=0.6, label=label
        )
