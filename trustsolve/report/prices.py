"""Warns of prices that are not unique, since the constraints that bind depend on each other.

The multipliers y can then move along a direction d with J'd = 0 in the variables that no bound
holds, for as long as every multiplier keeps its sign.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf

from trustsolve.arrays import (
    Mask,
    Matrix,
    Sparse,
    Vector,
    any_true,
    largest,
    max_norm,
    random_vector,
)
from trustsolve.errors import listed
from trustsolve.problem.dropped_rows import SingletonRows
from trustsolve.problem.problem import Problem
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.linalg.jacobian import scale_jacobian, sliceable
from trustsolve.solver.linalg.ldl import StaticLDL
from trustsolve.solver.nlp.graph_evaluator import GraphEvaluator
from trustsolve.solver.nlp.nlp import NLP, Workspace

_MOST_ROWS, _MOST_SLOTS, _MOST_LAYERS = 1000, 100_000, 50  # beyond these, it would slow the answer
_TOUCHING = 1e-9  # of a value's size
_MOST_ENTRIES = 100_000  # of a Jacobian that is made dense
_NEAR, _CLEAR = 1e-6, 1e-4  # with these margins, the search for other prices would find none
_ZERO = 1e-9  # of the largest multiplier, or of a direction's largest entry
_SHIFT, _REFINEMENTS, _MOST_ROUNDS = 1e-12, 3, 10
NOT_UNIQUE = "The prices of"
"""How the warning begins."""


class _Multipliers(NamedTuple):
    """Of the rows that bind and then of the bounds that do, in units that make them comparable."""

    values: Vector
    signs: Vector
    """Those that they must have; 0 for an equation."""
    moving: Matrix | Sparse
    """The rows' slopes in the variables that no bound holds."""
    held: Matrix | Sparse

    def changes(self, direction: Vector) -> Vector:
        """Of all of them, when those of the rows move in this direction."""
        changes = np.append(direction, -(direction @ self.held))
        return np.where(np.abs(changes) > _ZERO * max_norm(direction), changes, 0.0)

    def reach(self, changes: Vector) -> float:
        """How many times these changes can be made."""
        falls = self.signs * changes < 0
        return float(np.min(np.abs(self.values[falls] / changes[falls]), initial=np.inf))


def has_prices_to_check(problem: Problem) -> bool:
    """With its integers fixed, nearly every problem has constraints that depend on each other."""
    is_small = problem.graph.size <= _MOST_SLOTS and len(problem.graph.layers) <= _MOST_LAYERS
    has_few_equations = np.count_nonzero(problem.row_lower == problem.row_upper) <= _MOST_ROWS
    is_small = is_small and bool(has_few_equations)
    return is_small and problem.bounded_rows.size > 0 and not problem.is_discrete


def has_independent_rows(written: Problem, found: KKTPoint) -> bool:
    """A quick proof that the prices are unique, from what a run has left. It may well fail."""
    nlp, here, sizes = found.nlp, found.derivatives, found.magnitudes.scales
    if nlp.problem.graph is not written.graph or nlp.size * nlp.row_count > _MOST_ENTRIES:
        return False
    if nlp.problem.dropped and not _bound_distinct_variables(written, found):
        return False
    jacobian = here.dense_jacobian
    terms = np.abs(jacobian) @ sizes
    binds = _is_near(here.point.constraints, nlp.row_lower, nlp.row_upper, terms)
    is_moving = ~_is_near(found.x, nlp.lower, nlp.upper, sizes)
    slopes = jacobian[binds] * (sizes * is_moving) / terms[binds, None]
    factor, failed = dpotrf(slopes @ slopes.T)
    return not failed and not any_true(~(factor.diagonal() > _CLEAR))


def _bound_distinct_variables(written: Problem, found: KKTPoint) -> bool:
    """Whether each dropped row is the only bound of a variable that might bind."""
    problem = found.nlp.problem
    singletons = [each.targets for each in problem.dropped if isinstance(each, SingletonRows)]
    if len(singletons) < len(problem.dropped):
        return False
    targets, declared = np.concatenate(singletons), written.variables
    values = found.derivatives.point.slots[targets]
    sizes = np.maximum(np.abs(values), largest(found.magnitudes.scales))
    is_near = _is_near(values, declared.lower[targets], declared.upper[targets], sizes)
    return len({*targets.tolist()}) == len(targets) and not any_true(is_near)


def _is_near(values: Vector, lower: Vector, upper: Vector, sizes: Vector) -> Mask:
    return np.minimum(values - lower, upper - values) <= _NEAR * sizes


def price_warnings(problem: Problem, x: Vector, y: Vector, bound_slopes: Vector) -> list[str]:
    """At an optimum, whose Lagrangian has these slopes. Only if other prices have been found."""
    if not (y.any() or bound_slopes.any()):
        return []
    graph, nlp = (
        problem.graph,
        NLP(problem, GraphEvaluator.of(problem, second_order=False), Workspace()),
    )
    if not (here := nlp.derivatives_at(x[nlp.free])):
        return []
    sizes = nlp.scaling.magnitudes(here).scales
    terms = abs(here.jacobian) @ sizes
    signs, binds = _sides(here.point.constraints, nlp.row_lower, nlp.row_upper, terms)
    is_smooth = not (graph.has_kinks or graph.has_gates)
    binds &= (terms > 0) & (is_smooth or problem.is_linear_row[nlp.rows])
    if not 0 < binds.sum() <= _MOST_ROWS:
        return []
    bound_signs, is_held = _sides(here.point.x, nlp.lower, nlp.upper, sizes)
    slopes = sliceable(scale_jacobian(here.jacobian, 1 / terms, sizes))[binds]
    rows, terms = nlp.rows[binds], terms[binds]
    values = np.append(y[rows] * terms, -(bound_slopes[nlp.free] * sizes)[is_held])
    signs = np.append(signs[binds], bound_signs[is_held])
    values[(np.abs(values) <= _ZERO * max_norm(values)) | (signs * values < 0)] = 0.0
    multipliers = _Multipliers(values, signs, slopes[:, ~is_held], slopes[:, is_held])
    first, second = random_vector(2 * len(rows)).reshape(2, -1)
    if not (along := _projected(first, multipliers.moving)).any():
        return []
    differs = (_feasible(along, multipliers) != 0) | (_feasible(-along, multipliers) != 0)
    if not differs.any():
        return []
    warning = (
        f"{NOT_UNIQUE} {listed(problem.row_names(rows[differs]))} are not unique, since the "
        "constraints that bind depend on each other. One unit more and one unit less then differ"
    )
    if _projected(second, multipliers.moving, along[:, None]).any() or not is_smooth:
        return [f"{warning}; to learn what either costs, solve again with it."]
    k, changes = int(differs.argmax()), multipliers.changes(along)
    ends = values[k] + changes[k] * np.array(
        [multipliers.reach(changes), -multipliers.reach(-changes)]
    )
    ends[np.abs(ends) <= _ZERO * max_norm(values)] = 0.0
    # The value function of a minimum has the largest price as its slope to the right.
    more, less = (_effect(problem.sign * each / terms[k]) for each in (-ends.min(), ends.max()))
    return [
        f"{warning}: in {problem.row_names(rows[[k]])[0]}, one more {more}, and one less {less}."
    ]


def _effect(change: float) -> str:
    if np.isinf(change):
        return "cannot be met"
    return f"changes the objective at the rate {change:+.6g}" if change else "changes nothing"


def _sides(values: Vector, lower: Vector, upper: Vector, sizes: Vector) -> tuple[Vector, Mask]:
    """The sign that each multiplier must have, and which values are on a bound."""
    at_lower, at_upper = (np.abs(values - end) <= _TOUCHING * sizes for end in (lower, upper))
    return 1.0 * at_upper - at_lower, at_lower | at_upper | (lower == upper)


def _feasible(direction: Vector, multipliers: _Multipliers) -> Vector:
    """A like direction in which no multiplier of 0 gets the wrong sign, or else zeros."""
    count, stays = len(direction), np.zeros(len(multipliers.values), bool)
    for _ in range(_MOST_ROUNDS):
        changes = multipliers.changes(direction)
        blocks = (multipliers.signs * changes < 0) & (multipliers.values == 0)
        if not blocks.any():
            return changes[:count]
        stays |= blocks
        direction = _projected(
            direction,
            multipliers.moving,
            multipliers.held[:, stays[count:]],
            (np.arange(count)[:, None] == stays[:count].nonzero()[0]) * 1.0,
        )
    return 0 * direction


def _projected(direction: Vector, *parts: Matrix | Sparse) -> Vector:
    """Its part at right angles to all columns of these matrices; zeros if that is only rounding."""
    along_columns, given = _projection(parts), max_norm(direction)
    for _ in range(_REFINEMENTS):
        direction = direction - along_columns(direction)
    size, left = max_norm(direction), max(max_norm(direction @ part) for part in parts)
    return direction * (size > 1e-6 * given and left <= _ZERO * size)


def _projection(parts: tuple[Matrix | Sparse, ...]) -> Callable[[Vector], Vector]:
    """d -> (PP' + δI)⁻¹PP'd, where P has all their columns."""
    count = parts[0].shape[0]
    if isinstance(parts[0], np.ndarray):
        whole = np.hstack(parts)
        inverse = np.linalg.inv(_SHIFT * np.eye(count) + whole @ whole.T)
        return lambda direction: inverse @ (whole @ (direction @ whole))
    # PP' is full if one variable is in every row, so [I P'; P -δI] is factored in its place.
    columns = sparse.hstack([*map(sparse.csr_array, parts)], "csr").T
    eye = sparse.eye_array
    upper = sparse.block_array([[eye(columns.shape[0]), columns], [None, -_SHIFT * eye(count)]])
    solve = StaticLDL(sparse.csc_array(upper)).solve
    return lambda direction: solve(np.append(columns @ direction, np.zeros(count)))[-count:]
