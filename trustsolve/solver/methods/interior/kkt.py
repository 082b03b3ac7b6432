"""The Newton system of one iteration, from which every step comes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Vector, dot, random_vector
from trustsolve.solver.linalg.dense_kkt import dense_kkt_matrix
from trustsolve.solver.linalg.factorization import new_kkt_matrix
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.linalg.inverse_iteration import inverse_iteration
from trustsolve.solver.linalg.kkt_matrix import EXACT, UNCHECKED, KKTMatrix
from trustsolve.solver.methods.interior.scaled import ScaledIterate, ScaledProblem

_MOST_PIVOTED = 1000  # a dense factorization of this order takes some hundredths of a second
# Stability rests on the product of the two diagonals, and here the lower one is 1. A larger value
# would hide the weak directions of a long chain of rows, which the step needs.
_LEAST_SQUARES_REGULARIZATION = 1e-12


class Direction(NamedTuple):
    """A change of w, and of the multipliers y."""

    primal: Vector
    dual: Vector


def newton_matrix(iterate: ScaledIterate) -> KKTMatrix:
    problem = iterate.problem
    pattern = (
        None
        if problem.nlp.evaluator.is_dense
        else problem.nlp.evaluator.hessian_pattern(iterate.unscaled)
    )
    return _stabler_matrix(problem) or new_kkt_matrix(
        problem.nlp.workspace.kkt_patterns,
        pattern,
        iterate.jacobian,
        problem.strategy.regularization,
    )


def least_squares_matrix(iterate: ScaledIterate) -> KKTMatrix:
    """Without a Hessian, for a dual regularization of 1."""
    patterns = iterate.problem.nlp.workspace.kkt_patterns
    return _stabler_matrix(iterate.problem) or new_kkt_matrix(
        patterns, None, iterate.jacobian, _LEAST_SQUARES_REGULARIZATION, may_pivot=False
    )


def _stabler_matrix(problem: ScaledProblem) -> KKTMatrix | None:
    if problem.strategy.pivots and problem.variable_count + problem.row_count <= _MOST_PIVOTED:
        return dense_kkt_matrix(problem.variable_count, problem.row_count)
    return None


class KKTSystem:
    """(W + Σ + δD²) d + A'Δy = a  and  A d - e Δy = b, with the slacks eliminated.

    δ is the shift. The dual regularization e is 0 when the constraints are to be met, and positive
    when they are fitted by least squares.
    """

    def __init__(
        self,
        matrix: KKTMatrix,
        iterate: ScaledIterate,
        hessian: Hessian | None,
        barrier_curvature: Vector,
        dual_regularization: float,
    ) -> None:
        self.iterate = iterate
        self._problem = problem = iterate.problem
        self._matrix, self._hessian, self._dual_regularization = (
            matrix,
            hessian,
            dual_regularization,
        )
        self._barrier_curvature = barrier_curvature
        self._factored: float | None = None
        self._normal: Direction | None = None
        self._failed: set[float] = set()
        bottom = np.zeros(problem.row_count) + dual_regularization
        if problem.slack_count:
            self._slack_inverse = 1 / barrier_curvature[problem.variable_count :]
            self._is_far_from_bounds = self._slack_inverse > 1
            bottom[problem.slack_rows] += self._slack_inverse
        matrix.load(hessian, iterate.jacobian, bottom)

    def factor(self, shift: float) -> bool:
        """Whether the shifted matrix is positive definite along the constraints."""
        if shift in self._failed:
            return False
        if shift != self._factored:
            self._normal = None
            top = (
                self._barrier_curvature + shift * self.iterate.metric
                if shift
                else self._barrier_curvature
            )
            if not self._matrix.factor(top[: self._problem.variable_count]):
                self._failed.add(shift)
                self._factored = None
                return False
            self._factored = shift
        return True

    def solve(
        self, a: Vector | None, b: Vector | None = None, tolerance: float = EXACT
    ) -> Direction:
        """With the latest factors. None stands for zeros."""
        problem, n = self._problem, self._problem.variable_count
        if a is not None and not problem.row_count:
            return Direction(self._matrix.solve(a), a[:0])
        right_side = np.zeros(n + problem.row_count)
        if a is not None:
            right_side[:n] = a[:n]
        if b is not None:
            right_side[n:] = b
        if problem.slack_count and a is not None:
            right_side[n:][problem.slack_rows] += a[n:] * self._slack_inverse
        solution = self._matrix.solve(right_side, tolerance)
        in_x, dual = solution[:n], solution[n:]
        if not problem.slack_count:
            return Direction(in_x, dual)
        # Either equation gives a slack's step. Take the one that does not magnify rounding.
        by_rows = self.iterate.jacobian @ in_x
        if b is not None:
            by_rows -= b
        if self._dual_regularization:
            by_rows -= self._dual_regularization * dual
        right = dual[problem.slack_rows] if a is None else dual[problem.slack_rows] + a[n:]
        in_slacks = np.where(
            self._is_far_from_bounds, by_rows[problem.slack_rows], right * self._slack_inverse
        )
        return Direction(np.concatenate([in_x, in_slacks]), dual)

    def normal_step(self) -> Direction:
        """The shortest way to h = 0, with the latest factors."""
        if self._normal is None:
            self._normal = self.solve(None, -self.iterate.point.residual)
        return self._normal

    def lowest_eigenvector(
        self, length: Callable[[Vector], float], start: Vector | None = None
    ) -> Vector:
        """Of the shifted matrix along the constraints, with the latest factors."""
        iterate, problem = self.iterate, self._problem
        if start is None:
            sizes = np.maximum(iterate.absolute_x, 1.0)
            start = problem.padded(random_vector(problem.variable_count) * sizes)
        return inverse_iteration(
            lambda v: self.solve(iterate.metric * v, tolerance=UNCHECKED).primal, length, start
        )

    def curvature(self, step: Vector) -> float:
        """d'Bd, without the shift."""
        total = dot(step * self._barrier_curvature, step)
        if self._hessian is not None:
            in_x = step[: self._problem.variable_count]
            total += dot(in_x, self._hessian @ in_x)
        if self._dual_regularization:
            change = self.iterate.residual_change(step)
            total += dot(change, change) / self._dual_regularization
        return total
