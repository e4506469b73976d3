"""Robust least squares with a sparse Jacobian and up to a thousand or so unknowns.

SciPy's solver would take the SVD of a dense Jacobian, or else iterate, which stalls on the long
soft chains that anchors in a corridor make.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from ..core.arrays import Floats

Loss = Callable[[Floats], tuple[float, Floats]]  # of squared residuals: its sum, and its slopes
_FIRST_DAMPING, _LEAST_DAMPING, _DAMPING_STEP = 1e-4, 1e-13, 10.0  # of the largest curvature
_SETTLED = 1e-5  # the gain in chi-square at which it stops


def soft_l1(squares: Floats) -> tuple[float, Floats]:
    """Quadratic near zero, and linear beyond."""
    roots = np.sqrt(1 + squares)
    return 2 * float(roots.sum()), 1 / roots


def cauchy(squares: Floats) -> tuple[float, Floats]:
    """Quadratic near zero, and logarithmic beyond."""
    return float(np.log1p(squares).sum()), 1 / (1 + squares)


def descend(
    residuals: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], csr_array],
    start: Floats,
    loss: Loss,
    width: float,
    most_steps: int = 60,
) -> Floats:
    """Levenberg and Marquardt's method with reweighting. The loss bends at residuals of `width`."""
    x, now, damping, is_new = start, residuals(start), _FIRST_DAMPING, True
    cost, weights = loss((now / width) ** 2)
    for _ in range(most_steps):
        if is_new:
            J = jacobian(x)
            weighted = J.T.copy()
            weighted.data *= weights.repeat(np.diff(J.indptr))
            normal, pull = (weighted @ J).toarray(), weighted @ now
        damped = normal + damping * (normal.diagonal().max() or 1.0) * np.eye(len(x))
        step = cho_solve(cho_factor(damped, check_finite=False), pull, check_finite=False)
        if step @ pull < _SETTLED and damping < _FIRST_DAMPING**2:
            break
        new = residuals(x - step)
        new_cost, new_weights = loss((new / width) ** 2)
        if is_new := new_cost <= cost:
            x, now, cost, weights = x - step, new, new_cost, new_weights
        elif step @ pull < _SETTLED:
            break
        damping = max(damping * _DAMPING_STEP ** (1 - 2 * is_new), _LEAST_DAMPING)
    return x
