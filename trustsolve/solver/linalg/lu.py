"""LU factors of a square Jacobian, with row exchanges."""

from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from trustsolve.arrays import Matrix, Vector, add_up
from trustsolve.solver.linalg.jacobian import Jacobian
from trustsolve.solver.linalg.sparse import SparseMatrix


class LU(Protocol):
    def solve(self, right_side: Vector, is_transposed: bool = False) -> Vector: ...


def factor_lu(jacobian: Jacobian) -> LU | None:
    """None if a pivot is exactly 0."""
    try:
        return _DenseLU(jacobian) if isinstance(jacobian, np.ndarray) else _SparseLU(jacobian)
    except (np.linalg.LinAlgError, RuntimeError):  # the second is SuperLU's
        return None


class _DenseLU:
    def __init__(self, matrix: Matrix) -> None:
        self._factors, self._pivots, is_singular = dgetrf(matrix)
        if is_singular:
            raise np.linalg.LinAlgError

    def solve(self, right_side: Vector, is_transposed: bool = False) -> Vector:
        return dgetrs(self._factors, self._pivots, right_side, trans=int(is_transposed))[0]


class _SparseLU:
    """SuperLU takes columns, so it is given the transpose."""

    def __init__(self, matrix: SparseMatrix) -> None:
        # A variable that is in every row then gives small pivots, and is left until last.
        columns, size = matrix.pattern.columns, matrix.shape[1]
        self._scales = 1 / np.maximum(add_up(columns, np.abs(matrix.data), size), 1e-300)
        transpose = matrix.pattern.transposed
        transpose.data = matrix.data * self._scales[columns]
        self._factors = splu(transpose)

    def solve(self, right_side: Vector, is_transposed: bool = False) -> Vector:
        if is_transposed:
            return self._factors.solve(right_side * self._scales)
        return self._factors.solve(right_side, "T") * self._scales
