"""The KKT matrix in sparse form, factored by QDLDL on a pattern that is analysed once.

QDLDL does not pivot, so the matrix is made quasi-definite (Vanderbei, SIAM J. Optim. 5, 1995).
Each wide sum s of the Hessian adds the variable ds and the equation U dx - ds = 0, so the
unknowns are, in order: dx, ds, the rows of J, the rows of U.
"""

import numpy as np
import qdldl
from scipy.sparse import csc_array

from trustsolve.arrays import Indices, Vector, all_finite, row_pointers
from trustsolve.linalg.hessian import Hessian, SparseHessian
from trustsolve.linalg.jacobian import Jacobian
from trustsolve.linalg.kkt_matrix import KKTMatrix
from trustsolve.linalg.sparse import SparseMatrix

# Times that of the others. A wide sum and its equation both lack a diagonal, and two pivots of
# 1e-8 in a row leave no digit. Refinement soon undoes a larger change in so few places.
_SUM_REGULARIZATION = 100


class SparseKKTMatrix(KKTMatrix):
    def __init__(
        self, hessian: SparseHessian | None, jacobian: SparseMatrix, regularization: float
    ) -> None:
        """Analyse the pattern of these matrices; None if W will always be 0."""
        self._rows, self._variables = jacobian.shape
        self._sums = 0 if hessian is None else hessian.sums.shape[0]
        self._primal = self._variables + self._sums
        self._order = self._primal + self._rows + self._sums
        self._lay_out(hessian, jacobian)
        # Without lower rows the matrix is to be definite, and its factors are stable as they are.
        self._is_definite = self._order == self._variables
        if not self._is_definite:
            self._mirror()
        self._regularization = np.full(self._order, -regularization)
        self._regularization[: self._primal] = regularization
        self._regularization[self._variables : self._primal] *= _SUM_REGULARIZATION
        # The constructor factors too, and raises on a zero pivot: give it harmless values.
        self._upper.data[self._diagonal_places] = np.copysign(1000, self._regularization)
        self._solver = qdldl.Solver(self._upper, upper=True)

    def load(self, hessian: Hessian | None, jacobian: Jacobian, bottom: Vector) -> None:
        entries = self._off_diagonal
        entries.fill(0.0)
        entries[self._jacobian_places] = jacobian.data
        entries[self._link_places] = -1.0
        if hessian is not None:
            assert isinstance(hessian, SparseHessian)
            entries[self._hessian_places] = hessian.half.data
            entries[self._sum_places] = hessian.sums.data
        self._given_diagonal = 2 * entries[self._diagonal_places]
        self._given_diagonal[self._primal : self._primal + self._rows] = -bottom
        entries[self._diagonal_places] = 0.0
        if self._is_definite:
            return
        self._sizes = np.abs(entries)
        self._largest_off_diagonal = np.zeros(self._order)
        np.maximum.at(self._largest_off_diagonal, self._row_of, self._sizes)
        np.maximum.at(self._largest_off_diagonal, self._column_of, self._sizes)

    def factor(self, top: Vector) -> bool:
        self._diagonal = self._given_diagonal.copy()
        self._diagonal[: self._variables] += top
        if self._is_definite:
            self._upper.data[:] = self._off_diagonal
            self._upper.data[self._diagonal_places] = self._diagonal
        else:
            self._scale = scale = self._equilibrate()
            scaled = self._upper.data
            np.multiply(self._off_diagonal, scale[self._row_of], out=scaled)
            scaled *= scale[self._column_of]
            scaled[self._diagonal_places] = self._diagonal * scale * scale
            self._whole.data = scaled[self._whole_places]
            scaled[self._diagonal_places] += self._regularization
        self._solver.update(self._upper, upper=True)
        pivots = self._solver.factors()[1]
        is_regular = all_finite(pivots) and np.count_nonzero(pivots) == self._order
        return bool(is_regular and np.count_nonzero(pivots > 0) == self._primal)

    def solve(self, right_side: Vector) -> Vector:
        if self._is_definite:
            return self._solve_scaled(right_side)
        if not self._sums:
            return super().solve(right_side)
        given = np.r_[: self._variables, self._primal : self._primal + self._rows]
        extended = np.zeros(self._order)
        extended[given] = right_side
        return super().solve(extended)[given]

    def _solve_scaled(self, right_side: Vector) -> Vector:
        solution: Vector = self._solver.solve(right_side)
        return solution

    def _times_scaled(self, vector: Vector) -> Vector:
        return self._whole @ vector

    def _equilibrate(self) -> Vector:
        largest = np.maximum(self._largest_off_diagonal, np.abs(self._diagonal))
        largest[largest == 0] = 1
        scale: Vector = 1 / np.sqrt(largest)
        if self._primal < self._order:
            # Bring each lower row up to size 1, or the regularization would swamp a small one.
            starts = self._upper.indptr[self._primal : -1]
            entries = self._sizes[starts[0] :] * scale[self._row_of[starts[0] :]]
            size = np.maximum.reduceat(entries, starts - starts[0])
            size = np.maximum(size, np.sqrt(np.abs(self._diagonal[self._primal :])))
            size[size == 0] = 1
            scale[self._primal :] = 1 / size
        return scale

    def _lay_out(self, hessian: SparseHessian | None, jacobian: SparseMatrix) -> None:
        """Build the upper triangle by columns, and note where each block's entries go."""
        nothing = (np.zeros(0, np.intp),) * 2
        diagonal, links = np.arange(self._order), np.arange(self._sums)
        first_link = self._primal + self._rows
        blocks = [
            nothing if hessian is None else _transposed_places(hessian.half, 0),
            _transposed_places(jacobian, self._primal),
            nothing if hessian is None else _transposed_places(hessian.sums, first_link),
            (self._variables + links, first_link + links),
            (diagonal, diagonal),
        ]
        keys = np.concatenate([columns * self._order + rows for rows, columns in blocks])
        distinct, places = np.unique(keys, return_inverse=True)
        (
            self._hessian_places,
            self._jacobian_places,
            self._sum_places,
            self._link_places,
            self._diagonal_places,
        ) = np.split(places, np.cumsum([len(rows) for rows, _ in blocks[:-1]]))
        self._column_of, self._row_of = np.divmod(distinct, self._order)
        pointers = row_pointers(np.bincount(self._column_of))
        pattern = self._row_of.astype(np.int32), pointers.astype(np.int32)
        shape = (self._order, self._order)
        self._upper = csc_array((np.full(len(distinct), 1e-9), *pattern), shape)
        self._off_diagonal = np.zeros(len(distinct))

    def _mirror(self) -> None:
        """Lay out both triangles as one matrix, for the products that refinement needs."""
        numbered = self._upper.copy()
        numbered.data = np.arange(1.0, numbered.nnz + 1)
        self._whole = numbered.maximum(numbered.T).T
        self._whole_places = self._whole.data.astype(np.intp) - 1


def _transposed_places(block: SparseMatrix, first_row: int) -> tuple[Indices, Indices]:
    """Where the entries of a block of the lower triangle lie in the upper one."""
    return block.pattern.columns, first_row + block.pattern.rows
