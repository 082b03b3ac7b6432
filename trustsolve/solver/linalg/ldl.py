"""Two sparse LDL' factorizations of a symmetric matrix, given by its upper triangle's values."""

from typing import Protocol

import numpy as np
import qdldl

from trustsolve.arrays import Sparse, Vector, all_finite, dot

# A pivot below this fraction of its column is delayed to a later supernode. Beside a wide sum all
# may be, which makes the factor full. So a larger matrix pivots only within its supernodes.
_PIVOT_THRESHOLD, _MOST_WITH_DELAYS = 1e-4, 2000


class LDL(Protocol):
    def factor(self, values: Vector) -> int | None:
        """The number of positive eigenvalues, or None if the matrix is singular."""

    def solve(self, right_side: Vector) -> Vector: ...


class StaticLDL:
    """QDLDL works entry by entry in a fixed order, which is quickest while the factor is thin.

    It does not pivot, so the matrix should be quasi-definite (Vanderbei, SIAM J. Optim. 5, 1995).
    """

    def __init__(self, upper: Sparse) -> None:
        """`upper` is a CSC matrix. It is factored too, so its values must be harmless."""
        self._upper = upper
        self._solver = qdldl.Solver(upper, upper=True)
        heights = np.diff(self._solver.factors()[0].indptr).astype(float)
        self.work_per_entry = float(dot(heights, heights) / max(1.0, heights.sum()))
        """Of the factor. It is about the order of the dense blocks that hold most of it."""

    def factor(self, values: Vector) -> int | None:
        self._upper.data = values
        self._solver.update(self._upper, upper=True)
        pivots = self._solver.factors()[1]
        is_regular = all_finite(pivots) and np.count_nonzero(pivots) == len(pivots)
        return int(np.count_nonzero(pivots > 0)) if is_regular else None

    def solve(self, right_side: Vector) -> Vector:
        return self._solver.solve(right_side)


class PivotingLDL:
    """FERAL is supernodal, and chooses Bunch-Kaufman pivots."""

    def __init__(self, upper: Sparse) -> None:
        import feral  # most runs never need it

        self._failure = feral.FeralError
        numbered = upper.copy()
        numbered.data = np.arange(upper.nnz, dtype=float)
        lower = numbered.tocsr()  # the rows of the upper triangle are the columns of the lower
        self._places = lower.data.astype(np.intp)
        indices = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        self._matrix = feral.CscMatrix(upper.shape[0], *indices, lower.data)
        threshold = _PIVOT_THRESHOLD if upper.shape[0] <= _MOST_WITH_DELAYS else 0.0
        # One thread, as for BLAS: a pool would not survive the worker's fork either.
        self._solver = feral.Solver(
            ordering="amf", scaling="none", pivot_threshold=threshold, parallel=False, fma=True
        )

    def factor(self, values: Vector) -> int | None:
        if not all_finite(values):
            return None
        self._matrix.set_values(values.take(self._places))
        try:
            _, inertia = self._solver.factor(self._matrix)
        except self._failure:
            return None
        return int(inertia.n_pos) if inertia and not inertia.n_zero else None

    def solve(self, right_side: Vector) -> Vector:
        return self._solver.solve(right_side)
