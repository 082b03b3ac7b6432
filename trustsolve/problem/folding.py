"""Takes parameters out of a graph in which they only shift sums.

They are its last variables. What depends on them alone becomes a graph of its own, whose outputs
are the constants of the sums that are left.
"""

from itertools import pairwise
from typing import Self

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, all_finite, row_pointers
from trustsolve.problem.graph import Graph, Sums, Terms
from trustsolve.problem.operations import GATES


class Folding:
    def __init__(self, graph: Graph, own: int, is_given: Mask, varies: Mask, also: Indices) -> None:
        """The first `own` variables stay. The values of the slots `also` follow the constants."""
        one, is_kept = graph.variables, ~is_given
        self._places: dict[int, Indices] = {}
        """By the number of a layer that is left: where it has its constants."""
        layers: list[Sums | Terms] = []
        parts: list[tuple[Indices, Vector, Indices]] = []
        numbers = is_kept.cumsum() - 1
        for layer in graph.layers:
            if isinstance(layer, Sums):
                is_shifted = is_given[layer.sources] & is_kept[layer.span][layer.rows]
                if (rows := np.unique(layer.rows[is_shifted])).size:
                    is_constant = is_shifted | (layer.sources == one) & np.isin(layer.rows, rows)
                    lengths = np.bincount(layer.rows[is_constant])[rows]
                    parts.append((lengths, layer.weights[is_constant], layer.sources[is_constant]))
                    layer = _with_one_constant(layer, is_constant, rows, one)
                    left = _part(layer, is_kept, numbers)
                    assert isinstance(left, Sums)
                    rows = numbers[layer.first + rows] - left.first
                    self._places[len(layers)] = left.pointers[rows + 1] - 1
            layers += filter(None, [_part(layer, is_kept, numbers)])
        *inner, outputs = layers
        assert isinstance(outputs, Sums)
        self.latest = Graph(own, inner, outputs)
        parts.append((np.ones(len(also), np.intp), np.ones(len(also)), also))
        self._of_parameters = _constant_part(graph, varies, *map(np.concatenate, zip(*parts)))  # noqa: B905
        self._spans = [*pairwise(np.cumsum([0, *(len(part[0]) for part in parts)]).tolist())]

    @classmethod
    def of(cls, graph: Graph, own: int, also: Indices) -> Self | None:
        """None if a parameter does more than shift sums, as a factor or a condition does."""
        is_own, every = np.arange(graph.variables) < own, np.arange(graph.size)
        varies = graph.degrees(is_own, every) > 0
        is_given = (graph.degrees(~is_own, every) > 0) & ~varies
        for group in graph.groups:
            if (is_given[group.operands] & (varies[group.span] | (group.shape[-1] in GATES))).any():
                return None
        is_given[graph.outputs.span] = False
        return cls(graph, own, is_given, varies, also)

    def at(self, parameters: Vector) -> tuple[Graph, Vector]:
        """The graph, and the values of the further slots.

        Raises FloatingPointError if a constant has no value.
        """
        source = self._of_parameters
        with np.errstate(all="raise", under="ignore"):
            if not all_finite(slots := source.evaluate(parameters)):
                raise FloatingPointError
        values = slots[source.outputs.span]
        *constants, further = (values[start:stop] for start, stop in self._spans)
        weights = {}
        for (number, places), own in zip(self._places.items(), constants, strict=True):
            layer = self.latest.layers[number]
            assert isinstance(layer, Sums)
            if (layer.weights[places] != own).any():
                weights[number] = layer.weights.copy()
                weights[number][places] = own
        self.latest = self.latest.with_constants(weights)
        return self.latest, further


def _with_one_constant(layer: Sums, is_constant: Mask, rows: Indices, one: int) -> Sums:
    """Each of the rows ends with an entry for the constant, in place of those entries."""
    owners = np.append(layer.rows[~is_constant], rows)
    order = owners.argsort(kind="stable")
    return Sums(
        layer.first,
        row_pointers(np.bincount(owners, minlength=len(layer.pointers) - 1)),
        np.append(layer.sources[~is_constant], np.full(len(rows), one))[order],
        np.append(layer.weights[~is_constant], np.zeros(len(rows)))[order],
    )


def _constant_part(
    graph: Graph, varies: Mask, lengths: Indices, weights: Vector, sources: Indices
) -> Graph:
    """The slots that do not vary, with these sums as outputs."""
    is_kept = ~varies[: graph.outputs.first]
    numbers = is_kept.cumsum() - 1
    inner = [*filter(None, (_part(layer, is_kept, numbers) for layer in graph.inner))]
    outputs = Sums(int(numbers[-1]) + 1, row_pointers(lengths), numbers[sources], weights)
    return Graph(int(numbers[graph.variables]), inner, outputs)


def _part(layer: Sums | Terms, is_kept: Mask, numbers: Indices) -> Sums | Terms | None:
    """The layer's slots that are kept, which read only such slots, by their new numbers."""
    if not (own := is_kept[layer.span]).any():
        return None
    if isinstance(layer, Sums):
        return layer.renumbered(own.nonzero()[0], numbers)
    chosen = ((group, is_kept[group.span].nonzero()[0]) for group in layer.groups)
    return Terms([group.renumbered(rows, numbers) for group, rows in chosen if rows.size])
