"""The subproblem of Celis, Dennis and Tapia, as Powell and Yuan pose it.

Minimize g'd + d'Bd/2 with ‖c + Jd‖ <= ξ and ‖d‖ <= Δ, where ξ is the least ‖c + Jd‖ that a step
within bΔ can reach. It is solved through two multipliers: α for the ball and β for the residual.
"""

import numpy as np

from trustsolve.arrays import EPSILON, Matrix, Vector, dot, norm
from trustsolve.solver.linalg.cholesky import Solver, cholesky
from trustsolve.solver.linalg.row_space import RowSpace
from trustsolve.solver.steps.ball import least_squares_step, with_tangential_part

_CAN_BE_MET = 1e-8
_MOST_OUTER_STEPS = 60
_MOST_INNER_STEPS = 50


def cdt_step(
    matrix: Matrix,
    gradient: Vector,
    row_space: RowSpace,
    residual: Vector,
    radius: float,
    fraction: float,
) -> Vector:
    """The global solution if B is positive definite; else only the tangential part is optimal."""
    normal, multiplier = least_squares_step(row_space, residual, fraction * radius)
    reachable = residual @ row_space.left
    allowed = norm(reachable * multiplier / (row_space.values**2 + multiplier))
    if allowed > _CAN_BE_MET * norm(reachable):
        # In this basis the term in β, which can be huge, is diagonal; only so is Cholesky accurate.
        axes = np.hstack([row_space.basis, row_space.null_basis])
        dual = _DualSearch(
            axes.T @ matrix @ axes, gradient @ axes, row_space.values, reachable, radius
        )
        best, has_converged = dual.run(allowed)
        if best is not None and has_converged and dual.is_convex:
            return axes @ best
        normal = normal if best is None else best[: row_space.rank]
    return with_tangential_part(row_space.basis @ normal, matrix, gradient, row_space, radius)


class _DualSearch:
    """The subproblem with J diagonal: the residual is `offset + values * z`."""

    def __init__(
        self, matrix: Matrix, gradient: Vector, values: Vector, offset: Vector, radius: float
    ) -> None:
        self.is_convex = cholesky(matrix) is not None
        if not self.is_convex:
            curvatures = np.linalg.eigvalsh(matrix)
            shift = max(0.0, -curvatures[0]) + 1e-10 * np.abs(curvatures).max() + 1e-30
            matrix = matrix + shift * np.eye(len(matrix))
        padding = (0, len(gradient) - len(values))
        self._matrix, self._gradient, self._radius = matrix, gradient, radius
        self._values, self._offset = np.pad(values, padding), np.pad(offset, padding)
        self._alpha = 0.0

    def run(self, allowed: float) -> tuple[Vector | None, bool]:
        """The last step found whose residual is within `allowed`, and whether it is the answer."""
        size = norm(self._offset)
        slack = 1e-10 * min(allowed, size - allowed) + 10 * EPSILON * size
        best, beta, low, high = None, 0.0, 0.0, np.inf
        for _ in range(_MOST_OUTER_STEPS):
            if (found := self._in_ball(beta)) is None:
                break
            step, solve = found
            residual = self._offset + self._values * step
            if norm(residual) > allowed + slack:
                low = beta
            else:
                best, high = step, beta
                if beta == 0 or norm(residual) >= allowed - slack:
                    return best, True
            if high < np.inf and high - low <= 1e-12 * high:
                break
            beta += self._newton_change(step, residual, allowed, solve)
            if not low < beta < high:
                beta = self._inside(low, high)
        return best, False

    def _in_ball(self, beta: float) -> tuple[Vector, Solver] | None:
        """Minimize the Lagrangian for this β in the ball, by Newton's method on α."""
        radius, gradient = self._radius, self._gradient + beta * self._values * self._offset
        for _ in range(_MOST_INNER_STEPS):
            solve = cholesky(self._matrix + np.diag(self._alpha + beta * self._values**2))
            if solve is None:
                return None
            step = -solve(gradient)
            length = norm(step)
            if abs(length - radius) <= 1e-12 * radius or (self._alpha == 0 and length <= radius):
                break
            change = (length / radius - 1) * length * length / dot(step, solve(step))
            self._alpha = max(0.0, self._alpha + change)
        assert solve is not None
        return (step * (radius / length) if length > radius else step), solve

    def _newton_change(
        self, step: Vector, residual: Vector, allowed: float, solve: Solver
    ) -> float:
        """Of β, for 1/‖residual‖ = 1/allowed; NaN if the slope has the wrong sign."""
        residual_gradient = self._values * residual
        response = solve(residual_gradient)
        slope = dot(residual_gradient, response)
        if self._alpha > 0:
            slope -= dot(response, step) ** 2 / dot(step, solve(step))
        return (
            (norm(residual) / allowed - 1) * dot(residual, residual) / slope
            if slope > 0
            else np.nan
        )

    def _inside(self, low: float, high: float) -> float:
        if high < np.inf:
            return np.sqrt(low * high) if low else high / 10
        force = norm(self._gradient) + self._radius * np.abs(self._matrix).max()
        return max(10 * low, force / norm(self._values * self._offset))
