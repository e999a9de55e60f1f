"""LSQR (Paige and Saunders) that keeps its search directions orthogonal.

Smooth anomalies give a few singular values a thousand times the rest. Plain LSQR, as in
`solver.py`, finds those again and again through rounding, and needs three times the steps to
reach the weak ones, which are the deep parts of the image.
"""

from collections.abc import Callable

import numpy as np

from kawah.processing.arrays import FloatArray

_MOST_STEPS = 200
_STEPS_JUDGED = 4

Operator = Callable[[FloatArray], FloatArray]


def lsqr(forward: Operator, adjoint: Operator, wanted: FloatArray, tolerance: float) -> FloatArray:
    """The x that minimises |forward(x) − wanted|².

    It stops when the last few steps together gain less than `tolerance` of what is left.
    """
    left = float(np.linalg.norm(wanted))
    u = wanted / (left or 1.0)
    v = adjoint(u)
    pivot = float(np.linalg.norm(v))
    solution, direction, turn, cosine = np.zeros(len(v)), np.zeros(len(v)), 0.0, -1.0
    basis = np.empty((_MOST_STEPS, len(v)), dtype=np.float32)
    misfits = [left**2]
    for step in range(min(_MOST_STEPS, len(v))):
        alpha = float(np.linalg.norm(v))
        if alpha <= 1e-9 * abs(pivot):
            break
        basis[step] = v = v / alpha
        direction = v - turn * alpha * direction
        pivot = -cosine * alpha
        u = forward(v) - alpha * u
        beta = float(np.linalg.norm(u))
        rho = float(np.hypot(pivot, beta))
        cosine, sine = pivot / rho, beta / rho
        solution += cosine * left / rho * direction
        left, turn = sine * left, sine / rho
        misfits.append(left**2)
        if step >= _STEPS_JUDGED and misfits[-1 - _STEPS_JUDGED] <= (1 + tolerance) * left**2:
            break
        u /= beta or 1.0
        v = adjoint(u) - beta * v
        v -= basis[: step + 1] @ v.astype(np.float32) @ basis[: step + 1]
    return solution
