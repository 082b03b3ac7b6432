"""Cuts a long chain of definitions, as a simulation gives, into short pieces side by side.

What one piece hands to a later one becomes a variable with an equation: multiple shooting (Bock &
Plitt, 1984). A graph of 20,000 layers then has a dozen, and the Hessian stays sparse.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, Vector, all_finite, row_pointers
from trustsolve.problem.graph import Graph, Group, Sums, Terms
from trustsolve.problem.problem import Problem

_DEEPEST = 60  # layers; no product or maximum of an array needs as many
_PIECE = 6
_BLOWN_UP = 1e6  # times the values of the first tenth, which no power of the time reaches
_FIRST_VALUES = 4


def is_long_chain(graph: Graph) -> bool:
    return len(graph.inner) > _DEEPEST


def without_long_chains(problem: Problem) -> Problem:
    """The extra variables and their equations follow the others. They start on the simulation."""
    graph, variables = problem.graph, problem.variables
    layer_of = np.zeros(graph.size, np.intp)
    last_reader = np.zeros(graph.size, np.intp)
    for number, layer in enumerate(graph.inner):
        layer_of[layer.span], last_reader[layer.sources] = number, number
    pieces = _pieces(graph, last_reader)
    # What the first piece computes is at hand for all, since they come after it.
    own = pieces[layer_of]
    slots = ((own > 0) & (pieces[last_reader] > own)).nonzero()[0]
    values = graph.evaluate(variables.start.clip(variables.lower, variables.upper))[slots]
    unbounded = np.full(len(slots), np.inf)
    return problem.extended(_folded(graph, pieces, slots), _tamed(values), -unbounded, unbounded)


def _tamed(values: Vector) -> Vector:
    """A simulation that blows up would spoil every scale, so it is held at its first size."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    early = sizes[: _FIRST_VALUES + len(sizes) // 10].max(initial=0)
    if all_finite(values) and sizes.max(initial=0) <= _BLOWN_UP * early:
        return values
    most = sizes[:_FIRST_VALUES].max(initial=0)
    return np.nan_to_num(values, nan=most).clip(-most, most)


def _pieces(graph: Graph, last_reader: Indices) -> Indices:
    """The piece of each layer. One ends after sums, where a state usually is."""
    # A branch of a conditional may have no value, so it cannot be given an equation.
    reach = last_reader * ~graph.reached(lambda _: False) if graph.has_gates else None
    pieces, length, earliest_end = np.zeros(len(graph.inner), np.intp), 0, 0
    for number, layer in enumerate(graph.inner[:-1]):
        length += 1
        if reach is not None and number >= length:  # the first piece gets no equations
            earliest_end = max(earliest_end, reach[layer.span].max())
        if number >= earliest_end and length >= _PIECE * (1 if isinstance(layer, Sums) else 2):
            pieces[number + 1], length = 1, 0
    return pieces.cumsum()


def _folded(graph: Graph, pieces: Indices, slots: Indices) -> Graph:
    """Layers at the same place in their pieces become one. Readers of the slots get variables."""
    levels: dict[int, list[Sums | Terms]] = defaultdict(list)
    level = after_first = 0
    for layer, (before, piece) in zip(graph.inner, pairwise([0, *pieces.tolist()]), strict=True):
        after_first = after_first if before else level
        level = level if piece == before else after_first
        level += 1 + (level % 2 == isinstance(layer, Sums))  # sums get the odd ones
        levels[level].append(layer)

    extra, read = len(slots), np.arange(graph.size)
    read[graph.variables] += extra
    moved, first = read.copy(), graph.variables + extra + 1
    is_lifted = np.zeros(graph.size, bool)
    is_lifted[slots] = True
    read[slots] = graph.variables + np.arange(extra)

    def place(parts: list[Any]) -> int:
        nonlocal first
        old = np.concatenate([np.arange(part.span.start, part.span.stop) for part in parts])
        moved[old] = first + np.arange(len(old))
        read[old] = np.where(is_lifted[old], read[old], moved[old])
        first += len(old)
        return first - len(old)

    inner: list[Sums | Terms] = []
    for _, layers in sorted(levels.items()):
        inner.append(
            _joined_sums(layers, place, read)
            if isinstance(layers[0], Sums)
            else _joined_terms(layers, place, read)
        )
    outputs = replace(graph.outputs, first=first, sources=read[graph.outputs.sources])
    equations = np.column_stack([moved[slots], read[slots]])
    return Graph(
        graph.variables + extra,
        inner,
        outputs.extended(equations, np.tile([1.0, -1.0], (extra, 1))),
    )


def _joined_sums(layers: list[Any], place: Callable[[list[Any]], int], read: Indices) -> Sums:
    lengths = np.concatenate([layer.pointers[1:] - layer.pointers[:-1] for layer in layers])
    sources = read[np.concatenate([layer.sources for layer in layers])]
    weights = np.concatenate([layer.weights for layer in layers])
    return Sums(place(layers), row_pointers(lengths), sources, weights)


def _joined_terms(layers: list[Any], place: Callable[[list[Any]], int], read: Indices) -> Terms:
    by_shape = defaultdict(list)
    for group in (group for layer in layers for group in layer.groups):
        by_shape[group.shape].append(group)
    return Terms(
        [
            Group(place(groups), shape, read[np.concatenate([g.operands for g in groups], axis=1)])
            for shape, groups in by_shape.items()
        ]
    )
