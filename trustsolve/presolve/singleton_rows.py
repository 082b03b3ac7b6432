"""Turns each linear row of one variable into bounds on that variable. An equation fixes it.

`v >= 0` with `v[0] == 0` is the usual way to begin a control problem. As it stands, it leaves no
point strictly inside the bounds, which an interior method needs.
"""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import add_up
from trustsolve.presolve.absorption import Multiples, absorb, without_bounds
from trustsolve.problem.problem import Problem


def without_singleton_rows(problem: Problem) -> Problem:
    variables, multiples = problem.variables, _rows_of_one_variable(problem)
    if multiples is None:
        return problem
    absorbed, lower, upper = absorb(problem, multiples, variables.lower, variables.upper)
    row_lower, row_upper = without_bounds(absorbed.rows, problem.row_lower, problem.row_upper)
    return replace(
        problem,
        variables=replace(variables, lower=lower, upper=upper),
        row_lower=row_lower,
        row_upper=row_upper,
        singletons=absorbed,
    )


def _rows_of_one_variable(problem: Problem) -> Multiples | None:
    outputs, count = problem.graph.outputs, problem.graph.variables
    varies = np.ones(outputs.first)
    varies[:count], varies[count] = problem.free, 0.0
    varies = varies[outputs.sources]
    is_single = add_up(outputs.rows, varies, len(outputs.pointers) - 1) == 1
    is_single[0] = False  # the objective
    entries = (varies * is_single[outputs.rows] * (outputs.sources < count)).nonzero()[0]
    if not entries.size:
        return None
    fixed = np.zeros(outputs.first)
    fixed[:count], fixed[count] = np.where(problem.free, 0.0, problem.variables.lower), 1.0
    constants = add_up(outputs.rows, outputs.weights * fixed[outputs.sources], len(is_single))
    rows = outputs.rows[entries]
    return Multiples(rows - 1, outputs.sources[entries], outputs.weights[entries], constants[rows])
