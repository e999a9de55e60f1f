"""Choosing the damping by how well it predicts picks that the inversion has not seen."""

from dataclasses import replace
from functools import partial

import numpy as np

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.tasks import Tasks
from kawah.processing.tomography.damping import Damping
from kawah.processing.tomography.linear import Delays, Inversion
from kawah.processing.tomography.nodes import Nodes
from kawah.processing.tomography.sources import hold_out

_MOST_PICKS = 30_000
"""What the rock is like does not depend on how many picks there are, so a sample will do."""
_SHARE = 0.2
_HELD_OUT_PICKS = 1500
_MOST_FOLDS = 4
_SPREADS = (0.002, 0.12)
"""Stronger anomalies move the rays and the events too far for the rounds to settle."""
_LENGTHS_IN_NODES = (1.0, 8.0)
_KNEE = 3.0
"""In standard deviations: a held-out pick that misses by more counts less than its square."""


def choose_damping(delays: Delays, start: Damping, tasks: Tasks) -> Damping:
    """Walk each number up or down while the held-out picks gain by it.

    Weaker damping must gain more than the gain's own standard error, so noise is not imaged.
    """
    search = _Search(_sample(delays), start, tasks)
    node_km = float(delays.layout.node_spacing_km[0])
    lengths_km = (_LENGTHS_IN_NODES[0] * node_km, _LENGTHS_IN_NODES[1] * node_km)
    for _ in range(2):
        before = search.best
        search.walk("length_km", 1.4, lengths_km)
        search.walk("vp_spread", 1 / 1.8, _SPREADS)
        search.walk("second_spread", 1 / 1.8, _SPREADS)
        if search.best == before:
            break
    return search.best


def _sample(delays: Delays) -> Delays:
    event = delays.arrivals.event
    chances = np.random.default_rng(len(event)).random(event.max() + 1)
    return delays.select(chances[event] < _MOST_PICKS / len(event))


class _Search:
    def __init__(self, delays: Delays, start: Damping, tasks: Tasks) -> None:
        event, usable = delays.arrivals.event, delays.weights > 0
        self._folds = [hold_out(event, usable, _SHARE, seed) for seed in range(1, _MOST_FOLDS + 1)]
        held_before = np.cumsum([0, *map(np.count_nonzero, self._folds[:-1])])
        del self._folds[np.searchsorted(held_before, _HELD_OUT_PICKS) :]
        self._delays, self._tasks = delays, tasks
        self._nodes = Nodes.following(delays.rays, delays.layout.node_spacing_km, 0.0)
        self._losses: dict[str, FloatArray] = {}
        self.best = start

    def walk(self, name: str, stronger: float, limits: tuple[float, float]) -> None:
        """Multiply one number by `stronger` while that gains, or else divide it."""
        for factor, errors_to_gain in ((stronger, 0.0), (1 / stronger, 1.0)):
            start = self.best
            while limits[0] <= (value := getattr(self.best, name) * factor) <= limits[1]:
                trial = replace(self.best, **{name: value})
                gains = self._loss(self.best) - self._loss(trial)
                if gains.sum() <= errors_to_gain * np.sqrt(np.sum(gains**2)):
                    break
                self.best = trial
            if self.best != start:
                return

    def _loss(self, damping: Damping) -> FloatArray:
        key = f"{damping.length_km:.6g} {damping.vp_spread:.6g} {damping.second_spread:.6g}"
        if key not in self._losses:
            work = partial(_held_out_losses, self._delays, self._nodes, damping)
            self._losses[key] = np.sum(
                self._tasks.map("Choosing the damping", work, self._folds), 0
            )
        return self._losses[key]


def _held_out_losses(delays: Delays, nodes: Nodes, damping: Damping, held: BoolArray) -> FloatArray:
    """By event, since one event's misses are not independent of each other."""
    inversion = Inversion(replace(delays, weights=delays.weights * ~held), nodes, damping)
    misses = inversion.residuals_s(inversion.solve()) * delays.weights * held
    losses = np.log1p((misses / _KNEE) ** 2) * _KNEE**2
    return np.bincount(delays.arrivals.event, losses).astype(float)
