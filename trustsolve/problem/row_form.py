"""Finds the one formula behind many slots of a graph, however the request has spelt them.

Slots of one group are one operation on their operands' slots. Any others are a sum, in which a
row that lacks a term has the weight 0 for it.
"""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from operator import or_

import numpy as np

from trustsolve.arrays import Indices, Vector, add_up, runs
from trustsolve.problem.graph import Graph, Group, Sums
from trustsolve.problem.operations import BLANK, OPERATIONS, Shape, interpret
from trustsolve.problem.row_model import SUM, VARIABLE, Data, Node, RowModel

MOST_VARIABLES = 100
_MOST_NODES, _DEEPEST = 600, 40


class _Irregular(Exception):
    """The rows have no short formula in common, as those of a recurrence have none."""


def row_model(graph: Graph, parts: Sequence[tuple[Shape, Indices]]) -> RowModel | None:
    """Each part is a shape, and a table of the slots in its blanks, with a column for each row."""
    if graph.variables > MOST_VARIABLES:
        return None
    if all(shape == (BLANK,) for shape, _ in parts):
        parts = [((BLANK,), np.concatenate([table for _, table in parts], axis=1))]
    count = sum(table.shape[1] for _, table in parts)
    finder, first, terms = _Finder(graph, count), 0, []
    try:
        for shape, table in parts:
            rows, first = np.arange(first, first + table.shape[1]), first + table.shape[1]
            operands = [finder.filled(rows, slots) for slots in table]
            terms.append((add_up(rows, np.ones(len(rows)), count), finder.term(shape, operands, 0)))
    except _Irregular:
        return None
    root = finder.nodes[terms[0][1]]
    if len(terms) > 1 or root.operation != SUM:
        root = finder.nodes[finder.add_sum(terms, np.zeros(count))]
    root = root._replace(offset=np.full((1, count), root.offset), has_data=True)
    nodes = finder.nodes[:-1] if finder.nodes[-1].operands == root.operands != () else finder.nodes
    return RowModel([*nodes, root], np.ones((1, count)))


def of_slots(graph: Graph, slots: Indices) -> RowModel | None:
    return row_model(graph, [((BLANK,), slots[None])])


class _Finder:
    def __init__(self, graph: Graph, count: int) -> None:
        self._one, self._count = graph.variables, count
        self._sections: list[Sums | Group] = [
            section
            for layer in graph.layers
            for section in ([layer] if isinstance(layer, Sums) else layer.groups)
        ]
        self._starts = np.array([section.first for section in self._sections])
        self.nodes = [Node(VARIABLE, (), 1 << k, False) for k in range(graph.variables)]
        self._known: dict[bytes, int] = {}

    def term(self, shape: Shape, operands: Sequence[Indices], depth: int) -> int:
        meanings = {name: partial(self._add, name) for name in OPERATIONS.keys() & set(shape)}
        return interpret(shape, [self._node(slots, depth + 1) for slots in operands], meanings)

    def filled(self, rows: Indices, slots: Indices) -> Indices:
        """The other rows get copies, which have a value wherever these have one."""
        if len(rows) == self._count:
            return slots
        filled = np.resize(slots, self._count)
        filled[rows] = slots
        return filled

    def add_sum(self, terms: Sequence[tuple[Vector, int]], offset: Vector) -> int:
        weights, constant = tuple(_compact(own) for own, _ in terms), _compact(offset)
        number = self._add(SUM, *(operand for _, operand in terms))
        has_data = self.nodes[number].has_data or np.ndarray in map(type, (*weights, constant))
        self.nodes[number] = self.nodes[number]._replace(
            weights=weights, offset=constant, has_data=has_data
        )
        return number

    def _add(self, operation: str, *operands: int) -> int:
        own = [self.nodes[k] for k in operands]
        variables = reduce(or_, (node.variables for node in own), 0)
        self.nodes.append(Node(operation, operands, variables, any(n.has_data for n in own)))
        if len(self.nodes) > _MOST_NODES:
            raise _Irregular
        return len(self.nodes) - 1

    def _node(self, slots: Indices, depth: int) -> int:
        if depth > _DEEPEST:
            raise _Irregular
        if (key := slots.tobytes()) not in self._known:
            self._known[key] = self._new_node(slots, depth)
        return self._known[key]

    def _new_node(self, slots: Indices, depth: int) -> int:
        kinds = self._kinds(slots)
        if kinds.min() == kinds.max() != self._one:
            if (kind := int(kinds[0])) < self._one:
                return kind
            if isinstance(group := self._sections[kind - self._one - 1], Group):
                return self.term(group.shape, [*group.operands[:, slots - group.first]], depth)
        rows, weights, sources = map(np.concatenate, zip(*self._entries(slots, kinds), strict=True))
        terms, offset, kinds = [], np.zeros(self._count), self._kinds(sources)
        for kind in np.bincount(kinds).nonzero()[0].tolist():
            own = (kinds == kind).nonzero()[0]
            if kind == self._one:
                offset = add_up(rows[own], weights[own], self._count)
                continue
            own = own[rows[own].argsort(kind="stable")]
            for column in [own] if kind < self._one else _columns(own, rows[own], sources[own]):
                operand = kind
                if kind > self._one:
                    operand = self._node(self.filled(rows[column], sources[column]), depth + 1)
                terms.append((add_up(rows[column], weights[column], self._count), operand))
        return self.add_sum(terms, offset)

    def _kinds(self, slots: Indices) -> Indices:
        """Each variable, the constant 1, each layer of sums and each group has its own."""
        return np.minimum(slots, self._one) + self._starts.searchsorted(slots, "right")

    def _entries(self, slots: Indices, kinds: Indices) -> Iterator[tuple[Indices, Vector, Indices]]:
        """The row, the weight and the source of each. A slot that is no sum is its own entry."""
        for kind in np.bincount(kinds).nonzero()[0].tolist():
            rows = (kinds == kind).nonzero()[0]
            layer = self._sections[kind - self._one - 1] if kind > self._one else None
            if not isinstance(layer, Sums):
                yield rows, np.ones(len(rows)), slots[rows]
                continue
            starts = layer.pointers[slots[rows] - layer.first]
            lengths = layer.pointers[slots[rows] - layer.first + 1] - starts
            if lengths.max() > _MOST_NODES / 2:
                raise _Irregular
            owners, places = runs(lengths)
            entries = starts[owners] + places
            yield rows[owners], layer.weights[entries], layer.sources[entries]


def _columns(entries: Indices, rows: Indices, sources: Indices) -> list[Indices]:
    """Splits entries of one kind, in the order of their rows, into terms with one in each row."""
    lengths = np.bincount(rows)
    places, width = runs(lengths)[1], int(lengths.max())
    if (is_short := lengths[rows] < width).any():
        # A weight of 0 has dropped a term. The slots of each term lie together, and show which.
        full = sources[~is_short].reshape(-1, width)
        nearest = np.abs(sources[is_short, None] - np.median(full, axis=0)).argmin(axis=1)
        if len(np.unique(rows[is_short] * width + nearest)) == len(nearest):
            places[is_short] = nearest
    return [entries[places == place] for place in range(width)]


def _compact(data: Vector) -> Data:
    return float(data[0]) if data.min() == data.max() else data[None]
