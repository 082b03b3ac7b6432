"""Fixes each variable that an equation puts exactly on one of its own bounds.

`v >= 0` with `v[0] == 0` is the usual way to begin a control problem. It leaves no point strictly
inside the bounds, which an interior method needs. With v[0] fixed, the equation can go.
"""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import EPSILON, add_up, any_true
from trustsolve.problem.problem import Problem, SingletonRows


def fix_singletons_on_bounds(problem: Problem) -> Problem:
    if not any_true(problem.row_lower == problem.row_upper):
        return problem
    variables, singletons = problem.variables, _equations_in_one_variable(problem)
    if not singletons.rows.size:
        return problem
    constants = problem.graph.evaluate(np.where(problem.free, 0.0, variables.lower))
    constants = constants[problem.graph.outputs.first + 1 + singletons.rows]
    values = (problem.row_lower[singletons.rows] - constants) / singletons.coefficients
    lower, upper = variables.lower.copy(), variables.upper.copy()
    is_low = np.abs(values - lower[singletons.variables]) <= 4 * EPSILON * np.abs(values)
    is_high = np.abs(values - upper[singletons.variables]) <= 4 * EPSILON * np.abs(values)
    chosen = ((is_low | is_high) & np.isfinite(values)).nonzero()[0]
    chosen = chosen[np.unique(singletons.variables[chosen], return_index=True)[1]]
    if not chosen.size:
        return problem
    singletons = SingletonRows(
        singletons.rows[chosen], singletons.variables[chosen], singletons.coefficients[chosen]
    )
    bounds = np.where(is_low[chosen], lower[singletons.variables], upper[singletons.variables])
    lower[singletons.variables] = upper[singletons.variables] = bounds
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    row_lower[singletons.rows], row_upper[singletons.rows] = -np.inf, np.inf
    return replace(
        problem,
        variables=replace(variables, lower=lower, upper=upper),
        row_lower=row_lower,
        row_upper=row_upper,
        singletons=singletons,
    )


def _equations_in_one_variable(problem: Problem) -> SingletonRows:
    """Those of the form a*x + constant == b."""
    outputs, count = problem.graph.outputs, problem.graph.variables
    is_constant = np.zeros(outputs.first, bool)
    is_constant[: count + 1] = np.append(~problem.free, True)
    varies = ~is_constant[outputs.sources]
    is_equation = np.append(False, problem.row_lower == problem.row_upper)
    is_single = is_equation & (add_up(outputs.rows, varies * 1.0, len(is_equation)) == 1)
    entries = (varies & is_single[outputs.rows] & (outputs.sources < count)).nonzero()[0]
    return SingletonRows(
        outputs.rows[entries] - 1, outputs.sources[entries], outputs.weights[entries]
    )
