"""Figures of a catalogue: where its events lie, and how well they fit their picks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from kawah.processing.arrays import FloatArray
from kawah.processing.arrivals import hypocentres_km
from kawah.processing.catalogue import Event, Phase
from kawah.processing.network import Network
from kawah.processing.plots.style import INK, MUTED, PHASE_COLOURS, class_colour, saved_figure

_VIEWS = ((0, 1), (2, 1), (0, 2))
"""The coordinates along x and y: the map, the section beside it, and the section under it."""
_AXIS_NAMES = ("East (km)", "North (km)", "Depth (km)")
_MOST_NAMED_STATIONS = 25
_MARGIN = 0.12


def plot_hypocentres(
    events: Sequence[Event], network: Network, path: Path, before: Sequence[Event] | None = None
) -> None:
    """A map and two sections, after a like set for the earlier catalogue if there is one."""
    catalogues = {"Before": before, "After": events} if before else {"Hypocentres": events}
    limits_km = _limits_km(hypocentres_km(events, network.projection), network)
    spans_km = np.ptp(limits_km, axis=1)
    ratios = [1.0, float(np.clip(spans_km[2] / spans_km[0], 0.4, 0.7))]
    with saved_figure(path, 7.2 * len(catalogues), 7.45) as figure:
        panels = figure.subfigures(1, len(catalogues), squeeze=False)[0]
        for panel, (title, own) in zip(panels, catalogues.items(), strict=True):
            *views, key = panel.subplots(2, 2, width_ratios=ratios, height_ratios=ratios).flat
            located = [event for event in own if event.origin]
            positions_km = hypocentres_km(located, network.projection)
            for axes, view in zip(views, _VIEWS, strict=True):
                _draw_events(axes, located, positions_km[:, view])
                _draw_frame(axes, network, limits_km, view)
            outside = np.any((positions_km < limits_km[:, 0]) | (positions_km > limits_km[:, 1]), 1)
            beyond = f", {outside.sum()} beyond the frame" if outside.any() else ""
            views[0].set_title(f"{title}: {len(located)} located{beyond}")
            _draw_key(key, views[0], network)


def plot_residuals(
    events: Sequence[Event], path: Path, before: Sequence[Event] | None = None
) -> None:
    """Histograms of P and S residuals and of event RMS, over those of the earlier catalogue."""
    now, earlier = _fit_values_s(events), _fit_values_s(before or ())
    names = ("P residual (s)", "S residual (s)", "Event RMS (s)")
    with saved_figure(path, 11.0, 3.6) as figure:
        panels = zip(_row_of(figure), names, now, earlier, (*PHASE_COLOURS, INK), strict=True)
        for axes, name, values_s, earlier_s, colour in panels:
            axes.set_xlabel(name)
            sizes_s = np.abs(np.concatenate([values_s, earlier_s]))
            if not len(sizes_s):
                continue
            reach_s = max(1.3 * float(np.quantile(sizes_s, 0.97)), 1e-3)
            bins = np.linspace(0 if "RMS" in name else -reach_s, reach_s, 42).tolist()
            if len(earlier_s):
                axes.hist(
                    earlier_s, bins, color=MUTED, alpha=0.6, label=_sized("before", earlier_s)
                )
            if len(values_s):
                label = _sized("after" if len(earlier_s) else "all", values_s)
                axes.hist(values_s, bins, color=colour, histtype="step", lw=1.5, label=label)
            axes.margins(y=0.25)
            axes.legend(loc="upper left")


def _row_of(figure: Figure) -> list[Axes]:
    row = [figure.add_subplot(1, 3, column) for column in (1, 2, 3)]
    for axes, counted in zip(row, ("Picks", "Picks", "Events"), strict=True):
        axes.set_ylabel(counted)
    return row


def _sized(name: str, values_s: FloatArray) -> str:
    return f"{name}: median size {np.median(np.abs(values_s)):.3f} s"


def _fit_values_s(events: Sequence[Event]) -> list[FloatArray]:
    picks = [pick for event in events for pick in event.picks if pick.residual_s is not None]
    residuals_s = [[pick.residual_s for pick in picks if pick.phase == phase] for phase in Phase]
    rms_s = [e.origin.rms_s for e in events if e.origin and e.origin.rms_s is not None]
    return [np.array(values, dtype=float) for values in (*residuals_s, rms_s)]


def _limits_km(positions_km: FloatArray, network: Network) -> FloatArray:
    """Around the bulk of the events, and the stations near them. The map is square."""
    stations_km = network.positions_km
    points_km = positions_km[np.isfinite(positions_km[:, 0])]
    if len(points_km) < 10:
        points_km = np.vstack([points_km, stations_km])
    else:
        low_km, high_km = np.quantile(points_km, [0.1, 0.9], axis=0)
        fence_km = max(float(np.max(high_km - low_km)), 1.0)
        points_km = np.vstack([points_km, stations_km])
        near = (points_km > low_km - fence_km) & (points_km < high_km + fence_km)
        near[-len(stations_km) :, 2] = True
        points_km = points_km[near.all(axis=1)]
    spans_km = np.maximum(np.ptp(points_km, axis=0), 1.0)
    spans_km[:2] = spans_km[:2].max()
    middle_km = (points_km.min(axis=0) + points_km.max(axis=0)) / 2
    return np.asarray(middle_km[:, None] + np.outer(spans_km, [-1, 1]) * (1 + _MARGIN) / 2)


def _draw_events(axes: Axes, events: Sequence[Event], points_km: FloatArray) -> None:
    labels = np.array([e.classification.label if e.classification else "event" for e in events])
    size = float(np.clip(500 / np.sqrt(len(events) + 1) / 3, 1.0, 24.0))
    for label in np.unique(labels):
        x_km, y_km = points_km[labels == label].T
        axes.scatter(x_km, y_km, size, color=class_colour(label), lw=0, alpha=0.75, label=label)


def _draw_frame(axes: Axes, network: Network, limits_km: FloatArray, view: tuple[int, int]) -> None:
    x, y = view
    stations_km = network.positions_km
    on_map = np.all((stations_km > limits_km[:, 0]) & (stations_km < limits_km[:, 1]), axis=1)
    axes.scatter(
        stations_km[on_map, x],
        stations_km[on_map, y],
        34,
        marker="^",
        color="white",
        edgecolors=INK,
        label="station",
    )
    axes.set(xlim=limits_km[x], xlabel=_AXIS_NAMES[x])
    axes.set(ylim=limits_km[y, ::-1] if y == 2 else limits_km[y], ylabel=_AXIS_NAMES[y])
    axes.grid()
    roomy = network.aperture_km > np.ptp(limits_km[0]) / 3 and len(network) <= _MOST_NAMED_STATIONS
    if view == _VIEWS[0] and roomy:
        for station, place_km in zip(network.stations, stations_km[:, :2], strict=True):
            axes.annotate(station.code, place_km, (4, 3), textcoords="offset points", fontsize=6)


def _draw_key(key: Axes, map_axes: Axes, network: Network) -> None:
    centre = network.projection
    key.axis("off")
    legend = key.legend(
        *map_axes.get_legend_handles_labels(),
        loc="upper left",
        title=f"Centre: {centre.latitude:.3f}°,\n{centre.longitude:.3f}°, sea level",
        alignment="left",
        borderaxespad=0,
    )
    legend.set_in_layout(False)
    for mark in legend.legend_handles:
        if isinstance(mark, PathCollection):
            mark.set_sizes([30])
