"""What whole numbers do to a row: it moves in steps, and once they are fixed they are exact."""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Indices, add_up, row_pointers
from trustsolve.problem.graph import Sums
from trustsolve.problem.problem import Problem
from trustsolve.problem.whole_numbers import moved_to_steps

_ROUNDING = 1e-14


def with_whole_rows(problem: Problem) -> Problem:
    lower, upper = moved_to_steps(problem)
    return replace(problem, row_lower=lower, row_upper=upper)


def without_fixed_integers(problem: Problem, listed: Indices) -> Problem:
    """Their terms move from the rows into the bounds, as do those of fixed `listed` variables.

    A row is met on the scale of its terms. In x >= 7 - M*(1 - y) with y = 1, M must not count.
    """
    graph, outputs, variables = problem.graph, problem.graph.outputs, problem.variables
    exact = np.append(variables.integers, listed)
    count, fixed = len(problem.row_lower), exact[~problem.free[exact]]
    is_fixed = np.isin(outputs.sources, fixed) & (outputs.rows > 0)
    has_one = np.bincount(outputs.rows[is_fixed], minlength=1 + count) > 0
    scales = is_fixed | (outputs.sources == graph.variables) & has_one[outputs.rows]
    amounts = outputs.weights[scales] * np.append(variables.lower, 1.0)[outputs.sources[scales]]
    shifts, sizes = (
        add_up(outputs.rows[scales] - 1, each, count) for each in (amounts, abs(amounts))
    )
    lower, upper = (
        np.where(np.abs(ends - shifts) <= _ROUNDING * sizes, 0.0, ends - shifts)
        for ends in (problem.row_lower, problem.row_upper)
    )
    pointers = row_pointers(np.bincount(outputs.rows[~scales], minlength=1 + count))
    kept = Sums(outputs.first, pointers, outputs.sources[~scales], outputs.weights[~scales])
    return replace(
        problem,
        graph=replace(graph, outputs=kept),
        row_lower=lower,
        row_upper=upper,
        report_offsets=problem.report_offsets - shifts,
    )
