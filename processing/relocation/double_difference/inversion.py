"""The iterations: catalogue times first, then correlation times, with damping from the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.relocation.double_difference.equations import Equations, Term
from kawah.processing.relocation.double_difference.links import Links
from kawah.processing.tasks import Tasks
from kawah.processing.traveltime.times import TravelTimes

_CUTOFF_SCALES = 6.0
_FAVOUR = 25.0
"""Correlation times come in with this much more weight than their residuals warrant. Those still
show the errors of the picked solution, which could otherwise hold the events for ever."""
_MOST_ITERATIONS = 12
_SETTLED_SIGMAS = 0.1
_TYPICAL_KM_S = 4.0
_SLACK = 3.0
"""The pull towards the start is this much weaker than the start's errors would justify."""


class Stage(NamedTuple):
    """One round of iterations."""

    kinds: Sequence[Links]
    cutoff: float = np.inf
    """In scales of the residuals. Links beyond it count for nothing."""
    favour: float = 1.0
    """A factor on the weights of every kind after the first."""


class Solution(NamedTuple):
    """Where the iterations ended, and the linear problem there."""

    sources: FloatArray
    """East, north, depth, and the shift of the origin time."""
    terms: list[Term]
    equations: Equations
    start_errors: FloatArray
    """The typical error of the start in each of the four columns, as the shifts show it."""
    anchoring: FloatArray
    """The weight that holds each column to its start."""
    iterations: int


@dataclass
class _Descent:
    starts: FloatArray
    cluster: IntArray
    times: TravelTimes
    start_errors: FloatArray

    def __post_init__(self) -> None:
        self.sources = self.starts.copy()
        self.iterations = 0
        self._linked = np.bincount(self.cluster)[self.cluster] > 1

    def settle(self, stage: Stage) -> None:
        """Step until most events move by a small part of their errors."""
        last_steps, damping = np.zeros_like(self.sources), np.zeros(len(self.sources))
        for _ in range(_MOST_ITERATIONS):
            steps, pulls = self._step(stage, damping)
            sizes = np.sum(pulls * steps, axis=1)
            # At an interface the linear problem is wrong, and an event would hop to and fro.
            turned_back = np.sum(pulls * last_steps, axis=1) < -sizes / 2
            damping = np.where(turned_back, 4 * damping + 1, damping / 2)
            last_steps = steps
            if np.quantile(sizes[self._linked], 0.9) < 4 * _SETTLED_SIGMAS**2:
                break

    def linearised(self, stage: Stage) -> tuple[Solution, FloatArray]:
        """The linear problem at the present sources, and its right-hand side."""
        terms = [
            Term.of(links, self.sources, self.times, stage.cutoff, stage.favour if later else 1.0)
            for later, links in enumerate(stage.kinds)
        ]
        system = np.sum([term.by_event(term.ray_residuals_s) for term in terms], axis=0)
        anchoring = 1 / (_SLACK * self.start_errors) ** 2
        diagonal = system[:, :, :4] + np.diag(anchoring)
        equations = Equations(diagonal, [term.couplings for term in terms], self.cluster)
        pulls = system[:, :, 4] - anchoring * (self.sources - self.starts)
        state = self.start_errors, anchoring, self.iterations
        return Solution(self.sources, terms, equations, *state), pulls

    def _step(self, stage: Stage, damping: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Move the sources. Returns their steps, plain and times their inverse covariances."""
        problem, pulls = self.linearised(stage)
        diagonal = problem.equations.diagonal
        damped = replace(problem.equations, diagonal=diagonal * (1 + damping[:, None, None]))
        shifts = damped.centred(self.sources - self.starts + damped.solve(pulls))
        sources = self.starts + shifts
        ceilings_km = np.minimum(self.times.ground.depth_km(sources[:, :3]), self.starts[:, 2])
        sources[:, 2] = np.maximum(sources[:, 2], ceilings_km)
        steps, self.sources = sources - self.sources, sources
        self.iterations += 1
        # Empirical Bayes: how far the events have had to move tells how wrong the start was.
        # What the data do not resolve keeps its error, or the slack would widen it at each step.
        doubts = np.diagonal(damped.inverse_diagonal, axis1=1, axis2=2)
        variances = shifts**2 + np.minimum(doubts, self.start_errors**2)
        self.start_errors = np.sqrt(_typical_square(variances[self._linked]))
        return steps, np.einsum("eij,ej->ei", diagonal, steps)


def invert(
    kinds: Sequence[Links],
    starts_km: FloatArray,
    cluster: IntArray,
    times: TravelTimes,
    tasks: Tasks,
) -> Solution:
    """Fit the first kind of link, then all of them, forgivingly, and then cut the outliers off."""
    first, second = starts_km[np.vstack([links.pairs for links in kinds]).T]
    guess_km = max(float(np.median(np.linalg.norm(first - second, axis=1))), 0.5)
    starts = np.column_stack([starts_km, np.zeros(len(starts_km))])
    descent = _Descent(starts, cluster, times, guess_km / np.array([1, 1, 1, _TYPICAL_KM_S]))
    stages = [Stage(kinds[:1])]
    if len(kinds) > 1:
        stages.append(Stage(kinds, favour=_FAVOUR))
    stages.append(Stage(kinds, _CUTOFF_SCALES))
    for done, stage in enumerate(stages):
        tasks.report("Double difference", done, len(stages))
        descent.settle(stage)
    tasks.report("Double difference", len(stages), len(stages))
    return descent.linearised(stages[-1])[0]


def _typical_square(squares: FloatArray) -> FloatArray:
    """Each column's mean, with its largest values cut down so that they cannot run away."""
    return np.asarray(np.mean(np.minimum(squares, np.quantile(squares, 0.9, axis=0)), axis=0))
