"""Gives a variable of its own to each long sum that many rows use.

In `x[i] <= 0.1*sum(x)` every row depends on every variable. With `s == sum(x)`, one row does.
"""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Indices, finite_part
from trustsolve.problem.graph import Graph
from trustsolve.problem.problem import Problem
from trustsolve.solver.chain_rule.accumulation import WIDE
from trustsolve.solver.chain_rule.costs import gradient_widths

_LEAST_SAVING = 20_000  # entries of the Jacobian


def without_shared_sums(problem: Problem) -> Problem:
    """The extra variables and their equations follow the others."""
    graph, variables = problem.graph, problem.variables
    if len(problem.bounded_rows) * graph.variables < _LEAST_SAVING:
        return problem
    slots = _shared_slots(problem)
    if not slots.size:
        return problem
    values = graph.evaluate(variables.start.clip(variables.lower, variables.upper))[slots]
    starts = finite_part(values)
    unbounded = np.full(len(slots), np.inf)
    lifted = problem.extended(_lifted(graph, slots), starts, -unbounded, unbounded)
    return replace(lifted, harmless_kinks=problem.harmless_kinks + len(slots))


def _shared_slots(problem: Problem) -> Indices:
    """From the rows backwards. Once a slot is chosen, only its own equation uses it."""
    graph, rows = problem.graph, problem.bounded_rows
    widths = gradient_widths(graph, problem.free.nonzero()[0])
    users, is_chosen = np.zeros(graph.size), np.zeros(graph.size, bool)
    users[graph.outputs.first + 1 + rows] = 1
    for layer in reversed(graph.layers):
        own, width = np.minimum(users[layer.span], len(rows)), widths[layer.span]
        chosen = (own > WIDE) & (width > WIDE) & (own * width >= _LEAST_SAVING)
        is_chosen[layer.span], own[chosen] = chosen, 1
        np.add.at(users, layer.sources, own[layer.rows])
    return is_chosen.nonzero()[0]


def _lifted(graph: Graph, slots: Indices) -> Graph:
    """The graph in which all users of these slots read new variables instead."""
    extra = len(slots)
    read = graph.moved_slots(extra)
    read[slots] = graph.variables + np.arange(extra)
    wider = graph.with_more_variables(extra, read)
    equations = np.column_stack([slots + extra, read[slots]])
    outputs = wider.outputs.extended(equations, np.tile([1.0, -1.0], (extra, 1)))
    return replace(wider, outputs=outputs)
