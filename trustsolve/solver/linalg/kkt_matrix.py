"""What the dense and the sparse factorization have in common."""

import math
from abc import ABC, abstractmethod

from trustsolve.arrays import Vector, dot, norm
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.linalg.jacobian import Jacobian

EXACT, ROUGH, UNCHECKED = 1e-10, 1e-4, math.inf
"""Residuals that a solve may leave, as fractions of its right side."""
_REFINEMENT_STEPS = 5
_LEAST_GAIN = 0.9


class KKTMatrix(ABC):
    """The matrix [W + diag(top), J'; J, -diag(bottom)], for one pattern of W and J."""

    @abstractmethod
    def load(self, hessian: Hessian | None, jacobian: Jacobian, bottom: Vector) -> None:
        """Set all but `top`. None stands for W = 0."""

    @abstractmethod
    def factor(self, top: Vector) -> bool:
        """Factor, and say whether there is one positive pivot for each variable and no zero one."""

    @abstractmethod
    def solve(self, right_side: Vector, tolerance: float = EXACT) -> Vector:
        """With the latest factors."""


class RefinedKKTMatrix(KKTMatrix):
    """It is equilibrated and slightly regularized before it is factored.

    A solve then refines its answer against the matrix as given.
    """

    _scale: Vector

    @abstractmethod
    def _solve_scaled(self, right_side: Vector) -> Vector: ...

    @abstractmethod
    def _times_scaled(self, vector: Vector) -> Vector:
        """The product with the equilibrated matrix, without the regularization."""

    def _refined_solve(self, right_side: Vector, tolerance: float) -> tuple[Vector, float]:
        """The solution and its relative residual.

        It is refined by generalized conjugate residuals, preconditioned by the factors.
        """
        target = right_side * self._scale
        solution = self._solve_scaled(target)
        if tolerance == UNCHECKED:
            return solution * self._scale, 0.0
        residual = target - self._times_scaled(solution)
        error, size = norm(residual), norm(target)
        earlier: list[tuple[Vector, Vector]] = []
        while error > tolerance * size and len(earlier) < _REFINEMENT_STEPS:
            direction = self._solve_scaled(residual)
            image = self._times_scaled(direction)
            for old_direction, old_image in earlier:
                overlap = dot(old_image, image)
                direction, image = direction - overlap * old_direction, image - overlap * old_image
            length = norm(image)
            if not length > 0:
                break
            direction, image = direction / length, image / length
            amount = dot(image, residual)
            residual -= amount * image
            if not (smaller := norm(residual)) <= _LEAST_GAIN * error:
                break
            solution, error = solution + amount * direction, smaller
            earlier.append((direction, image))
        return solution * self._scale, error / size if size else 0.0
