"""Hypocentres, station corrections and, if wanted, 1-D velocities, fitted together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, null_space

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.catalogue import Event
from kawah.processing.errors import InsufficientDataError
from kawah.processing.location.geiger import Fit, Problem, descend, normal_equations
from kawah.processing.location.misfit import SOURCE_TERMS, Loss
from kawah.processing.relocation.velocities import Velocities
from kawah.processing.solver import robust_scale, solve_within, source_columns, without_sources

_FEWEST_EVENTS = 5
_SETTLED = 2e-3
"""A step that gains less than this share of the misfit ends a stage."""
_STEP_SHARES = (1.0, 0.4, 0.1)
_RELOCATION_STEPS = 4
_LEAST_SCALE = 0.05
_INDEPENDENT_PICKS = 4000
"""Real residuals share the errors of a 1-D model, so more picks than this add little certainty."""
_BOUNDARY_STIFFNESS = 1e6
_SLACK = 1e-7
"""Limits that meet must still leave room for a solution, after rounding."""


class State(NamedTuple):
    """The unknowns, and the events located with them."""

    unknowns: FloatArray
    problem: Problem
    fit: Fit


@dataclass(frozen=True, eq=False)
class JointInversion:
    """The unknowns are the corrections' coordinates in a basis, then any changes of velocity."""

    problem: Problem
    constraints: FloatArray
    """By constraint, station and phase: each one's product with the corrections is zero."""
    velocities: Velocities | None = None

    def begin(self, positions_km: FloatArray, changes: FloatArray | None = None) -> State:
        """With the corrections that the times came with, as far as the constraints allow."""
        corrections = self._basis.T @ self.problem.times.corrections_s.ravel()
        if changes is None:
            changes = np.zeros(len(self.velocities or ()))
        unknowns = np.concatenate([corrections, changes])
        problem = self._problem_with(unknowns)
        fit = problem.fit_at(problem.region.confine(positions_km))
        state = State(unknowns, problem, fit)
        return state._replace(fit=descend(problem, fit, self._loss(Loss.convex, self.scale(state))))

    def improve(self, state: State, loss_of: Callable[[FloatArray], Loss], steps: int) -> State:
        """Take Gauss-Newton steps until they gain nothing, relocating the events after each."""
        for _ in range(steps):
            scale = self.scale(state)
            loss = self._loss(loss_of, scale)
            misfit = self._misfit(state, loss, scale)
            step = self._step(state, loss, scale)
            trials = (self._moved(state, share * step, loss) for share in _STEP_SHARES)
            state = next((t for t in trials if self._misfit(t, loss, scale) < misfit), state)
            if self._misfit(state, loss, scale) > (1 - _SETTLED) * misfit:
                break
        return state

    def best_of(self, states: Sequence[State]) -> State:
        """The one that fits best, by a common measure."""
        scale = min(self.scale(state) for state in states)
        loss = self._loss(Loss.convex, scale)
        return min(states, key=lambda state: self._misfit(state, loss, scale))

    def changes(self, unknowns: FloatArray) -> FloatArray:
        """The unknowns that are velocities."""
        return unknowns[self._basis.shape[1] :]

    def scale(self, state: State) -> float:
        """The residuals' size in prior standard deviations, before sources absorbed part of it."""
        misses = (state.fit.residuals_s * self.problem.precisions)[self.problem.precisions > 0]
        spare = max(len(misses) - SOURCE_TERMS * len(self.problem), 1)
        return max(robust_scale(misses) * float(np.sqrt(len(misses) / spare)), _LEAST_SCALE)

    @cached_property
    def _basis(self) -> FloatArray:
        """Orthonormal, for the corrections that meet the constraints. Unused ones stay zero."""
        used = used_corrections(self.problem).ravel()
        free = null_space(self.constraints.reshape(-1, len(used))[:, used])
        basis = np.zeros((len(used), free.shape[1]))
        basis[used] = free
        return basis

    @cached_property
    def _prior(self) -> FloatArray:
        """Corrections are expected to be about a twentieth of a typical travel time."""
        spread_s = max(0.05 * float(np.median(np.abs(self.problem.arrivals.time_s))), 0.1)
        rows = np.eye(self._basis.shape[1]) / spread_s
        if self.velocities is None:
            return rows
        surplus = max(len(self.problem.arrivals) / _INDEPENDENT_PICKS, 1.0)
        return np.asarray(block_diag(rows, np.sqrt(surplus) * self.velocities.prior))

    def _surprise(self, state: State) -> FloatArray:
        """How far the unknowns are from what was expected, along each row of the prior."""
        departures = state.unknowns.copy()
        if self.velocities is not None:
            departures[self._basis.shape[1] :] -= self.velocities.expected
        return np.asarray(self._prior @ departures)

    def _loss(self, loss_of: Callable[[FloatArray], Loss], scale: float) -> Loss:
        return loss_of(np.full(len(self.problem), scale))

    def _misfit(self, state: State, loss: Loss, scale: float) -> float:
        misses = state.fit.residuals_s * self.problem.precisions
        data = loss.costs(misses, self.problem.arrivals.event).sum() / scale**2
        return float(data + np.sum(self._surprise(state) ** 2) / 2)

    def _problem_with(self, unknowns: FloatArray) -> Problem:
        corrections, changes = np.split(unknowns, [self._basis.shape[1]])
        times = self.problem.times.with_corrections(self._basis @ corrections)
        if self.velocities is not None:
            times = times.with_model(self.velocities.model(changes))
        return replace(self.problem, times=times)

    def _moved(self, state: State, step: FloatArray, loss: Loss) -> State:
        problem = self._problem_with(state.unknowns + step)
        fit = descend(problem, problem.fit_at(state.fit.positions_km), loss, _RELOCATION_STEPS)
        return State(state.unknowns + step, problem, fit)

    def _step(self, state: State, loss: Loss, scale: float) -> FloatArray:
        """The Gauss-Newton step that keeps the model physical."""
        normal, pull = self._normal_equations(state, loss, scale)
        rows, floors = np.zeros((0, len(state.unknowns))), np.zeros(0)
        if self.velocities is not None:
            rows, floors = self.velocities.limits
            rows = np.pad(rows, ((0, 0), (self._basis.shape[1], 0)))
        return solve_within(
            normal + self._prior.T @ self._prior,
            pull - self._prior.T @ self._surprise(state),
            rows,
            floors - rows @ state.unknowns - _SLACK,
        )

    def _normal_equations(
        self, state: State, loss: Loss, scale: float
    ) -> tuple[FloatArray, FloatArray]:
        problem, fit, arrivals = state.problem, state.fit, state.problem.arrivals
        robust = loss.weights(fit.residuals_s * problem.precisions, arrivals.event)
        weights = np.sqrt(robust) * problem.precisions / scale
        station_phase = 2 * arrivals.station + arrivals.phase
        used = used_corrections(problem).ravel()
        columns = [sparse.eye_array(len(used), format="csr")[:, used][station_phase]]
        if self.velocities is not None:
            sources_km = fit.positions_km[arrivals.event]
            columns.append(self.velocities.columns(problem.times, sources_km, arrivals))
        by_source = normal_equations(
            arrivals.event, fit.gradients_s_km, fit.residuals_s, weights**2, len(problem)
        )[:, :, :4]
        by_source += 1e-4 * np.eye(4)
        by_source[problem.region.touches(fit.positions_km), 2, 2] += _BOUNDARY_STIFFNESS
        weigh = sparse.diags_array(weights)
        normal, pull = without_sources(
            weigh @ sparse.hstack(columns, format="csr"),
            weights * fit.residuals_s,
            weigh @ source_columns(arrivals.event, fit.gradients_s_km, len(problem)),
            np.linalg.inv(by_source).astype(float),
        )
        basis = block_diag(self._basis[used], np.eye(len(self.velocities or ())))
        return basis.T @ normal @ basis, basis.T @ pull


def used_corrections(problem: Problem) -> BoolArray:
    """By station and phase: whether any usable pick bears on the correction."""
    used = np.zeros(problem.times.corrections_s.shape, dtype=bool)
    rows = problem.precisions > 0
    used[problem.arrivals.station[rows], problem.arrivals.phase[rows]] = True
    return used


def zero_mean(problem: Problem) -> FloatArray:
    """The constraint that keeps corrections apart from origin times: on P, or on S if no P."""
    constraints = np.zeros((1, *problem.times.corrections_s.shape))
    constraints[0, :, used_corrections(problem).any(axis=0).argmax()] = 1.0
    return constraints


def require_enough(events: Sequence[Event], purpose: str) -> None:
    """Refuse a catalogue too small to tell station corrections from hypocentres."""
    spare = sum(sum(pick.quality > 0 for pick in event.picks) > SOURCE_TERMS for event in events)
    if spare < _FEWEST_EVENTS:
        raise InsufficientDataError(
            f"{purpose} needs {_FEWEST_EVENTS} located events with more than {SOURCE_TERMS} picks "
            f"each, and there are {spare}"
        )
