"""One linear inversion along fixed rays: for anomalies, station terms and source terms at once.

It solves for the whole departure from the 1-D model, not for a step, so that damping means the
same at every iteration, and so that a resolution test is this very inversion with other delays.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from kawah.processing.arrays import BoolArray, Float32Array, FloatArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Phase
from kawah.processing.solver import robust_scale, source_columns
from kawah.processing.tasks import Tasks
from kawah.processing.tomography.coverage import Rays
from kawah.processing.tomography.damping import PROFILE_SPREADS, Damping, Smoother, profile_shapes
from kawah.processing.tomography.layout import Layout
from kawah.processing.tomography.lsqr import lsqr
from kawah.processing.tomography.nodes import Nodes
from kawah.processing.tomography.sources import Sources
from kawah.processing.traveltime.model3d import Model3D

_TOLERANCE = 1e-3
_FREE_NODES = 2.0
"""A source is held to so many node spacings a round, beyond which its derivatives are wrong."""
_STATION_COLUMN_NORM = 10.0
"""Station terms are far better determined than anomalies, which would slow LSQR if left so."""
_TERMS_TO_CORRECTIONS = np.array([(1.0, 1.75), (0.0, 1.0)])
"""A station's first term is slow rock under it, which delays S more. Its second is S's own."""
_LEAST_TERM_S = 0.002
_PROFILE_TO_PHASES = np.array([(1.0, 0.0), (1.0, -1.0)]) * PROFILE_SPREADS


@dataclass(frozen=True, eq=False)
class Delays:
    """Delays against the 1-D model, one for each arrival, with all that explains them."""

    layout: Layout
    arrivals: Arrivals
    rays: Rays
    gradients_s_km: FloatArray
    values_s: FloatArray
    weights: FloatArray
    """One over each delay's error in seconds, or zero to leave it out."""
    term_spreads_s: FloatArray
    """The size expected of each station's two terms."""

    @classmethod
    def of(cls, sources: Sources, model: Model3D, layout: Layout) -> Self:
        """From events located in the model: their residuals, and all that it already explains."""
        arrivals, times, fit = sources.arrivals, sources.problem.times, sources.fit
        rays = Rays.through(model, times, arrivals, fit.positions_km)
        explained_s = rays.delays_s(model.grid, model.departures)
        explained_s += times.corrections_s[arrivals.station, arrivals.phase]
        values_s = fit.residuals_s + explained_s
        spreads_s = _term_spreads_s(times.corrections_s, sources.picked)
        return cls(layout, arrivals, rays, fit.gradients_s_km, values_s, sources.weights, spreads_s)

    def select(self, rows: BoolArray) -> Self:
        """Only these arrivals."""
        return replace(
            self,
            arrivals=self.arrivals.select(rows),
            rays=self.rays.select(rows),
            gradients_s_km=self.gradients_s_km[rows],
            values_s=self.values_s[rows],
            weights=self.weights[rows],
        )


def _term_spreads_s(corrections_s: FloatArray, picked: BoolArray) -> FloatArray:
    """Mostly what is typical now, so that terms fade where anomalies explain the delays instead.

    Each term's own size counts too, so that one wrong clock neither is held back nor frees all.
    """
    terms_s = corrections_s @ np.linalg.inv(_TERMS_TO_CORRECTIONS)
    typical_s = np.array([robust_scale(terms_s[picked[:, phase], phase]) for phase in Phase])
    return np.asarray(np.sqrt(0.75 * typical_s**2 + 0.25 * terms_s**2 + _LEAST_TERM_S**2))


class Image(NamedTuple):
    """What an inversion finds."""

    profile: FloatArray
    anomalies: FloatArray
    """Both as in `Model3D`, on the layout's grid."""
    corrections_s: FloatArray


def invert(
    delays: Delays, damping: Damping, azimuths_deg: tuple[float, ...], tasks: Tasks
) -> Image:
    """The mean of the images on lattices turned to each azimuth, so that none leaves its mark."""
    images = tasks.map("Inverting", partial(_invert_on_one, delays, damping), azimuths_deg)
    return Image(*(np.mean(parts, axis=0) for parts in zip(*images, strict=True)))


def _invert_on_one(delays: Delays, damping: Damping, azimuth_deg: float) -> Image:
    nodes = Nodes.following(delays.rays, delays.layout.node_spacing_km, azimuth_deg)
    inversion = Inversion(delays, nodes, damping)
    profile, at_nodes, corrections_s = inversion.structure(inversion.solve())
    grid = delays.layout.grid
    profile = np.stack([np.interp(grid.axis_km(2), nodes.lattice.axis_km(2), p) for p in profile])
    return Image(profile, nodes.on_grid(at_nodes.astype(float), grid), corrections_s)


class Inversion:
    """The inversion on one set of nodes, in unknowns that are each expected to be of size one.

    The four terms of each source are eliminated exactly, which leaves LSQR a smaller and better
    conditioned system with the same solution.
    """

    def __init__(self, delays: Delays, nodes: Nodes, damping: Damping) -> None:
        self._delays, self._nodes = delays, nodes
        self._smoother = Smoother(nodes.lattice, damping.length_km)
        self._sources, self._source_fit = _source_terms(delays)
        self._rows = [np.flatnonzero(delays.arrivals.phase == phase) for phase in Phase]
        self._terms = 2 * delays.arrivals.station + delays.arrivals.phase
        vp, second = damping.vp_spread, damping.second_spread
        # ln Vs = ln Vp − ln Vp/Vs: only what S does beyond P, the S−P time, is left to the ratio.
        to_vs = (vp, -second) if delays.layout.for_ratio else (0.0, second)
        self._to_phases = np.array([(vp, 0.0), to_vs], dtype=np.float32)
        self._shapes = profile_shapes(nodes.lattice.shape[2])
        self._levels = nodes.points % len(self._shapes)
        self._ends = np.cumsum([2 * self._smoother.size, 2 * len(self._shapes)])

    def solve(self) -> FloatArray:
        """The unknowns that best explain the delays."""
        delays, weights = self._delays, self._delays.weights
        term_norms = np.sqrt(self._by_station(weights**2) @ _TERMS_TO_CORRECTIONS.T**2)
        term_norms *= delays.term_spreads_s / _STATION_COLUMN_NORM
        scales: FloatArray = np.append(np.ones(self._ends[-1]), 1 / np.hypot(term_norms, 1))

        def forward(scaled: FloatArray) -> FloatArray:
            unknowns = scales * scaled
            return np.append(weights * self._without_sources(self._predicted_s(unknowns)), unknowns)

        def adjoint(rows: FloatArray) -> FloatArray:
            return scales * (self._adjoint(weights * rows[: len(weights)]) + rows[len(weights) :])

        wanted = np.append(weights * self._without_sources(delays.values_s), np.zeros(len(scales)))
        return scales * lsqr(forward, adjoint, wanted, _TOLERANCE)

    def structure(self, unknowns: FloatArray) -> tuple[FloatArray, Float32Array, FloatArray]:
        """By phase, the profile and the anomalies at the nodes; then the stations' corrections."""
        noise, sizes, terms = np.split(unknowns, self._ends)
        profile = _PROFILE_TO_PHASES @ sizes.reshape(2, -1) @ self._shapes.T
        fields = self._smoother.smooth(noise.astype(np.float32).reshape(2, -1))
        at_nodes = self._to_phases @ fields.take(self._nodes.points, axis=1)
        terms_s = terms.reshape(-1, 2) * self._delays.term_spreads_s
        return profile, at_nodes, terms_s @ _TERMS_TO_CORRECTIONS

    def residuals_s(self, unknowns: FloatArray) -> FloatArray:
        """Of every arrival. Those with no weight are predicted from their events' other picks."""
        return self._without_sources(self._delays.values_s - self._predicted_s(unknowns))

    def _predicted_s(self, unknowns: FloatArray) -> FloatArray:
        profile, at_nodes, corrections_s = self.structure(unknowns)
        at_nodes += profile.take(self._levels, axis=1)
        delays_s = corrections_s.take(self._terms)
        for rows, dwell_s, anomalies in zip(self._rows, self._nodes.dwell_s, at_nodes, strict=True):
            delays_s[rows] -= dwell_s @ anomalies
        return delays_s

    def _by_station(self, values: FloatArray) -> FloatArray:
        sums = np.bincount(self._terms, values, self._delays.term_spreads_s.size)
        return sums.astype(float).reshape(-1, 2)

    def _without_sources(self, delays_s: FloatArray) -> FloatArray:
        return np.asarray(delays_s - self._sources @ (self._source_fit @ delays_s))

    def _adjoint(self, values: FloatArray) -> FloatArray:
        values = values - self._source_fit.T @ (self._sources.T @ values)
        at_nodes = [
            -(values[rows].astype(np.float32) @ dwell_s)
            for rows, dwell_s in zip(self._rows, self._nodes.dwell_s, strict=True)
        ]
        fields = np.zeros((2, self._smoother.size), dtype=np.float32)
        fields[:, self._nodes.points] = self._to_phases.T @ at_nodes
        terms = self._by_station(values) @ _TERMS_TO_CORRECTIONS.T * self._delays.term_spreads_s
        by_level = [np.bincount(self._levels, each, len(self._shapes)) for each in at_nodes]
        sizes = _PROFILE_TO_PHASES.T @ by_level @ self._shapes
        return np.concatenate([self._smoother.adjoint(fields), sizes, terms], axis=None)


def _source_terms(delays: Delays) -> tuple[sparse.sparray, sparse.sparray]:
    """The matrix from source terms to delays, and that from delays to the best source terms."""
    event = delays.arrivals.event
    rows = np.column_stack([delays.gradients_s_km, np.ones(len(event))])
    weighted = rows * delays.weights[:, None] ** 2
    normal = np.zeros((event.max() + 1, 4, 4))
    np.add.at(normal, event, weighted[:, :, None] * rows[:, None, :])
    normal += np.diag([1, 1, 1, 0.01]) / (_FREE_NODES * delays.layout.node_spacing_km[0]) ** 2
    sources = source_columns(event, delays.gradients_s_km, len(normal))
    fit = sources.copy()
    fit.data = np.einsum("rij,rj->ri", np.linalg.inv(normal)[event], weighted).ravel()
    return sources, fit.T
