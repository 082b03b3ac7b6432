"""Gauss-Newton in a trust region, for a few unknowns whose residuals are a little noisy."""

from collections.abc import Callable

import numpy as np

from trustsolve.arrays import Vector, finite_part, max_norm, norm
from trustsolve.solver.steps.ball import diagonal_step

_DIFFERENCE, _SETTLED = 1e-3, 1e-2
_TRIALS = 40


def descend(
    residuals: Callable[[Vector], Vector], here: Vector, lower: Vector, upper: Vector
) -> None:
    """From 0, which has the residuals `here`. The unknowns must be of order 1.

    It ends at a short step, since the method on the mesh does the rest.
    """
    x, radius, slopes = np.zeros(len(lower)), 1.0, None
    for _ in range(_TRIALS):
        if slopes is None:
            moves = np.where(x + _DIFFERENCE < upper, _DIFFERENCE, -_DIFFERENCE)
            changes = np.array([residuals(x + move) - here for move in np.diag(moves)])
            slopes = finite_part(changes.T / moves)
            is_free = x != np.where(here @ slopes > 0, lower, upper)
            left, values, right = np.linalg.svd(slopes * is_free, full_matrices=False)
            if not values[0]:
                return
            shares, pulls = values / values[0], here @ left / values[0]
        step = diagonal_step(shares**2, shares * pulls, radius)[0] @ right
        trial = (x + step).clip(lower, upper)
        there, predicted = residuals(trial), here + slopes @ (trial - x)
        gain, length = here @ here - there @ there, norm(trial - x)
        ratio = gain / abs(here @ here - predicted @ predicted)
        if max_norm(trial - x) < _SETTLED:
            return
        radius = max(radius, 2 * length) if ratio > 0.75 else radius if ratio > 0.25 else length / 4
        if gain > 0:
            x, here, slopes = trial, there, None
