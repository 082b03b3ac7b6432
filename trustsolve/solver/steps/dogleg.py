"""Powell's dogleg (Nocedal & Wright, 2nd ed., section 4.1)."""

import numpy as np

from trustsolve.arrays import Vector, dot, norm


def dogleg(gradient: Vector, curvature: float, minimizer: Vector, radius: float) -> Vector:
    """For a convex quadratic with this gradient g, curvature g'Bg and unconstrained minimizer."""
    if norm(minimizer) <= radius:
        return minimizer
    if not (curvature > 0 and norm(gradient) * (gradient @ gradient) < radius * curvature):
        return steepest_descent(gradient, radius)
    return leave_ball(-(gradient @ gradient / curvature) * gradient, minimizer, radius)


def steepest_descent(gradient: Vector, length: float) -> Vector:
    slope = norm(gradient)
    return gradient * (-length / slope) if slope else np.zeros_like(gradient)


def leave_ball(inside: Vector, outside: Vector, radius: float) -> Vector:
    """Where the segment between the two points crosses the sphere of this radius."""
    direction = outside - inside
    overlap, spare = dot(inside, direction), max(radius * radius - dot(inside, inside), 0.0)
    root = np.sqrt(overlap * overlap + spare * (direction @ direction))
    # Of the two forms of the quadratic's root, the one without cancellation.
    fraction = (
        spare / (overlap + root) if overlap > 0 else (root - overlap) / (direction @ direction)
    )
    return inside + fraction * direction


def remaining_radius(radius: float, used: float) -> float:
    """What is left for a step at right angles to one of this length."""
    return float(np.sqrt(max((radius - used) * (radius + used), 0.0)))
