"""The weighted, damped, sparse least-squares step that every inversion takes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr

from kawah.processing.arrays import FloatArray, IntArray

MAD_TO_SIGMA = 1.4826
BIWEIGHT_CUTOFF = 4.685
"""In standard deviations: the biweight is then 95 % efficient on Gaussian errors."""

_EVENTS_AT_ONCE = 500


class Penalty(NamedTuple):
    """Rows of regularisation, which add |rows·step − target|² to the misfit."""

    rows: sparse.sparray
    target: FloatArray | None = None


def solve(
    design: sparse.sparray | LinearOperator,
    residuals: FloatArray,
    weights: FloatArray | None = None,
    *,
    damping: FloatArray | float = 0.0,
    penalty: Penalty | None = None,
    column_norms: FloatArray | None = None,
    start: FloatArray | None = None,
    tolerance: float = 1e-4,
    max_iterations: int | None = None,
) -> FloatArray:
    """The step that minimises |weights·(design·step − residuals)|² + |damping·step|² + penalty.

    Columns are scaled to equal length, which speeds LSQR up and leaves the answer alone. For an
    operator, pass the lengths of its weighted columns as `column_norms`. A `start` near the
    answer saves iterations.
    """
    count, unknowns = design.shape
    row_weights = np.ones(count) if weights is None else weights
    extra, target = penalty or Penalty(sparse.csr_array((0, unknowns)))
    wanted = np.zeros(count + unknowns + extra.shape[0])
    wanted[:count] = row_weights * residuals
    wanted[count + unknowns :] = 0.0 if target is None else target
    if column_norms is None:
        column_norms = _column_norms(design, row_weights)
    squares = column_norms**2 + _column_norms(extra, np.ones(extra.shape[0])) ** 2 + damping**2
    scales = 1 / np.sqrt(np.where(squares > 0, squares, np.inf))
    transposed = aslinearoperator(design).H if isinstance(design, LinearOperator) else design.T
    extra_transposed = extra.T

    def forward(scaled: FloatArray) -> FloatArray:
        step = scales * scaled
        return np.concatenate([row_weights * (design @ step), damping * step, extra @ step])

    def adjoint(rows: FloatArray) -> FloatArray:
        data, damped, penalised = rows[:count], rows[count:][:unknowns], rows[count + unknowns :]
        total = transposed @ (row_weights * data) + damping * damped + extra_transposed @ penalised
        return np.asarray(scales * total)

    system = LinearOperator((len(wanted), unknowns), forward, adjoint, dtype=np.float64)
    guess = None if start is None else start * np.sqrt(squares)
    found = lsqr(system, wanted, atol=tolerance, btol=tolerance, iter_lim=max_iterations, x0=guess)
    return np.asarray(scales * found[0])


def robust_scale(residuals: FloatArray) -> float:
    """The standard deviation of residuals about zero, unmoved by blunders. Never zero."""
    typical = float(np.median(np.abs(residuals))) if len(residuals) else 0.0
    return max(MAD_TO_SIGMA * typical, 1e-9)


def robust_weights(
    residuals: FloatArray, scale: FloatArray | float, cutoff: float = BIWEIGHT_CUTOFF
) -> FloatArray:
    """Row multipliers for Tukey's biweight: 1 for a perfect fit, 0 from `cutoff` scales on."""
    return np.asarray(np.maximum(1 - (residuals / (cutoff * scale)) ** 2, 0.0))


def source_columns(event: IntArray, gradients_s_km: FloatArray, event_count: int) -> sparse.sparray:
    """Each row's derivatives with its event's east, north, depth and origin time."""
    values = np.column_stack([gradients_s_km, np.ones(len(event))])
    columns = 4 * event[:, None] + np.arange(4)
    return sparse.csr_array(
        (values.ravel(), columns.ravel(), 4 * np.arange(len(event) + 1)),
        shape=(len(event), 4 * event_count),
    )


def without_sources(
    design: sparse.sparray, residuals: FloatArray, sources: sparse.sparray, covariances: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Normal equations with the same solution as when every source is free to move too.

    All rows come weighted. `sources` is from `source_columns`, and `covariances` has the inverse
    of its normal matrix for each event. This is Pavlis and Booker's separation of parameters.
    """
    both = sparse.hstack([design, sparse.csr_array(residuals[:, None])], format="csr")
    normal = (both.T @ both).toarray()
    coupling = sparse.csr_array(sources.T @ both)
    for first in range(0, len(covariances), _EVENTS_AT_ONCE):
        inverses = covariances[first : first + _EVENTS_AT_ONCE]
        block = coupling[4 * first : 4 * (first + len(inverses))].toarray()
        normal -= block.T @ (inverses @ block.reshape(len(inverses), 4, -1)).reshape(block.shape)
    return normal[:-1, :-1], normal[:-1, -1]


def solve_within(
    normal: FloatArray, pull: FloatArray, rows: FloatArray, floors: FloatArray
) -> FloatArray:
    """The solution of normal·step = pull, or the best step that has rows·step ≥ floors.

    The force that each limit exerts comes from the dual problem, which is non-negative least
    squares (Lawson and Hanson's least-distance programming).
    """
    from scipy.optimize import nnls  # Slow to import, and the live path has no use for it.

    root = cholesky(normal, lower=True)
    whitened = solve_triangular(root, np.column_stack([rows.T, pull]), lower=True)
    walls, step = whitened[:, :-1], whitened[:, -1]
    lengths = np.linalg.norm(walls, axis=0)
    excess = (floors - step @ walls) / lengths
    if (worst := excess.max(initial=0.0)) > 0:
        system = np.vstack([walls / lengths, excess / worst])
        wanted = np.append(np.zeros(len(step)), 1.0)
        left = system @ nnls(system, wanted, maxiter=30 * len(rows))[0] - wanted
        step = step - worst * left[:-1] / left[-1]
    return np.asarray(solve_triangular(root.T, step))


def _column_norms(design: sparse.sparray | LinearOperator, weights: FloatArray) -> FloatArray:
    if isinstance(design, LinearOperator):
        return np.ones(design.shape[1])
    return np.asarray(np.sqrt(design.power(2).T @ weights**2))
