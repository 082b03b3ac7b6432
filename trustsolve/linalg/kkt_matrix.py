"""What the dense and the sparse factorization have in common."""

from abc import ABC, abstractmethod

from trustsolve.arrays import Vector, dot, norm
from trustsolve.linalg.hessian import Hessian
from trustsolve.linalg.jacobian import Jacobian

_REFINEMENT_STEPS = 5
_REFINEMENT_TOLERANCE = 1e-10
_LEAST_GAIN = 0.9


class KKTMatrix(ABC):
    """The matrix [W + diag(top), J'; J, -diag(bottom)], for one pattern of W and J.

    It is equilibrated and slightly regularized before it is factored; `solve` then refines its
    answer against the matrix as given.
    """

    _scale: Vector

    @abstractmethod
    def load(self, hessian: Hessian | None, jacobian: Jacobian, bottom: Vector) -> None:
        """Set all but `top`. None stands for W = 0."""

    @abstractmethod
    def factor(self, top: Vector) -> bool:
        """Factor, and say whether there is one positive pivot for each variable and no zero one."""

    @abstractmethod
    def _solve_scaled(self, right_side: Vector) -> Vector: ...

    @abstractmethod
    def _times_scaled(self, vector: Vector) -> Vector:
        """The product with the equilibrated matrix, without the regularization."""

    def solve(self, right_side: Vector) -> Vector:
        """Solve, and refine by generalized conjugate residuals, preconditioned by the factors."""
        target = right_side * self._scale
        solution = self._solve_scaled(target)
        residual = target - self._times_scaled(solution)
        error, good_enough = norm(residual), _REFINEMENT_TOLERANCE * norm(target)
        earlier: list[tuple[Vector, Vector]] = []
        while error > good_enough and len(earlier) < _REFINEMENT_STEPS:
            direction = self._solve_scaled(residual)
            image = self._times_scaled(direction)
            for old_direction, old_image in earlier:
                overlap = dot(old_image, image)
                direction, image = direction - overlap * old_direction, image - overlap * old_image
            length = norm(image)
            if not length > 0:
                break
            direction, image = direction / length, image / length
            refined = solution + dot(image, residual) * direction
            residual = target - self._times_scaled(refined)
            previous_error, error = error, norm(residual)
            if not error <= _LEAST_GAIN * previous_error:
                break
            solution = refined
            earlier.append((direction, image))
        return solution * self._scale
