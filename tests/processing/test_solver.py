import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator

from kawah.processing import solver


@pytest.mark.parametrize(
    "form", [sparse.csr_array, lambda a: aslinearoperator(sparse.csr_array(a))]
)
def test_every_form_of_design_solves_the_normal_equations(form):
    rng = np.random.default_rng(0)
    design, rows = rng.normal(size=(60, 8)) * np.logspace(-1, 1, 8), rng.normal(size=(3, 8))
    residuals, weights, damping, target = (rng.uniform(0, 2, size) for size in (60, 60, 8, 3))
    weighted = weights[:, None] * design
    expected = np.linalg.solve(
        weighted.T @ weighted + np.diag(damping**2) + rows.T @ rows,
        weighted.T @ (weights * residuals) + rows.T @ target,
    )
    options = {"damping": damping, "penalty": solver.Penalty(sparse.csr_array(rows), target)}
    for start in None, expected + 0.1:
        step = solver.solve(
            form(design),
            residuals,
            weights,
            start=start,
            tolerance=1e-12,
            max_iterations=99,
            **options,
        )
        assert step == pytest.approx(expected, abs=1e-8)


def test_an_unknown_that_no_row_touches_stays_put():
    design = sparse.csr_array([[2.0, 0.0], [2.0, 0.0]])
    assert solver.solve(design, np.array([1.0, 3.0])) == pytest.approx([1, 0])


def test_separating_the_sources_leaves_the_solution_alone():
    rng = np.random.default_rng(1)
    event = np.repeat(np.arange(6), 10)
    sources = solver.source_columns(event, rng.normal(size=(60, 3)), 6)
    design, residuals = rng.normal(size=(60, 5)), rng.normal(size=60)
    blocks = [sources.toarray()[event == i][:, 4 * i : 4 * i + 4] for i in range(6)]
    covariances = np.linalg.inv([block.T @ block for block in blocks])
    expected = np.linalg.lstsq(np.hstack([design, block_diag(*blocks)]), residuals)[0][:5]
    reduced = solver.without_sources(sparse.csr_array(design), residuals, sources, covariances)
    assert np.linalg.solve(*reduced) == pytest.approx(expected)


@pytest.mark.parametrize("bound", [0.05, 0.3, 100.0])
def test_a_limited_step_is_that_of_bounded_least_squares(bound):
    rng = np.random.default_rng(3)
    design, residuals = rng.normal(size=(30, 12)) * np.logspace(-1, 2, 12), rng.normal(size=30)
    rows, floors = np.vstack([np.eye(12), -np.eye(12)]), np.full(24, -bound)
    step = solver.solve_within(design.T @ design, design.T @ residuals, rows, floors)
    assert step == pytest.approx(lsq_linear(design, residuals, (-bound, bound), "bvls").x)


def test_blunders_neither_move_the_scale_nor_get_weight():
    residuals = np.random.default_rng(2).normal(0, 0.1, 5000)
    residuals[:100] = 50.0
    scale = solver.robust_scale(residuals)
    weights = solver.robust_weights(residuals, scale)
    assert scale == pytest.approx(0.1, rel=0.06)
    assert not weights[:100].any()
    assert weights[100:].mean() > 0.93
