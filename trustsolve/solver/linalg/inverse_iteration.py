"""The eigenvector of a factored matrix whose eigenvalue is nearest to 0."""

from collections.abc import Callable

import numpy as np

from trustsolve.arrays import Vector

_STEPS = 3


def inverse_iteration(
    solve: Callable[[Vector], Vector], length: Callable[[Vector], float], start: Vector
) -> Vector:
    """A vector of length 1. If several eigenvalues are near 0, it is a blend of their vectors."""
    vector = start
    for _ in range(_STEPS):
        vector = solve(vector)
        vector = vector / np.float64(length(vector))
    return vector
