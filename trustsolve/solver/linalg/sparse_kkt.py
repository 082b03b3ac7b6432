"""The KKT matrix in sparse form.

It is regularized and factored without pivoting, which is quick and nearly always enough. Each
solve's residual is checked, and a factorization that pivots stands behind it.
"""

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.memory import cached_property
from trustsolve.solver.linalg.hessian import Hessian, SparseHessian
from trustsolve.solver.linalg.jacobian import Jacobian
from trustsolve.solver.linalg.kkt_matrix import EXACT, ROUGH, RefinedKKTMatrix
from trustsolve.solver.linalg.kkt_pattern import Factors, KKTPattern
from trustsolve.solver.linalg.sparse import SparseMatrix

# Times that of the others. A wide sum and its equation both lack a diagonal, and two pivots of
# 1e-8 in a row leave no digit. Refinement soon undoes a larger change in so few places.
_SUM_REGULARIZATION = 100
_PIVOTED_REGULARIZATION = 1e-11  # lets dependent rows through
_FAILED_RESIDUAL = 1e-3  # of the right side; a step with three digits still serves Newton's method
_WORTHWHILE = 0.1  # pivoting has helped if it leaves this fraction of the residual


class SparseKKTMatrix(RefinedKKTMatrix):
    def __init__(self, pattern: KKTPattern, regularization: float, may_pivot: bool = True) -> None:
        """Pivoting costs as much as ten factorizations, so a caller that only probes forbids it."""
        self._pattern, self._has_fallback = pattern, may_pivot
        # Without lower rows the matrix is to be definite, and its factors are stable as they are.
        self._is_definite = pattern.order == pattern.variables
        self._regularization = regularization
        self._failures_to_ignore, self._futile_pivotings = 0, 0

    def load(self, hessian: Hessian | None, jacobian: Jacobian, bottom: Vector) -> None:
        pattern = self._pattern
        entries = np.zeros(len(pattern.lower.columns))
        entries[pattern.of_jacobian] = jacobian.data
        entries[pattern.of_links] = -1.0
        if hessian is not None:
            assert isinstance(hessian, SparseHessian)
            entries[pattern.of_hessian] = hessian.half.data
            entries[pattern.of_sums] = hessian.sums.data
        self._given_diagonal = 2 * entries[pattern.of_diagonal]
        self._given_diagonal[pattern.primal : pattern.primal + pattern.rows] = -bottom
        entries[pattern.of_diagonal] = 0.0
        self._off_diagonal = SparseMatrix(pattern.lower, entries)
        if not self._is_definite:
            self._sizes = np.abs(entries)
            # Of the upper rows alone: `_equilibrate` measures the lower ones afterwards.
            self._largest_off_diagonal = largest = np.zeros(pattern.order)
            upper = slice(pattern.lower.pointers[pattern.primal])
            np.maximum.at(largest, pattern.lower.rows[upper], self._sizes[upper])
            np.maximum.at(largest, pattern.lower.columns, self._sizes)

    def factor(self, top: Vector) -> bool:
        pattern, diagonal = self._pattern, self._given_diagonal.copy()
        diagonal[: pattern.variables] += top
        if self._is_definite:
            values = self._off_diagonal.data
            values[pattern.of_diagonal] = diagonal
        else:
            self._scale = scale = self._equilibrate(diagonal)
            self._scaled = self._off_diagonal.scaled(scale, scale).data
            self._scaled[pattern.of_diagonal] = diagonal * scale * scale
            self._whole: SparseMatrix | None = None
            values = self._regularized(self._shifts)
        self._factors, self._may_pivot = Factors(pattern.quickest, values), self._has_fallback
        return self._factors.positive_eigenvalues == pattern.primal

    def solve(self, right_side: Vector, tolerance: float = EXACT) -> Vector:
        pattern = self._pattern
        if self._is_definite:
            return self._solve_scaled(right_side)
        if not pattern.sums:
            return self._checked_solve(right_side, tolerance)
        given = np.r_[: pattern.variables, pattern.primal : pattern.primal + pattern.rows]
        extended = np.zeros(pattern.order)
        extended[given] = right_side
        return self._checked_solve(extended, tolerance)[given]

    def _checked_solve(self, right_side: Vector, tolerance: float) -> Vector:
        solution, residual = self._refined_solve(right_side, tolerance)
        if tolerance >= ROUGH or residual <= _FAILED_RESIDUAL or not self._may_pivot:
            return solution
        self._may_pivot = False
        # If the rows contradict each other, no factorization helps. So try ever more rarely.
        if self._failures_to_ignore:
            self._failures_to_ignore -= 1
            return solution
        unpivoted = self._factors
        if self._factor_with_pivots():
            pivoted, its_residual = self._refined_solve(right_side, tolerance)
            if its_residual <= _WORTHWHILE * residual:
                self._futile_pivotings = 0
                return pivoted
        self._factors = unpivoted
        self._futile_pivotings += 1
        self._failures_to_ignore = 2**self._futile_pivotings
        return solution

    def _factor_with_pivots(self) -> bool:
        regularization = np.copysign(_PIVOTED_REGULARIZATION, self._shifts)
        self._factors = Factors(self._pattern.pivoting, self._regularized(regularization))
        return self._factors.positive_eigenvalues == self._pattern.primal

    @cached_property
    def _shifts(self) -> Vector:
        """The regularization of each entry of the diagonal."""
        pattern = self._pattern
        shifts = np.full(pattern.order, -self._regularization)
        shifts[: pattern.primal] = self._regularization
        shifts[pattern.variables : pattern.primal] *= _SUM_REGULARIZATION
        return shifts

    def _regularized(self, regularization: Vector) -> Vector:
        values = self._scaled.copy()
        values[self._pattern.of_diagonal] += regularization
        return values

    def _solve_scaled(self, right_side: Vector) -> Vector:
        return self._factors.solve(right_side)

    def _times_scaled(self, vector: Vector) -> Vector:
        self._whole = self._whole or self._pattern.mirrored(self._scaled)
        return self._whole @ vector

    def _equilibrate(self, diagonal: Vector) -> Vector:
        primal, lower = self._pattern.primal, self._pattern.lower
        largest = np.maximum(self._largest_off_diagonal, np.abs(diagonal))
        largest[largest == 0] = 1
        scale: Vector = 1 / np.sqrt(largest)
        # Bring each lower row up to size 1, or the regularization would swamp a small one.
        first = lower.pointers[primal]
        size = np.sqrt(np.abs(diagonal))
        np.maximum.at(
            size, lower.rows[first:], self._sizes[first:] * scale.take(lower.columns[first:])
        )
        size[size == 0] = 1
        scale[primal:] = 1 / size[primal:]
        return scale
