"""The KKT matrix as a full array, factored by LAPACK."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dsytrf, dsytrs, dtpqrt

from trustsolve.arrays import Matrix, Vector, all_finite
from trustsolve.solver.linalg.hessian import Gram, Hessian
from trustsolve.solver.linalg.jacobian import Jacobian
from trustsolve.solver.linalg.kkt_matrix import EXACT, KKTMatrix, RefinedKKTMatrix

_REGULARIZATION = 1e-12  # lets dependent rows through
_DEPENDENT = 1e-14  # of a column of a fit's Jacobian: with less of its own, it is one of the others
_BLOCK_SIZE = 32


def dense_kkt_matrix(variables: int, rows: int) -> KKTMatrix:
    return _IndefiniteMatrix(variables, rows) if rows else _DefiniteMatrix(variables)


class _DefiniteMatrix(KKTMatrix):
    """Without rows. Cholesky's factors need no scaling, no regularization and no refinement."""

    def __init__(self, variables: int) -> None:
        self._factors = np.empty((variables, variables), order="F")
        self._diagonal = _diagonal_of(self._factors.T)

    def load(self, hessian: Hessian | None, jacobian: Jacobian, bottom: Vector) -> None:
        self._hessian = hessian if isinstance(hessian, Gram) else _as_array(hessian)

    def factor(self, top: Vector) -> bool:
        if isinstance(self._hessian, Gram):
            return self._factor_by_qr(self._hessian, top)
        self._factors.T[:] = self._hessian
        self._diagonal += top
        _, failed = dpotrf(self._factors, 1, 0, 1)  # lower, not cleaned, in place
        return not failed and all_finite(self._diagonal)

    def solve(self, right_side: Vector, tolerance: float = EXACT) -> Vector:
        return dpotrs(self._factors, right_side, 1)[0]

    def _factor_by_qr(self, gram: Gram, top: Vector) -> bool:
        """That of R above the root of the diagonal gives Cholesky's factor (Moré, 1978)."""
        root, size = gram.root, len(top)
        if top.any():
            root = dtpqrt(size, min(size, _BLOCK_SIZE), root, np.diag(np.sqrt(top)))[0]
        self._factors.T[:] = root
        return bool((self._diagonal**2 > _DEPENDENT**2 * gram.diagonal()).all())


class _IndefiniteMatrix(RefinedKKTMatrix):
    def __init__(self, variables: int, rows: int) -> None:
        self._variables, order = variables, variables + rows
        self._off_diagonal, self._scaled = np.zeros((order, order)), np.empty((order, order))
        self._cleared, self._scaled_diagonal = map(_diagonal_of, (self._off_diagonal, self._scaled))
        self._diagonal, self._regularization = np.zeros((2, order))
        self._top, self._bottom = self._diagonal[:variables], self._diagonal[variables:]
        self._regularization[variables:] = -_REGULARIZATION

    def load(self, hessian: Hessian | None, jacobian: Jacobian, bottom: Vector) -> None:
        n, matrix = self._variables, self._off_diagonal
        if not isinstance(jacobian, np.ndarray):
            jacobian = jacobian.toarray()
        matrix[:n, :n], matrix[n:, :n], matrix[:n, n:] = _as_array(hessian), jacobian, jacobian.T
        np.negative(bottom, self._bottom)
        self._hessian_diagonal = self._cleared[:n].copy()
        self._cleared.fill(0.0)
        self._largest_off_diagonal = np.maximum.reduce(np.abs(matrix))

    def factor(self, top: Vector) -> bool:
        np.add(self._hessian_diagonal, top, self._top)
        largest = np.maximum(self._largest_off_diagonal, np.abs(self._diagonal))
        largest[largest == 0] = 1
        self._scale = scale = largest**-0.5
        np.multiply(self._off_diagonal, scale, self._scaled)
        self._scaled *= scale[:, None]
        diagonal = self._diagonal / largest
        np.add(diagonal, self._regularization, self._scaled_diagonal)
        self._factors, self._pivots, singular = dsytrf(
            self._scaled.T, 1, _BLOCK_SIZE * (len(scale) + 1)
        )
        self._scaled_diagonal[:] = diagonal
        pivots = self._factors.diagonal()
        if singular or not all_finite(pivots):
            return False
        # Bunch-Kaufman marks both rows of a 2x2 pivot, which has one eigenvalue of each sign.
        singles = pivots[self._pivots > 0]
        pairs = (len(pivots) - len(singles)) // 2
        return (singles > 0).tobytes().count(1) + pairs == self._variables

    def solve(self, right_side: Vector, tolerance: float = EXACT) -> Vector:
        return self._refined_solve(right_side, tolerance)[0]

    def _solve_scaled(self, right_side: Vector) -> Vector:
        return dsytrs(self._factors, self._pivots, right_side, 1)[0]

    def _times_scaled(self, vector: Vector) -> Vector:
        product: Vector = self._scaled.dot(vector)
        return product


def _diagonal_of(matrix: Matrix) -> Vector:
    """A view that can be written to."""
    return matrix.ravel()[:: len(matrix) + 1]


def _as_array(hessian: Hessian | None) -> Matrix | float:
    if hessian is None:
        return 0.0
    return hessian if isinstance(hessian, np.ndarray) else hessian.toarray()
