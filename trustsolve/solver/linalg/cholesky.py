"""Cholesky's factorization, with failure as an ordinary answer."""

from collections.abc import Callable
from typing import TypeAlias

from scipy.linalg.lapack import dpotrf, dpotrs

from trustsolve.arrays import Matrix, Vector, all_finite

Solver: TypeAlias = Callable[[Vector], Vector]


def cholesky(matrix: Matrix) -> Solver | None:
    """A function that applies the inverse, or None unless the matrix is positive definite."""
    if not matrix.size:
        return lambda vector: vector
    factor, failed = dpotrf(matrix, lower=1)
    if failed or not all_finite(factor):
        return None
    return lambda vector: dpotrs(factor, vector, lower=1)[0]
