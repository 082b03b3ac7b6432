"""Replaces `abs`, `min` and `max` by extra variables and smooth equations, where that is exact.

With p, q >= 0:   |a|        becomes p + q  with  a = p - q
                  max(a, b)  becomes a + p  with  a + p = b + q
                  min(a, b)  becomes a - p  with  a - p = b - q

The stand-in can exceed the true value (for min: fall short of it). Where that can only do harm,
nothing is gained by it, so the two problems have the same optima. Other kinks stay as they are.
"""

import numpy as np

from trustsolve.analysis.monotonicity import harmful_directions
from trustsolve.arrays import Indices, Mask, Vector
from trustsolve.problem.graph import Graph, Group, Sums, Terms
from trustsolve.problem.operations import BLANK, KINKS
from trustsolve.problem.problem import Problem

# The weights of a, b, p and q in each kink's equation. For abs, b is a again.
_EQUATIONS = {"abs": (0.5, 0.5, -1, 1), "max": (1, -1, 1, -1), "min": (1, -1, -1, 1)}


def without_kinks(problem: Problem) -> Problem:
    """The user's variables and rows keep their places; the extra ones follow them."""
    graph = problem.graph
    if not graph.has_kinks:
        return problem
    raising, lowering = harmful_directions(problem)
    replaceable = np.zeros(graph.size, bool)
    for group in graph.groups:
        if group.shape[-1] in KINKS:
            replaceable[group.span] = ~(raising if group.shape[-1] == "min" else lowering)[
                group.span
            ]
    count = int(replaceable.sum())
    if not count:
        return problem

    variables, zeros = problem.variables, np.zeros(2 * count)
    rewrite = _Rewrite(
        graph, replaceable, graph.evaluate(variables.start.clip(variables.lower, variables.upper))
    )
    smooth = rewrite.graph()
    return problem.extended(smooth, np.concatenate(rewrite.starts), zeros, zeros + np.inf)


class _Rewrite:
    def __init__(self, graph: Graph, replaceable: Mask, start_values: Vector) -> None:
        self._graph, self._replaceable, self._start_values = graph, replaceable, start_values
        self._extra = 2 * int(replaceable.sum())
        self._moved = np.arange(graph.size)
        """The new number of each slot."""
        self._moved[graph.variables :] += self._extra
        self._next_variable = graph.variables
        self.starts: list[Vector] = []
        self._sources: list[Indices] = []
        self._weights: list[Vector] = []

    def graph(self) -> Graph:
        inner = [
            self._sums(layer)
            if isinstance(layer, Sums)
            else Terms([part for group in layer.groups for part in self._split(group)])
            for layer in self._graph.inner
        ]
        outputs = self._sums(self._graph.outputs).extended(
            np.concatenate(self._sources), np.concatenate(self._weights)
        )
        return Graph(self._graph.variables + self._extra, inner, outputs)

    def _sums(self, layer: Sums) -> Sums:
        return layer.moved(self._extra, self._moved)

    def _split(self, group: Group) -> list[Group]:
        """The instances that stay as they are, then the stand-ins for the others."""
        first, chosen = group.first + self._extra, self._replaceable[group.span]
        kept = Group(first, group.shape, self._moved[group.operands[:, ~chosen]])
        if not chosen.any():
            return [kept]
        self._moved[group.first + chosen.argsort(kind="stable")] = first + np.arange(len(chosen))
        stand_ins = self._stand_ins(kept.span.stop, group.shape[-1], group.operands[:, chosen])
        return [stand_ins] if chosen.all() else [kept, stand_ins]

    def _stand_ins(self, first: int, kink: str, operands: Indices) -> Group:
        count, (of_a, of_b, of_p, _) = operands.shape[1], _EQUATIONS[kink]
        p, q = self._next_variable + np.arange(2 * count).reshape(2, count)
        self._next_variable += 2 * count
        a, b = self._moved[operands[[0, -1]]]
        self._sources.append(np.column_stack([a, b, p, q]))
        self._weights.append(np.tile(np.array(_EQUATIONS[kink], float), (count, 1)))

        values = self._start_values[operands[[0, -1]]]
        difference = np.nan_to_num(
            -(of_a * values[0] + of_b * values[1]) / of_p, posinf=0, neginf=0
        )
        self.starts += [np.maximum(difference, 0), np.maximum(-difference, 0)]
        shape = (BLANK, BLANK, "minus" if kink == "min" else "plus")
        return Group(first, shape, np.array([p, q] if kink == "abs" else [a, p]))
