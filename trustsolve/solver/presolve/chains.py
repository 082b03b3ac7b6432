"""Cuts a long chain of definitions, as a simulation gives, into short pieces side by side.

What one piece hands to a later one becomes a variable with an equation: multiple shooting (Bock &
Plitt, 1984). A graph of 20,000 layers then has a dozen, and the Hessian stays sparse.
"""

from collections import defaultdict
from collections.abc import Sequence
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
    folded, moved = _folded(graph, pieces, slots)
    lifted = problem.extended(folded, _tamed(values), -unbounded, unbounded)
    return replace(lifted, harmless_kinks=moved[problem.harmless_kinks])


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


def _folded(graph: Graph, pieces: Indices, slots: Indices) -> tuple[Graph, Indices]:
    """The layers of each level become one, and the readers of these slots read new variables.

    Also returns the new number of each slot.
    """
    merger = _Merger(graph, slots)
    inner = [merger.merged(layers) for layers in _levels(graph, pieces)]
    outputs = replace(graph.outputs, first=merger.size, sources=merger.read[graph.outputs.sources])
    equations = np.column_stack([merger.moved[slots], merger.read[slots]])
    weights = np.tile([1.0, -1.0], (len(slots), 1))
    folded = Graph(graph.variables + len(slots), inner, outputs.extended(equations, weights))
    return folded, merger.moved


def _levels(graph: Graph, pieces: Indices) -> list[list[Any]]:
    """The layers at each place in their pieces. All other pieces begin where the first ends."""
    levels: dict[int, list[Sums | Terms]] = defaultdict(list)
    level = end_of_first = 0
    for layer, (before, piece) in zip(graph.inner, pairwise([0, *pieces.tolist()]), strict=True):
        end_of_first = end_of_first if before else level
        level = level if piece == before else end_of_first
        level += 1 + (level % 2 == isinstance(layer, Sums))  # sums get the odd ones
        levels[level].append(layer)
    return [levels[level] for level in sorted(levels)]


class _Merger:
    def __init__(self, graph: Graph, lifted: Indices) -> None:
        self.size = graph.variables + len(lifted) + 1
        self.moved = np.arange(graph.size)
        """The new number of each slot."""
        self.moved[graph.variables] = self.size - 1
        self.read = self.moved.copy()
        """What its readers get."""
        self.read[lifted] = graph.variables + np.arange(len(lifted))
        self._is_lifted = np.zeros(graph.size, bool)
        self._is_lifted[lifted] = True

    def merged(self, layers: list[Any]) -> Sums | Terms:
        if isinstance(layers[0], Sums):
            lengths = np.concatenate([each.pointers[1:] - each.pointers[:-1] for each in layers])
            sources = self.read[np.concatenate([each.sources for each in layers])]
            weights = np.concatenate([each.weights for each in layers])
            return Sums(self._place(layers), row_pointers(lengths), sources, weights)
        by_shape = defaultdict(list)
        for group in (group for layer in layers for group in layer.groups):
            by_shape[group.shape].append(group)
        return Terms([self._merged_groups(groups) for groups in by_shape.values()])

    def _merged_groups(self, groups: list[Group]) -> Group:
        operands = self.read[np.concatenate([group.operands for group in groups], axis=1)]
        return Group(self._place(groups), groups[0].shape, operands)

    def _place(self, parts: Sequence[Sums | Group]) -> int:
        """Number their slots, and return the first number."""
        old = np.concatenate([np.arange(part.span.start, part.span.stop) for part in parts])
        first, self.size = self.size, self.size + len(old)
        self.moved[old] = np.arange(first, self.size)
        self.read[old] = np.where(self._is_lifted[old], self.read[old], self.moved[old])
        return first
