"""Zhu & Ni (2018): a conic model, minimized along its horizon vector and then across it."""

import numpy as np

from trustsolve.arrays import Matrix, Vector, dot, norm
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.linalg.cholesky import Solver
from trustsolve.solver.methods.paper_method import PaperMethod
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate
from trustsolve.solver.methods.shared.null_space_loop import null_space_loop
from trustsolve.solver.methods.shared.progress import Steps
from trustsolve.solver.methods.shared.zhu_ni import ZhuNiOptions
from trustsolve.solver.steps.dogleg import dogleg, remaining_radius
from trustsolve.solver.steps.fractional_dogleg import fractional_dogleg
from trustsolve.solver.steps.fractional_model import (
    FractionalModel,
    Observation,
    conic_horizons,
    conic_scale,
)
from trustsolve.solver.steps.updates import broyden_update, damp


def conic(start: EqualityIterate, options: ZhuNiOptions, curvature: Matrix | None) -> Steps:
    return null_space_loop(start, options, curvature, conic_step, interpolating_update)


def conic_step(model: FractionalModel, solve: Solver, radius: float) -> Vector:
    """The model's minimizer if it is in the ball, else the better of two approximations.

    The paper has the alternating step alone, but one sweep ignores how B couples its directions.
    """
    newton, horizon = -solve(model.gradient), model.horizons.a
    dogleg_step = fractional_dogleg(model, newton, radius)
    if model.horizons.stretch(newton) * norm(newton) <= radius or norm(horizon) == 0:
        return dogleg_step
    return min(dogleg_step, alternating_step(model, solve, radius), key=model.change)


def alternating_step(model: FractionalModel, solve: Solver, radius: float) -> Vector:
    """Minimize exactly along a, then at right angles to it, where the model is quadratic."""
    strength = norm(model.horizons.a)
    axis = model.horizons.a / strength
    image = model.matrix @ axis
    quadratic_minimizer = -dot(model.gradient, axis) / dot(axis, image)
    divisor = 1 + strength * quadratic_minimizer
    distance = np.clip(quadratic_minimizer / divisor, -radius, radius) if divisor > 0 else -radius
    if abs(distance) == radius or len(axis) == 1:
        return distance * axis

    def across(vector: Vector) -> Vector:
        return vector - (axis @ vector) * axis

    slope = across((1 - strength * distance) * model.gradient + distance * image)
    free, held = solve(slope), solve(axis)
    minimizer = across((axis @ free) / (axis @ held) * held - free)
    room = remaining_radius(radius, distance)
    return distance * axis + dogleg(slope, dot(slope, model.matrix @ slope), minimizer, room)


def interpolating_update(matrix: Matrix, observation: Observation) -> FractionalModel:
    """With y = βg₁ - β³g₀, the new model has the old point's value and gradient."""
    scale = conic_scale(observation)
    secant = damp(
        matrix,
        observation.step,
        scale * observation.new_gradient - scale**3 * observation.old_gradient,
    )
    return FractionalModel(
        observation.new_gradient, broyden_update(matrix, secant), conic_horizons(observation)
    )


CONIC = PaperMethod(
    name="conic",
    summary="A conic quasi-Newton model with an alternating direction step.",
    citation='H. Zhu and Q. Ni, "A simple alternating direction method for the conic trust region '
    'subproblem", Mathematical Problems in Engineering 2018, article 5358191.',
    algorithm=conic,
    options=ZhuNiOptions,
    own_class=ProblemClass.UNCONSTRAINED,
)
