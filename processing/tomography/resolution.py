"""Where an image can be believed: a checkerboard, and odd and even events inverted apart."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import ndimage

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.tasks import IN_PROCESS, Tasks
from kawah.processing.tomography.damping import Damping
from kawah.processing.tomography.layout import Layout
from kawah.processing.tomography.linear import Delays, invert
from kawah.processing.traveltime.ground import Ground

CHECKER_AMPLITUDE = 0.07
"""The peak of the checkerboard, in ln Vp and in ln Vp/Vs."""
_AZIMUTHS_DEG = (22.0, 67.0)
_LEAST_SEMBLANCE = 0.75
"""One is perfect recovery, and a half is none."""
_NEGLIGIBLE = 0.01
"""Two halves that differ by less than this agree, even if neither shows anything."""
_WINDOW_CHECKERS = 0.4
_LEAST_RAYS = 1.0
_CROSSING_NODES = 0.5
"""So many rays must touch a cell, on average over so many node spacings around it."""


@dataclass(frozen=True, eq=False)
class Resolution:
    """The tests' outcome on the model's grid. Each array holds Vp, then Vp/Vs."""

    layout: Layout
    checkerboard: FloatArray
    """What went in, as anomalies of the logarithm."""
    recovered: FloatArray
    semblance: FloatArray
    """Of the two, nearby: Σ(a + b)² / 2Σ(a² + b²)."""
    halves: FloatArray | None
    """The images from odd and from even events, where there are real picks."""
    passed: BoolArray
    """In rock that rays cross, with the checkerboard recovered and the halves in agreement."""

    @classmethod
    def untested(cls, layout: Layout) -> Self:
        """Nothing passes."""
        nothing = np.zeros((2, *layout.grid.shape))
        return cls(layout, nothing, nothing, nothing, None, nothing > 0)

    @property
    def tested(self) -> bool:
        """Whether the tests were run."""
        return bool(self.checkerboard.any())

    @property
    def resolved(self) -> BoolArray:
        """Where Vp and Vp/Vs, and so Vs, all passed."""
        return np.asarray(self.passed.all(axis=0))

    @property
    def resolved_km3(self) -> float:
        """The volume of those cells."""
        return float(self.resolved.sum() * np.prod(self.layout.grid.spacing_km))

    def summary(self) -> dict[str, object]:
        """How much is resolved and where, and the tests' correlations there."""
        depths_km = self.layout.grid.axis_km(2)[self.resolved.any(axis=(0, 1))].tolist()
        figures: dict[str, object] = {
            "checker_km": self.layout.checker_km,
            "resolved_km3": self.resolved_km3,
            "resolved_share": float(self.resolved.mean()),
            "resolved_share_vp": float(self.passed[0].mean()),
            "resolved_depths_km": [depths_km[0], depths_km[-1]] if depths_km else None,
        }
        for field, name in enumerate(("vp", "vp_vs")):
            where = self.passed[field]
            pair = np.stack([self.checkerboard[field], self.recovered[field]])
            figures[f"checkerboard_correlation_{name}"] = _correlation(pair, where)
            if self.halves is not None:
                figures[f"odd_even_correlation_{name}"] = _correlation(self.halves[:, field], where)
        return figures


def assess_resolution(
    delays: Delays, damping: Damping, ground: Ground, tasks: Tasks, *, halves: bool = True
) -> Resolution:
    """Invert a checkerboard with these rays and this noise, and each half of the real delays."""
    layout = delays.layout
    checkerboard = _checkerboard(layout)
    # Where the picks show no anomaly, they choose a damping that would flatten any. The question
    # here is whether they would have shown one.
    open_minded = damping.admitting(CHECKER_AMPLITUDE / 2, layout.checker_km / 2)
    odd = delays.arrivals.event % 2 == 1
    experiments = [(_simulated(delays, checkerboard), open_minded)]
    if halves:
        experiments += [(delays.select(odd), damping), (delays.select(~odd), damping)]
    recovered, *images = tasks.map("Resolution tests", _image, experiments)

    nearby = partial(_local_mean, layout)
    power = nearby(checkerboard**2 + recovered**2)
    semblance = nearby((checkerboard + recovered) ** 2) / (2 * power)
    nodes_km = layout.grid.nodes_km()
    rock = nodes_km[..., 2] >= ground.depth_km(nodes_km) - layout.grid.spacing_km[2]
    passed = (semblance >= _LEAST_SEMBLANCE) & rock & _crossed(delays)
    if images:
        noise, signal = (nearby((images[0] + sign * images[1]) ** 2) / 4 for sign in (-1, 1))
        passed &= noise <= np.maximum(signal / 2, _NEGLIGIBLE**2)
    odd_and_even = np.stack(images) if images else None
    return Resolution(layout, checkerboard, recovered, semblance, odd_and_even, passed)


def _crossed(delays: Delays) -> BoolArray:
    """By phase, where rays pass. The tests alone would let a good result spread beyond them."""
    layout = delays.layout
    counts = [
        delays.rays.counts((delays.weights > 0) & (delays.arrivals.phase == phase), layout.grid)
        for phase in Phase
    ]
    widths = _CROSSING_NODES * layout.node_spacing_km / layout.grid.spacing_km
    return np.asarray(
        ndimage.gaussian_filter(counts, widths, output=float, axes=(1, 2, 3)) >= _LEAST_RAYS
    )


def _checkerboard(layout: Layout) -> FloatArray:
    """Smooth cells. Those of Vp/Vs are set off by half a cell, so neither can mimic the other."""
    grid = layout.grid
    angles = np.pi * (grid.nodes_km() - (0.0, 0.0, grid.corner_km[2])) / layout.checker_km
    shifts = np.pi / 2 * np.array([(0, 0, 0), (1, 1, 0)])
    return np.array([CHECKER_AMPLITUDE * np.sin(angles + by).prod(axis=-1) for by in shifts])


def _simulated(delays: Delays, checkerboard: FloatArray) -> Delays:
    """Each ray's delay through the checkerboard, with noise the size of the real residuals."""
    vp, ratio = checkerboard
    values_s = delays.rays.delays_s(delays.layout.grid, np.stack([vp, vp - ratio]))
    noise = np.random.default_rng(len(values_s)).normal(size=len(values_s))
    noise_s = np.divide(noise, delays.weights, out=np.zeros(len(noise)), where=delays.weights > 0)
    return replace(delays, values_s=values_s + noise_s)


def _image(experiment: tuple[Delays, Damping]) -> FloatArray:
    vp, vs = invert(*experiment, _AZIMUTHS_DEG, IN_PROCESS).anomalies
    return np.stack([vp, vp - vs])


def _local_mean(layout: Layout, fields: FloatArray) -> FloatArray:
    widths = _WINDOW_CHECKERS * layout.checker_km / layout.grid.spacing_km
    return np.asarray(ndimage.gaussian_filter(fields, widths, axes=(1, 2, 3)))


def _correlation(pair: FloatArray, where: BoolArray) -> float | None:
    values = pair[:, where]
    if values.shape[1] < 3 or not values.std(axis=1).all():
        return None
    return float(np.asarray(np.corrcoef(values))[0, 1])
