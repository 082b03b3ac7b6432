"""What a problem with functions of time knows beyond its graph.

Such a graph describes one instant. Its variables are the constants, then the entries of the
functions, which we call channels, then their derivatives order by order, and then the clock. Two
further operations lead from an instant back to a constant: a value at a time, and an integral.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector
from trustsolve.memory import cached_property
from trustsolve.problem.graph import Graph, Terms
from trustsolve.problem.operations import BLANK, OPERATIONS, Shape

AT: Shape = (BLANK, BLANK, "at")
"""The second operand is a constant reading of the clock."""
INTEGRAL: Shape = (BLANK, "integral")
FUNCTIONALS = (AT, INTEGRAL)
FLOOR, TABLE = "floor", "table"
"""These take only what is known in advance, so no solver meets them."""


class EarlierFunctions(NamedTuple):
    """Those of a warm start."""

    grid: Vector
    values: Mapping[int, Vector]
    """By channel."""


@dataclass(frozen=True)
class Timeline:
    name: str
    first: int
    """The position of the first channel."""
    channels: int
    levels: int
    """The orders of derivative that have variables, with 0 as the first."""
    span: tuple[float, float]
    """Of the clock. That shows the time itself or, if an end is free, runs from 0 to 1."""
    has_free_end: bool
    ends: Indices
    """The slots of the first and the last time."""
    shaped: Indices
    """The channels whose start is a formula of time."""
    shapes: Indices
    """The slots of those formulas."""
    tables: Sequence[tuple[Vector, Vector]]
    """Of `interp`."""
    declared: Sequence[str]
    """The request's variables, in its order."""
    written: int
    """How many of the problem's constraints are the request's own."""
    earlier: EarlierFunctions | None = None

    @property
    def clock(self) -> int:
        return self.first + self.levels * self.channels

    @cached_property
    def operations(self) -> dict[str, Callable[..., Any]]:
        tables = {
            f"{TABLE}{number}": partial(np.interp, xp=knots, fp=values)
            for number, (knots, values) in enumerate(self.tables)
        }
        return OPERATIONS | {FLOOR: np.floor} | tables

    def is_timed(self, graph: Graph) -> Mask:
        """For each slot, whether it changes with time. The two functionals do not."""
        is_timed = np.zeros(graph.size, bool)
        is_timed[self.first : self.clock + 1] = True
        for layer in graph.layers:
            is_timed[layer.span.start + layer.rows[is_timed[layer.sources]]] = True
            for group in layer.groups if isinstance(layer, Terms) else ():
                is_timed[group.span] &= group.shape not in FUNCTIONALS
        return is_timed

    def is_known(self, graph: Graph) -> Mask:
        """For each slot, whether it depends on no variable but the clock."""
        is_unknown = np.zeros(graph.size, bool)
        is_unknown[: graph.variables] = True
        is_unknown[self.clock] = False
        for layer in graph.layers:
            is_unknown[layer.span.start + layer.rows[is_unknown[layer.sources]]] = True
            for group in layer.groups if isinstance(layer, Terms) else ():
                is_unknown[group.span] |= group.shape in FUNCTIONALS
        return ~is_unknown


def named_readings(graph: Graph, constants: Vector) -> Vector:
    """The readings of the clock at which formulas take a value, from the signed constants."""
    named = [constants[group.operands[1]] for group in graph.groups if group.shape == AT]
    return np.unique(np.concatenate([np.zeros(0), *named]))
