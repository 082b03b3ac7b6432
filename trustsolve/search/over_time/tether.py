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
    graph, start, old = problem.graph, problem.variables.start, problem.graph.outputs
    count, first, scales = len(start), old.first, sizes[owners]
    values = graph.evaluate(start)
    steepness = (abs(slopes_of(graph, values, np.array([first]))) @ scales).item()
    pull /= np.nan_to_num(max(steepness, abs(values[first]))) or 1.0
    own, length = np.arange(count), old.pointers[1]
    sources, weights = np.c_[own, np.full(count, count)], np.c_[np.ones(count), -start]
    moves = Sums(first, 2 * np.arange(count + 1), sources.ravel(), weights.ravel())
    squares = Terms([Group(first + count, (BLANK, "square"), first + own[None])])
    springs = finite_part(1 / (np.bincount(owners)[owners] * scales**2))
    outputs = Sums(
        first + 2 * count,
        np.append(0, count + old.pointers[1:]),
        np.append(first + count + own, old.sources),
        np.r_[springs, pull * old.weights[:length], old.weights[length:]],
    )
    tied = Graph(count, [*graph.inner, moves, squares], outputs)
    return replace(problem, graph=tied, fitting=None)
