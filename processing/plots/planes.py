"""Level and upright planes through a 3-D model, and one quantity drawn on one of them."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.ticker import MaxNLocator

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.arrivals import hypocentres_km
from kawah.processing.errors import InputError
from kawah.processing.plots.style import INK
from kawah.processing.tomography.result import Tomography

Line = tuple[float, float, float, float]
"""The latitude and longitude of its start, then of its end."""

VEIL = "#b4b9bfc0"
_SAMPLES = 140
_EVENT_NODES = 1.5
"""Events are drawn if they lie within this many node spacings of the plane."""
_MOST_EXAGGERATION = 4.0
"""A section more than this many times as long as it is high is stretched upwards."""


class Quantity(NamedTuple):
    """Values on the model's grid, and how to show them."""

    label: str
    values: FloatArray
    resolved: BoolArray
    colours: str
    limits: tuple[float, float]
    outlined: FloatArray | None = None
    """A pattern whose cells are drawn over the values."""


@dataclass(frozen=True, eq=False)
class Plane:
    """Points in the model, and where they, the events and the stations fall on the page."""

    result: Tomography
    title: str
    places_km: FloatArray
    page: FloatArray
    """Across, then up or down, for each place."""
    events: FloatArray
    stations: FloatArray
    aspect: float
    upright: bool

    @classmethod
    def level(cls, result: Tomography, depth_km: float) -> Self:
        """A map in longitude and latitude."""
        grid, network = result.model.grid, result.times.network
        (*low_km, top_km), (*high_km, bottom_km) = grid.corner_km, grid.far_corner_km
        if not top_km <= depth_km <= bottom_km:
            raise InputError(
                f"the depth {depth_km:g} km is outside the model, "
                f"which reaches from {top_km:.2f} to {bottom_km:.2f} km"
            )
        east_km, north_km = np.meshgrid(*np.linspace(low_km, high_km, _SAMPLES).T)
        places_km = np.stack([east_km, north_km, np.full_like(east_km, depth_km)], axis=-1)
        centre = network.projection

        def on_page(points_km: FloatArray) -> FloatArray:
            north, east, _ = np.moveaxis(centre.to_geographic(points_km), -1, 0)
            return np.stack([(east - centre.longitude + 180) % 360 - 180 + centre.longitude, north])

        events_km = hypocentres_km(result.events, centre)
        near = np.abs(events_km[:, 2] - depth_km) <= _reach_km(result, axis=2)
        page, events, stations = map(on_page, (places_km, events_km[near], network.positions_km))
        aspect = 1 / float(np.cos(np.radians(centre.latitude)))
        title = f"{abs(depth_km):g} km {'above' if depth_km < 0 else 'below'} sea level"
        return cls(result, title, places_km, page, events, stations, aspect, upright=False)

    @classmethod
    def under(cls, result: Tomography, line: Line) -> Self:
        """A section in distance and depth, of as much of the line as crosses the model."""
        grid, network = result.model.grid, result.times.network
        start_km, end_km = network.projection.to_local(line[::2], line[1::2], 0.0)
        length_km = float(np.linalg.norm(end_km - start_km))
        heading = (end_km - start_km) / max(length_km, 1e-9)
        distances_km = np.linspace(0, length_km, 20 * _SAMPLES)
        middle_km = start_km + np.array([0, 0, grid.axis_km(2).mean()])
        distances_km = distances_km[grid.holds(middle_km + distances_km[:, None] * heading)]
        title = "From {:.3f}°, {:.3f}° to {:.3f}°, {:.3f}°".format(*line)
        if len(distances_km) < 2 or not length_km:
            raise InputError(f"the line {title.lower()} does not cross the model")
        ends_km = np.array([distances_km[[0, -1]], grid.axis_km(2)[[0, -1]]])
        page = np.array(np.meshgrid(*np.linspace(ends_km[:, 0], ends_km[:, 1], _SAMPLES).T))
        places_km = start_km + np.moveaxis(page, 0, -1) @ [heading, (0, 0, 1)]

        def on_page(points_km: FloatArray, reach_km: float) -> FloatArray:
            axes = np.array([heading, (0, 0, 1), np.cross(heading, (0, 0, 1))])
            along = axes @ (points_km - start_km).T
            return np.asarray(along[:2, np.abs(along[2]) <= reach_km])

        events = on_page(hypocentres_km(result.events, network.projection), _reach_km(result, 0))
        stations = on_page(network.positions_km, result.resolution.layout.checker_km)
        wide_km, high_km = np.ptp(ends_km, axis=1)
        aspect = float(np.ceil(wide_km / high_km / _MOST_EXAGGERATION))
        title += f", with depth stretched {aspect:g} times" if aspect > 1 else ""
        return cls(result, title, places_km, page, events, stations, aspect, upright=True)

    @property
    def height(self) -> float:
        """On the page, over its width."""
        wide, high = np.ptp(self.page, axis=(1, 2))
        return float(self.aspect * high / wide)

    def draw(self, axes: Axes, quantity: Quantity) -> QuadMesh:
        """The air is left blank, and what is not resolved is veiled."""
        grid, (across, up) = self.result.model.grid, self.page
        ground_km = self.result.times.ground.depth_km(self.places_km)
        sampled = partial(grid.interpolate, positions_km=self.places_km)
        values = sampled(quantity.values)
        mesh = axes.pcolormesh(across, up, values, cmap=quantity.colours, shading="gouraud")
        mesh.set(clim=quantity.limits, rasterized=True)
        resolved = sampled(quantity.resolved.astype(float))
        axes.contourf(across, up, resolved, [-1, 0.5], colors=VEIL)
        if quantity.outlined is not None:
            outlines = sampled(quantity.outlined)
            axes.contour(across, up, outlines, [0], colors=INK, linewidths=0.4, linestyles=":")
        above_km = ground_km - self.places_km[..., 2]
        if above_km.max() > 0:
            axes.contourf(across, up, above_km, [0, 2 * above_km.max()], colors="white", zorder=2)
            axes.contour(across, up, above_km, [0], colors=INK, linewidths=0.6)
        size = float(np.clip(30 / np.sqrt(self.events.shape[1] + 1), 1.3, 3))
        axes.plot(*self.events, "o", c="black", ms=size, mew=0, alpha=0.7, label="nearby events")
        axes.plot(*self.stations, "^", c="white", mec="black", ms=5, mew=0.7, label="stations")
        self._frame(axes)
        return mesh

    def _frame(self, axes: Axes) -> None:
        (left, low), (right, high) = self.page.min(axis=(1, 2)), self.page.max(axis=(1, 2))
        if self.upright:
            axes.set(xlabel="Distance (km)", ylabel="Depth (km)")
            low, high = high, low - 0.04 * (high - low)
        else:
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
                axis.set_major_formatter("{x:g}°")
        axes.set(xlim=(left, right), ylim=(low, high), aspect=self.aspect)
        axes.tick_params(labelsize=8)
        axes.label_outer()


def _reach_km(result: Tomography, axis: int) -> float:
    return float(_EVENT_NODES * result.resolution.layout.node_spacing_km[axis])
