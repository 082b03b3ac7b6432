"""Replaces chosen kinks by two auxiliary variables p and q and one smooth equation each.

With p, q >= 0:   |a|        becomes p + q  with  a = p - q
                  max(a, b)  becomes a + p  with  a + p = b + q
                  min(a, b)  becomes a - p  with  a - p = b - q
                  sqrt(a)    becomes a/(qp) + p  with  q = 4

Each smooth form can exceed the true value (for min: fall short of it). The first three are exact if
p or q is 0. That of the root is exact at p = sqrt(a)/2, where it is least. It keeps a norm convex,
and is smooth at the tip while p > 0. The test a > b becomes p with q = a - b, and a caller fixes p.
"""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, finite_part
from trustsolve.problem.graph import Graph, Group, Sums, Terms
from trustsolve.problem.operations import BLANK
from trustsolve.problem.problem import Auxiliaries, Problem

# The weights of a, b, p and q in each equation. With one operand, b is a again.
_EQUATIONS = {
    "abs": (0.5, 0.5, -1, 1),
    "max": (1, -1, 1, -1),
    "min": (1, -1, -1, 1),
    "exceeds": (1, -1, 0, -1),
    "sqrt": (2, 2, 0, -1),  # here a and b are the constant 1
}
_ROOT = (BLANK, BLANK, BLANK, "times", "over", BLANK, "plus")


def with_auxiliaries(problem: Problem, slots: Indices) -> Problem:
    """For these rising slots. The extra variables follow the others, as p and q of each in turn."""
    if not slots.size:
        return problem
    graph, variables, chosen = problem.graph, problem.variables, np.zeros(problem.graph.size, bool)
    chosen[slots] = True
    values = graph.evaluate(variables.start.clip(variables.lower, variables.upper))
    rewrite, zeros = _Rewrite(graph, chosen, values), np.zeros(2 * int(chosen.sum()))
    smooth = rewrite.graph()
    extended = problem.extended(smooth, np.concatenate(rewrite.starts), zeros, zeros + np.inf)
    auxiliaries = Auxiliaries(slots, len(problem.row_lower))
    return replace(extended, auxiliaries=auxiliaries, harmless_kinks=slots[:0])


class _Rewrite:
    def __init__(self, graph: Graph, replaceable: Mask, start_values: Vector) -> None:
        self._graph, self._replaceable, self._start_values = graph, replaceable, start_values
        self._extra = 2 * int(replaceable.sum())
        self._moved = graph.moved_slots(self._extra)
        """The new number of each slot."""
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
        """The instances that stay as they are, then the smooth forms for the others."""
        first, chosen = group.first + self._extra, self._replaceable[group.span]
        kept = Group(first, group.shape, self._moved[group.operands[:, ~chosen]])
        if not chosen.any():
            return [kept]
        self._moved[group.first + chosen.argsort(kind="stable")] = first + np.arange(len(chosen))
        auxiliaries = self._auxiliaries(kept.span.stop, group, chosen)
        return [auxiliaries] if chosen.all() else [kept, auxiliaries]

    def _auxiliaries(self, first: int, group: Group, chosen: Mask) -> Group:
        kink, operands, count = group.shape[-1], group.operands[:, chosen], int(chosen.sum())
        p, q = self._next_variable + np.arange(2 * count).reshape(count, 2).T
        self._next_variable += 2 * count
        self.starts.append(_starts(kink, *self._start_values[operands[[0, -1]]]))
        a, b = self._moved[operands[[0, -1]]]
        operation, blanks = {
            "abs": ("plus", [p, q]),
            "max": ("plus", [a, p]),
            "min": ("minus", [a, p]),
            "exceeds": ("square", [p]),
            "sqrt": ("plus", [a, q, p, p]),
        }[kink]
        shape = _ROOT if kink == "sqrt" else (*[BLANK] * len(blanks), operation)
        if kink == "sqrt":
            a = b = np.full(count, self._moved[self._graph.variables])
        self._sources.append(np.column_stack([a, b, p, q]))
        self._weights.append(np.tile(np.array(_EQUATIONS[kink], float), (count, 1)))
        return Group(first, shape, np.array(blanks))


def _starts(kink: str, a: Vector, b: Vector) -> Vector:
    """The p and q at which each smooth form is exact."""
    if kink == "sqrt":
        pair = [np.sqrt(a) / 2, np.full(len(a), 4.0)]
    elif kink == "exceeds":
        pair = [(a > b).astype(float), a - b]
    else:
        of_a, of_b, of_p, _ = _EQUATIONS[kink]
        difference = -(of_a * a + of_b * b) / of_p
        pair = [np.maximum(difference, 0), np.maximum(-difference, 0)]
    return finite_part(np.column_stack(pair).ravel())
