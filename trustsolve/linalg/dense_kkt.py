"""The KKT matrix as a full array, factored by LAPACK."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dsytrf, dsytrs

from trustsolve.arrays import Vector, all_finite
from trustsolve.linalg.hessian import Hessian, SparseHessian
from trustsolve.linalg.jacobian import Jacobian
from trustsolve.linalg.kkt_matrix import EXACT, KKTMatrix

_REGULARIZATION = 1e-12  # lets dependent rows through
_BLOCK_SIZE = 32


class DenseKKTMatrix(KKTMatrix):
    def __init__(self, variables: int, rows: int) -> None:
        self._variables, self._rows = variables, rows
        order = variables + rows
        self._off_diagonal = np.zeros((order, order))
        self._scaled = np.empty((order, order))
        self._diagonal = np.zeros(order)
        self._regularization = np.zeros(order)
        self._regularization[variables:] = -_REGULARIZATION

    def load(self, hessian: Hessian | None, jacobian: Jacobian, bottom: Vector) -> None:
        if isinstance(hessian, SparseHessian):
            hessian = hessian.toarray()
        if not isinstance(jacobian, np.ndarray):
            jacobian = jacobian.toarray()
        n, matrix = self._variables, self._off_diagonal
        matrix[:n, :n] = 0.0 if hessian is None else hessian
        if self._rows:
            matrix[n:, :n], matrix[:n, n:] = jacobian, jacobian.T
            self._diagonal[n:] = -bottom
        diagonal = matrix.ravel()[:: len(matrix) + 1]
        self._hessian_diagonal = diagonal[:n].copy()
        diagonal.fill(0.0)
        self._largest_off_diagonal = np.maximum.reduce(np.abs(matrix))

    def factor(self, top: Vector) -> bool:
        np.add(self._hessian_diagonal, top, out=self._diagonal[: self._variables])
        largest = np.maximum(self._largest_off_diagonal, np.abs(self._diagonal))
        largest[largest == 0] = 1
        self._scale = scale = largest**-0.5
        np.multiply(self._off_diagonal, scale, out=self._scaled)
        self._scaled *= scale[:, None]
        stride = len(scale) + 1
        self._scaled.ravel()[::stride] = diagonal = self._diagonal / largest
        if not self._rows:
            self._factors, failed = dpotrf(self._scaled.T, lower=1, clean=0)
            return not failed and all_finite(self._factors.diagonal())
        regularized = self._scaled.copy()
        regularized.ravel()[::stride] = diagonal + self._regularization
        self._factors, self._pivots, singular = dsytrf(
            regularized.T, lower=1, lwork=_BLOCK_SIZE * stride, overwrite_a=1
        )
        diagonal = self._factors.diagonal()
        if singular or not all_finite(diagonal):
            return False
        # Bunch-Kaufman marks both rows of a 2x2 pivot, which has one eigenvalue of each sign.
        singles = diagonal[self._pivots > 0]
        pairs = (len(diagonal) - len(singles)) // 2
        return bool(np.count_nonzero(singles > 0) + pairs == self._variables)

    def solve(self, right_side: Vector, tolerance: float = EXACT) -> Vector:
        if self._rows:
            return self._refined_solve(right_side, tolerance)[0]
        # Cholesky's factors are stable and not regularized: there is nothing to refine.
        return self._solve_scaled(right_side * self._scale) * self._scale

    def _solve_scaled(self, right_side: Vector) -> Vector:
        solution: Vector
        if self._rows:
            solution, _ = dsytrs(self._factors, self._pivots, right_side, 1)
        else:
            solution, _ = dpotrs(self._factors, right_side, 1)
        return solution

    def _times_scaled(self, vector: Vector) -> Vector:
        product: Vector = self._scaled.dot(vector)
        return product
