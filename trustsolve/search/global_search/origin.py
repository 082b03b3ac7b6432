"""Measures a variable that lies far from 0, such as a Unix time, from its nearer bound.

Sizes, margins and tolerances are fractions of a variable's value. At 1.7e9 they would exceed the
few seconds that a schedule turns on.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from trustsolve.arrays import Indices, Vector
from trustsolve.problem.choices import Choices
from trustsolve.problem.graph import Graph, Group, Sums, Terms, layer_matrix
from trustsolve.problem.operations import GATES, KINKS
from trustsolve.problem.problem import Problem
from trustsolve.solver.presolve.propagation import Propagation

_FAR_OFF = 1e3  # widths of its box
_LARGE = 1e5  # a bound of this size is an origin too, unless its variable stands in a curve


@np.errstate(all="ignore")
def origins_of(problem: Problem) -> Vector:
    declared, graph = problem.variables, problem.graph
    box = Propagation(problem).tightened(declared.lower, declared.upper)
    lower, upper = box or (declared.lower, declared.upper)
    nearest, is_in_a_curve = np.clip(0.0, lower, upper), np.zeros(graph.size, bool)
    for group in graph.groups:
        is_in_a_curve[group.operands] |= group.shape[-1] not in KINKS | GATES
    is_far = (np.abs(nearest) > _FAR_OFF * (upper - lower)) & (lower < upper)
    is_far |= (np.abs(nearest) >= _LARGE) & ~is_in_a_curve[: graph.variables]
    is_far &= problem.free & (np.abs(nearest) >= 1) & (problem.fitting is None)
    for ordered_set in problem.choices.ordered_sets if problem.choices else ():
        is_far[ordered_set.variables] = False
    is_far[(problem.choices or Choices()).listed] = False
    return np.trunc(nearest) * is_far


def measured_from(origins: Vector, problem: Problem) -> Problem:
    """Each formula keeps its value, but the constant of a changed row moves into its bounds."""
    if not origins.any():
        return problem
    graph, declared, reported = (
        _moved(problem.graph, origins),
        problem.variables,
        problem.definitions,
    )
    outputs, constants = graph.outputs, graph.constants(are_signed=True)[graph.outputs.span][1:]
    is_moved = (outputs.sources == graph.variables) & (outputs.rows > 0)
    choices = problem.choices and _with_rows_moved(problem.choices, constants)
    return replace(
        problem,
        variables=replace(
            declared,
            start=declared.start.clip(declared.lower, declared.upper) - origins,
            lower=declared.lower - origins,
            upper=declared.upper - origins,
        ),
        graph=replace(graph, outputs=_rebuilt(outputs, outputs.weights * ~is_moved, 0 * origins)),
        row_lower=problem.row_lower - constants,
        row_upper=problem.row_upper - constants,
        report_offsets=problem.report_offsets - constants,
        definitions=reported and reported._replace(graph=_moved(reported.graph, origins)),
        choices=choices,
    )


def _with_rows_moved(choices: Choices, constants: Vector) -> Choices:
    disjunctions = (
        disjunction._replace(
            alternatives=[
                [
                    c._replace(lower=c.lower - constants[c.rows], upper=c.upper - constants[c.rows])
                    for c in own
                ]
                for own in disjunction.alternatives
            ]
        )
        for disjunction in choices.disjunctions
    )
    return replace(choices, disjunctions=tuple(disjunctions))


def _moved(graph: Graph, origins: Vector) -> Graph:
    """A sum takes the origins into its constant. A term reads a new sum in its variable's place."""
    one, far = graph.variables, origins.nonzero()[0]
    numbers: Indices = np.arange(graph.size)
    numbers[one + 1 :] += len(far)
    for_terms = numbers.copy()
    for_terms[far] = one + 1 + np.arange(len(far))

    def sums(layer: Sums) -> Sums:
        return _rebuilt(layer, layer.weights, origins).moved(len(far), numbers)

    new = Sums(one + 1, np.arange(len(far) + 1), far, np.ones(len(far)))
    inner: list[Sums | Terms] = [_rebuilt(new, new.weights, origins)]
    for layer in graph.inner:
        if isinstance(layer, Sums):
            inner.append(sums(layer))
        else:
            groups = (
                Group(g.first + len(far), g.shape, for_terms[g.operands]) for g in layer.groups
            )
            inner.append(Terms([*groups]))
    return Graph(one, inner, sums(graph.outputs))


def _rebuilt(layer: Sums, weights: Vector, origins: Vector) -> Sums:
    matrix, one = layer_matrix(layer, weights), len(origins)
    shifts, rows = matrix[:, :one] @ origins, np.arange(matrix.shape[0])
    matrix = matrix + sparse.csr_array((shifts, (rows, 0 * rows + one)), matrix.shape)
    matrix.eliminate_zeros()
    return Sums(
        layer.first, matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp), matrix.data
    )
