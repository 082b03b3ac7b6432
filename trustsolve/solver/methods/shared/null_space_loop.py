"""The trust-region loop of the conic and the fractional dogleg paper.

It moves the start onto the linear equalities, if there are any, and then stays in their null space.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite, norm
from trustsolve.solver.linalg.cholesky import Solver, cholesky
from trustsolve.solver.methods.iterate import Trial
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate
from trustsolve.solver.methods.shared.progress import Progress, Steps
from trustsolve.solver.methods.shared.zhu_ni import (
    Update,
    ZhuNiOptions,
    objective_decrease,
    update_model,
)
from trustsolve.solver.steps.fractional_model import FractionalModel, Observation

StepRule: TypeAlias = Callable[[FractionalModel, Solver, float], Vector]
"""From a capped model, B⁻¹ and the radius to a step."""


def null_space_loop(
    start: EqualityIterate,
    options: ZhuNiOptions,
    curvature: Matrix | None,
    step_rule: StepRule,
    update: Update,
) -> Steps:
    here = _onto_the_constraints(start)
    if here is None:
        return
    row_space, radius, trial = here.row_space, options.initial_radius, None
    model = FractionalModel.quadratic(row_space.along(here.gradient), curvature)
    solve = cholesky(model.matrix)
    while True:
        yield Progress(here, radius, trial, model.matrix)
        if solve is None or radius == 0:
            return
        capped = model.capped(options.horizon_cap / radius)
        step = step_rule(capped, solve, radius)
        x = here.x + row_space.lift(step)
        if not all_finite(x) or np.array_equal(x, here.x):
            return

        point, predicted = here.problem.evaluate(x), -capped.change(step)
        ratio = objective_decrease(here, point, predicted) / predicted if predicted > 0 else -np.inf
        there = here.moved_to(point, row_space) if ratio >= options.accept_ratio else None
        trial = Trial(norm(step), ratio, accepted=there is not None)
        radius = options.update_radius(radius, ratio if there else -np.inf, norm(step))
        if there:
            gradient, decrease = row_space.along(there.gradient), here.objective - there.objective
            observation = Observation(step, model.gradient, gradient, decrease, abs(here.objective))
            model, solve = update_model(update, model, observation)
            here = there


def _onto_the_constraints(start: EqualityIterate) -> EqualityIterate | None:
    if not start.residual.any():
        return start
    x = start.x - start.row_space.shortest_solution(start.residual)
    return start.moved_to(start.problem.evaluate(x), start.row_space)
