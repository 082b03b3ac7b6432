"""Merges rows that are multiples of each other, but for a constant.

Two copies of an equation make the Jacobian singular, and `g <= 1` with `g >= 1` leaves no
interior. Equal formulas are found by 64-bit fingerprints of the graph's slots.
"""

from dataclasses import replace
from typing import TypeAlias
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from trustsolve.arrays import Vector, add_up, any_true
from trustsolve.problem.dropped_rows import DuplicateRows
from trustsolve.problem.graph import Graph, Sums
from trustsolve.problem.problem import Problem
from trustsolve.solver.presolve.absorption import Multiples, absorb

Prints: TypeAlias = NDArray[np.uint64]

_ODD, _HALF_WORD_BITS = np.uint64(0xD6E8FEB86659FD93), np.uint64(32)
_ROUNDED_BITS = 3  # of a ratio of weights, so that 0.1*x + 0.3*y matches x + 3*y


def without_duplicate_rows(problem: Problem) -> Problem:
    graph, rows = problem.graph, problem.bounded_rows
    if len(rows) < 2 or (
        graph.memo and graph.recall(_are_unlike, rows.tobytes, lambda: _are_unlike(problem))
    ):
        return problem
    if (multiples := _multiples_of_earlier_rows(problem)) is None:
        return problem
    absorbed, lower, upper = absorb(
        DuplicateRows, problem, multiples, problem.row_lower, problem.row_upper
    )
    y = problem.start_multipliers
    if y is not None:
        y = y + add_up(absorbed.targets, absorbed.factors * y[absorbed.rows], len(y))
    return replace(problem, row_lower=lower, row_upper=upper, start_multipliers=y).without(absorbed)


def _are_unlike(problem: Problem) -> bool:
    """Whether no constants could make one row a multiple of another."""
    graph = problem.graph
    inner = [
        each.with_weights(each.weights * (each.sources != graph.variables))
        if isinstance(each, Sums)
        else each
        for each in graph.inner
    ]
    return _multiples_of_earlier_rows(replace(problem, graph=replace(graph, inner=inner))) is None


def _multiples_of_earlier_rows(problem: Problem) -> Multiples | None:
    graph, outputs, rows = problem.graph, problem.graph.outputs, problem.bounded_rows
    count, is_term = len(outputs.pointers) - 1, outputs.sources != graph.variables
    owners, weights = outputs.rows[is_term], outputs.weights[is_term]
    sources = _slot_prints(graph)[outputs.sources[is_term]]
    # Each row is divided by the weight of its source with the largest print.
    highest, pivots = np.zeros(count, np.uint64), np.zeros(count)
    np.maximum.at(highest, owners, sources)
    is_pivot = sources == highest[owners]
    pivots[owners[is_pivot]] = weights[is_pivot]
    ratios = (_bits(weights / pivots[owners]) + (1 << _ROUNDED_BITS - 1)) >> _ROUNDED_BITS
    prints = np.zeros(count, np.uint64)
    np.add.at(prints, owners, _mix(sources + ratios))

    rows = 1 + rows[pivots[1 + rows] != 0]
    ordered = np.sort(prints[rows])
    if not any_true(ordered[1:] == ordered[:-1]):
        return None
    _, firsts, kinds = np.unique(prints[rows], return_index=True, return_inverse=True)
    targets = rows[firsts[kinds]]
    rows, targets = rows[targets != rows], targets[targets != rows]
    constants = add_up(outputs.rows, outputs.weights * ~is_term, count)
    factors = pivots[rows] / pivots[targets]
    return Multiples(rows - 1, targets - 1, factors, constants[rows] - factors * constants[targets])


def _slot_prints(graph: Graph) -> Prints:
    prints = _mix(np.arange(1, graph.outputs.first + 1, dtype=np.uint64))
    for layer in graph.inner:
        if isinstance(layer, Sums):
            prints[layer.span] = 0
            parts = _mix(prints[layer.sources] + _bits(layer.weights))
            np.add.at(prints[layer.span], layer.rows, parts * (layer.weights != 0))
            continue
        for group in layer.groups:
            mixed = np.full(1, crc32(repr(group.shape).encode()), np.uint64)
            for operands in group.operands:
                mixed = _mix(mixed + prints[operands])
            prints[group.span] = mixed
    return prints


def _bits(numbers: Vector) -> Prints:
    return numbers.view(np.uint64)


def _mix(prints: Prints) -> Prints:
    """Spreads each bit over the whole word."""
    mixed = (prints ^ prints >> _HALF_WORD_BITS) * _ODD
    mixed = (mixed ^ mixed >> _HALF_WORD_BITS) * _ODD
    return mixed ^ mixed >> _HALF_WORD_BITS
