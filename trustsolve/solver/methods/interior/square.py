"""Damped Newton steps on the equations themselves, when they are as many as the variables.

The KKT matrix would square their condition number. A step is judged by the natural monotonicity
test, which no scaling of the rows affects (Deuflhard, Newton Methods for Nonlinear Problems, 2004).
"""

import math
from collections.abc import Generator
from itertools import chain

import numpy as np

from trustsolve.arrays import max_norm, norm, ratios
from trustsolve.solver.linalg.lu import LU, factor_lu
from trustsolve.solver.methods.interior.bounds import LEAST_FRACTION
from trustsolve.solver.methods.interior.scaled import ScaledIterate, ScaledProblem
from trustsolve.solver.methods.iterate import Iterate, Trial

_FIRST_RADIUS = 10.0  # times that of the main phase
_RADIUS_GROWTH = 4.0
_MOST_HALVINGS = 13
_NEARLY_LINEAR = 0.25  # a step leaves at most this fraction of the error
_PATIENCE = 10  # steps without halving θ
_LARGEST_MULTIPLIER = 1e10  # beyond it the rows may be dependent, and the objective would matter


def is_square(problem: ScaledProblem) -> bool:
    return problem.row_count == problem.variable_count and not problem.slack_count


def solve_square(start: ScaledIterate) -> Generator[Iterate, None, ScaledIterate]:
    """Returns the least violated iterate, once the steps fail or stop helping."""
    problem, trial = start.problem, None
    iterate = best = start
    radius = _FIRST_RADIUS * problem.strategy.first_radius * math.sqrt(problem.variable_count)
    milestone, idle = start.point.infeasibility, 0
    while idle < _PATIENCE and (factors := factor_lu(iterate.jacobian)):
        y = factors.solve(-iterate.gradient, is_transposed=True)
        if not max_norm(y) <= _LARGEST_MULTIPLIER:
            break
        y *= problem.row_scales / problem.objective_scale
        yield Iterate(iterate.unscaled, y, radius, trial, problem.row_scales, is_newton=True)
        if not (found := _damped_step(iterate, factors, radius)):
            break
        previous, (iterate, was_halved) = iterate, found
        before, after = previous.point, iterate.point
        used = previous.scaled_norm(after.w - before.w)
        radius = max(radius * (not was_halved), _RADIUS_GROWTH * used)
        fall = 1 - ratios(after.infeasibility, before.infeasibility)
        trial = Trial(norm(after.unscaled.x - before.unscaled.x), fall, accepted=True)
        best = min(best, iterate, key=lambda each: each.point.infeasibility)
        idle += 1
        if after.infeasibility <= milestone / 2:
            milestone, idle = after.infeasibility, 0
    return best


def _damped_step(
    here: ScaledIterate, factors: LU, radius: float
) -> tuple[ScaledIterate, bool] | None:
    """Where it leads, and whether it was halved. Each variable stops short of its own bounds."""
    problem, w = here.problem, here.point.w
    step = factors.solve(-here.point.residual)
    length = here.scaled_norm(step)
    if not 0 < length < math.inf:
        return None
    fraction = max(LEAST_FRACTION, 1 - length)
    least, most = fraction * (problem.bounds.lower - w), fraction * (problem.bounds.upper - w)
    longest = min(1.0, radius / length)
    # Beyond the region, the full step is taken only if the equations prove nearly linear.
    tries = [(1.0, _NEARLY_LINEAR)] if longest < 1 else []
    dampings = (longest / 2**halvings for halvings in range(_MOST_HALVINGS))
    for damping, enough in chain(tries, ((each, 1 - each / 4) for each in dampings)):
        trial = problem.evaluate(w + np.minimum(np.maximum(damping * step, least), most))
        is_closer = trial.is_finite() and (
            trial.infeasibility <= enough * here.point.infeasibility
            or here.scaled_norm(factors.solve(trial.residual)) <= enough * length
        )
        if is_closer and (there := problem.differentiate(trial)):
            return there, damping < longest
    return None
