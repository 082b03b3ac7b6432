"""The dogleg step for a fractional model (Zhu, Ni, Zhang & Yang, 2016)."""

import numpy as np

from trustsolve.arrays import Vector, norm
from trustsolve.solver.steps.dogleg import leave_ball, steepest_descent
from trustsolve.solver.steps.fractional_model import FractionalModel


def fractional_dogleg(model: FractionalModel, newton: Vector, radius: float) -> Vector:
    """Approximately minimize the capped model in the ball. `newton` is -B⁻¹g."""
    gradient, stretch = model.gradient, model.horizons.stretch(newton)
    if stretch * norm(newton) <= radius:
        return stretch * newton
    curvature = gradient @ model.matrix @ gradient
    downhill = -(gradient @ gradient / curvature) * gradient
    cauchy_stretch = model.horizons.stretch(downhill)
    if not (curvature > 0 and cauchy_stretch * norm(downhill) < radius):
        return steepest_descent(gradient, radius)
    cauchy = cauchy_stretch * downhill
    aim = newton * (stretch if stretch < np.inf else max(1.0, radius / norm(newton)))
    return min(leave_ball(cauchy, aim, radius), cauchy, key=model.change)
