"""The exact minimizer of a quadratic in a ball (Moré & Sorensen, 1983), by eigenvalues."""

import numpy as np

from trustsolve.arrays import Matrix, Vector, dot, largest, max_norm, norm
from trustsolve.solver.linalg.row_space import RowSpace
from trustsolve.solver.steps.dogleg import remaining_radius

_MOST_NEWTON_STEPS = 60
_ROUNDING_EIGENVALUE = 1e-14


def diagonal_step(curvatures: Vector, gradient: Vector, radius: float) -> tuple[Vector, float]:
    """Minimize g'z + Σ w z²/2 over ‖z‖ <= radius. Returns z and the ball's multiplier."""
    if not (gradient.size and radius > 0):
        return np.zeros_like(gradient), 0.0
    least_shift = max(0.0, largest(-curvatures))
    shifted = curvatures + least_shift
    extra = max(0.0, largest(np.abs(gradient) / radius - shifted))
    for _ in range(_MOST_NEWTON_STEPS):
        divisors = np.where(shifted + extra > 0, shifted + extra, np.inf)
        step = -gradient / divisors
        length = norm(step)
        if length <= radius * (1 + 1e-13):
            break
        extra += (length / radius - 1) * length * length / dot(step, step / divisors)
    if extra == 0 and least_shift > 0 and length < radius:  # the hard case
        step[curvatures.argmin()] = remaining_radius(radius, length)
    elif length > radius:
        step *= radius / length
    return step, least_shift + extra


def ball_step(matrix: Matrix, gradient: Vector, radius: float) -> Vector:
    """Minimize g'd + d'Bd/2 over ‖d‖ <= radius; B may be indefinite."""
    curvatures, axes = np.linalg.eigh(matrix)
    # A negative eigenvalue that is only rounding would send every step to the boundary.
    is_rounding = curvatures > -_ROUNDING_EIGENVALUE * max_norm(curvatures)
    curvatures = np.where(is_rounding, np.abs(curvatures), curvatures)
    return axes @ diagonal_step(curvatures, gradient @ axes, radius)[0]


def least_squares_step(
    row_space: RowSpace, residual: Vector, radius: float
) -> tuple[Vector, float]:
    """Minimize ‖c + Jd‖ over ‖d‖ <= radius. Returns d in `row_space.basis`, and the multiplier."""
    return diagonal_step(
        row_space.values**2, row_space.values * (residual @ row_space.left), radius
    )


def with_tangential_part(
    normal: Vector, matrix: Matrix, gradient: Vector, row_space: RowSpace, radius: float
) -> Vector:
    """Add to a step across the constraints the best one along them that the ball has room for."""
    room = remaining_radius(radius, norm(normal))
    if not (room > 0 and row_space.nullity):
        return normal
    along = ball_step(row_space.restrict(matrix), row_space.along(gradient + matrix @ normal), room)
    return normal + row_space.lift(along)
