"""A problem that is tied to its start, so that its optimum is not far from there."""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Indices, Vector, finite_part
from trustsolve.problem.graph import Graph, Group, Sums, Terms
from trustsolve.problem.operations import BLANK
from trustsolve.problem.problem import Problem
from trustsolve.problem.slopes import slopes_of


def tethered(problem: Problem, owners: Indices, sizes: Vector, pull: float) -> Problem:
    """It minimizes the mean squared move of each function, plus `pull` times the objective.

    All are measured by their sizes. `owners` says which function each unknown belongs to.
    """
    graph, scales = problem.graph, sizes[owners]
    values, first = graph.evaluate(problem.variables.start), graph.outputs.first
    steepness = (abs(slopes_of(graph, values, np.array([first]))) @ scales).item()
    unit = np.nan_to_num(max(steepness, abs(values[first]))) or 1.0
    return _with_springs(problem, _springs(owners, sizes), pull / unit)


def steadied(problem: Problem, owners: Indices, sizes: Vector, tolerance: float) -> Problem:
    """With a tether so weak that it costs less than the tolerance. A size of 0 leaves one out.

    In a short interval or on a singular arc, a control has almost no effect. This holds it still.
    """
    value = problem.graph.evaluate(problem.variables.start)[problem.graph.outputs.first]
    strength = tolerance * np.nan_to_num(problem.size_of_objective(value))
    return _with_springs(problem, strength * _springs(owners, sizes), 1.0)


def _springs(owners: Indices, sizes: Vector) -> Vector:
    return finite_part(1 / (np.bincount(owners)[owners] * sizes[owners] ** 2))


def _with_springs(problem: Problem, springs: Vector, pull: float) -> Problem:
    graph, old, own = problem.graph, problem.graph.outputs, springs.nonzero()[0]
    count, first, length = len(own), old.first, old.pointers[1]
    if not count:
        return problem
    sources = np.c_[own, np.full(count, graph.variables)]
    weights = np.c_[np.ones(count), -problem.variables.start[own]]
    moves = Sums(first, 2 * np.arange(count + 1), sources.ravel(), weights.ravel())
    squares = Terms([Group(first + count, (BLANK, "square"), first + np.arange(count)[None])])
    outputs = Sums(
        first + 2 * count,
        np.append(0, count + old.pointers[1:]),
        np.append(first + count + np.arange(count), old.sources),
        np.r_[springs[own], pull * old.weights[:length], old.weights[length:]],
    )
    tied = Graph(graph.variables, [*graph.inner, moves, squares], outputs)
    return replace(problem, graph=tied, fitting=None)
