"""Drops the linear rows that only bound or fix variables.

`v >= 0` with `v[0] == 0` is the usual way to begin a control problem. Such rows leave no point
strictly inside the bounds, which an interior method needs. See Andersen & Andersen, Math.
Program. 71 (1995).
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import EPSILON, Indices, Mask, Vector, add_up, any_true, random_fractions
from trustsolve.problem.dropped_rows import DroppedRows, ForcingRows, SingletonRows
from trustsolve.problem.problem import Problem
from trustsolve.solver.presolve.absorption import Multiples, absorb

_Round: TypeAlias = tuple[Vector, Vector, DroppedRows]
"""The variables' bounds after it, and the rows that it drops."""

_MOST_ROUNDS = 10  # a recurrence would take one for each of its steps
_INSIDE = 0.01  # how far from its bounds a point is tried


def without_bounding_rows(problem: Problem) -> Problem:
    """In rounds, since new bounds may settle further rows."""
    variables = problem.variables
    read = problem.graph.outputs.weights, problem.row_lower, problem.row_upper

    def basis() -> object:
        return [each.tobytes() for each in (*read, variables.lower, variables.upper)]

    rounds = problem.graph.recall(_rounds, basis, lambda: [*_rounds(problem)])
    for lower, upper, dropped in rounds:
        smaller = problem.with_bounds(lower, upper).without(dropped)
        if not stays_defined(problem, smaller):
            break
        problem = smaller
    return problem


def _rounds(problem: Problem) -> Iterator[_Round]:
    outputs = problem.graph.outputs
    is_linear = np.ones(len(outputs.pointers) - 1, bool)
    is_linear[0] = is_linear[outputs.rows[outputs.sources > problem.graph.variables]] = False
    for _ in range(_MOST_ROUNDS):
        is_open = np.zeros(len(is_linear), bool)
        is_open[1 + problem.bounded_rows] = True
        if not any_true(is_open := is_open & is_linear):
            break
        rows = _LinearRows(problem, is_open[outputs.rows].nonzero()[0])
        if not (found := rows.singletons() or rows.forcing_rows()):
            break
        yield found
        problem = problem.with_bounds(*found[:2]).without(found[2])


def stays_defined(before: Problem, after: Problem) -> bool:
    """p*log(p) has no value with p fixed at 0, though the method can get as near as it likes."""
    is_new = before.free & ~after.free
    if not any_true(is_new & before.graph.is_in_a_term):
        return True
    variables, graph = before.variables, before.graph
    margin = _INSIDE * np.minimum(variables.upper - variables.lower, 1.0)
    # Not the start, since the starts of a multistart share their rows.
    inside = (1 - random_fractions(len(margin)) / 2).clip(
        variables.lower + margin, variables.upper - margin
    )
    was, now = (
        np.isfinite(graph.evaluate(x)[graph.outputs.sources])
        for x in (inside, np.where(is_new, after.variables.lower, inside))
    )
    return not any_true(was & ~now)


class _LinearRows:
    """Each is a constant plus the `weights` times its free `variables`."""

    def __init__(self, problem: Problem, entries: Indices) -> None:
        self._problem, outputs = problem, problem.graph.outputs
        rows, sources = outputs.rows[entries] - 1, outputs.sources[entries]
        weights, is_free = outputs.weights[entries], np.append(problem.free, False)[sources]
        fixed = np.where(is_free, 0.0, np.append(problem.variables.lower, 1.0)[sources])
        self._constants = add_up(rows, weights * fixed, len(problem.row_lower))
        self._rows, self._variables, self._weights = (
            rows[is_free],
            sources[is_free],
            weights[is_free],
        )

    def singletons(self) -> _Round | None:
        """A row of one variable becomes its bounds."""
        is_alone: Mask = np.bincount(self._rows)[self._rows] == 1
        if any_true(is_alone):
            is_alone &= ~self._fixes_a_term()
        if not any_true(is_alone):
            return None
        problem, rows, declared = self._problem, self._rows[is_alone], self._problem.variables
        multiples = Multiples(
            rows, self._variables[is_alone], self._weights[is_alone], self._constants[rows]
        )
        singletons, lower, upper = absorb(
            SingletonRows, problem, multiples, declared.lower, declared.upper
        )
        return (lower, upper, singletons) if singletons.rows.size else None

    def _fixes_a_term(self) -> Mask:
        """The equations that would fix a variable of a nonlinear term, and not on its bound.

        They stay. With y fixed at π, rounding would make an equation in x of `x*sin(y) == 0`.
        """
        problem, rows, variables = self._problem, self._rows, self._variables
        values = (problem.row_lower[rows] - self._constants[rows]) / self._weights
        lower, upper = problem.variables.lower[variables], problem.variables.upper[variables]
        is_inside = np.minimum(values - lower, upper - values) > 4 * EPSILON * np.abs(values)
        is_equation = problem.row_lower[rows] == problem.row_upper[rows]
        return is_equation & is_inside & problem.graph.is_in_a_term[variables]

    def forcing_rows(self) -> _Round | None:
        """A row such as x + y <= 0, with x, y >= 0, holds only with each variable on a bound."""
        problem, variables, rises = self._problem, self._variables, self._weights > 0
        lower, upper = problem.variables.lower, problem.variables.upper
        for_least = np.where(rises, lower[variables], upper[variables])
        for_most = np.where(rises, upper[variables], lower[variables])
        is_at_upper = self._reaches(for_least, problem.row_upper)
        is_forced = is_at_upper | self._reaches(for_most, problem.row_lower)
        if not any_true(is_forced):
            return None
        variables, values = (
            variables[is_forced],
            np.where(is_at_upper, for_least, for_most)[is_forced],
        )
        lower, upper = lower.copy(), upper.copy()
        lower[variables] = upper[variables] = values
        if any_true(lower[variables] != values):
            return None  # they contradict each other, which the method will find and name
        signs = np.where(is_at_upper[is_forced], 1.0, -1.0)
        forcing = ForcingRows(self._rows[is_forced], variables, self._weights[is_forced], signs)
        return lower, upper, forcing

    def _reaches(self, values: Vector, bounds: Vector) -> Mask:
        """For each entry, whether its row is exactly on its bound at these values."""
        totals = self._constants + add_up(self._rows, self._weights * values, len(bounds))
        is_on_bound: Mask = (totals - bounds == 0)[self._rows]
        return is_on_bound
