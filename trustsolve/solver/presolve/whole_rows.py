"""What whole numbers do to a row: it moves in steps, and once they are fixed they are exact."""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector, add_up, row_pointers
from trustsolve.problem.graph import Sums
from trustsolve.problem.problem import Problem

_DECIMALS = 10**4
_LARGEST = 1e13
_ROUNDING = 1e-14
_TOLERANCE = 1e-6  # of a step


def steps(problem: Problem) -> Vector:
    """For each output, the greatest common divisor of its weights; 0 if it is no such sum."""
    graph, outputs = problem.graph, problem.graph.outputs
    varies = outputs.sources != graph.variables
    rows, scaled = outputs.rows[varies], np.abs(outputs.weights[varies]) * _DECIMALS
    is_whole = np.isin(outputs.sources[varies], problem.variables.integers) & (scaled < _LARGEST)
    is_whole &= np.abs(scaled - scaled.round()) <= _ROUNDING * scaled
    divisors = np.zeros(len(outputs.pointers) - 1, np.int64)
    np.gcd.at(divisors, rows[is_whole], scaled[is_whole].round().astype(np.int64))
    divisors[rows[~is_whole]] = 0
    return divisors / _DECIMALS


def with_whole_rows(problem: Problem) -> Problem:
    """The bounds of such rows move inward to the next step, so 2*x + 2*y <= 3 becomes <= 2."""
    own = steps(problem)[1:]
    rows = own.nonzero()[0]
    graph, step = problem.graph, own[rows]
    with np.errstate(all="ignore"):
        offset = graph.evaluate(np.zeros(graph.variables))[graph.outputs.first + 1 + rows]
    lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
    for bounds, sign in (lower, 1), (upper, -1):
        count = sign * (bounds[rows] - offset) / step
        whole = np.ceil(count - _TOLERANCE - _ROUNDING * np.abs(np.nan_to_num(count)))
        bounds[rows] = np.where(
            whole > count + _TOLERANCE, offset + sign * whole * step, bounds[rows]
        )
    return replace(problem, row_lower=lower, row_upper=upper)


def without_fixed_integers(problem: Problem) -> Problem:
    """Their terms move from the rows into the bounds.

    A row is met on the scale of its terms. In x >= 7 - M*(1 - y) with y = 1, M must not count.
    """
    graph, outputs, variables = problem.graph, problem.graph.outputs, problem.variables
    count, fixed = len(problem.row_lower), variables.integers[~problem.free[variables.integers]]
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
